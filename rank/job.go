package rank

import (
	"context"
	"fmt"
	"runtime/debug"
	"sync/atomic"
)

// job is one loop.
type job struct {
	n       int
	body    func(worker, i int)
	ctx     context.Context
	owned   *ownedTasks // nil if any worker is as good as another
	failure atomic.Pointer[panicError]
	drained atomic.Bool // no further task will start

	_       [cacheLine]byte // the counters are written all the time, the rest is read
	next    atomic.Int64
	helpers atomic.Int64 // workers other than the caller that are in drain
}

// panicError is a task's panic, with the stack on which it arose.
type panicError struct{ message string }

func (e *panicError) Error() string { return e.message }

// err tells why the job has been abandoned, if it has.
func (j *job) err() error {
	if failure := j.failure.Load(); failure != nil {
		return failure
	}
	return j.ctx.Err()
}

// drain runs tasks until none is left to start.
func (j *job) drain(worker int) {
	returned := false
	defer func() {
		if !returned {
			cause := recover()
			if cause == nil {
				cause = "a task ended its goroutine"
			}
			j.failure.CompareAndSwap(nil, &panicError{fmt.Sprintf("%v\n%s", cause, debug.Stack())})
		}
		j.drained.Store(true)
	}()
	for i := j.claim(worker); i < j.n && j.err() == nil; i = j.claim(worker) {
		j.body(worker, i)
	}
	returned = true
}

// claim returns the worker's next task, or at least n if none is left.
func (j *job) claim(worker int) int {
	if j.owned != nil {
		return j.owned.claim(worker)
	}
	return int(j.next.Add(1) - 1)
}
