// Package rank decides who runs what: a pool of workers inside a process.
package rank

import (
	"context"
	"fmt"
	"runtime"
	"runtime/debug"
	"sync"
	"sync/atomic"
)

const (
	// inlineWork is the operation count below which handing a job to other
	// workers costs more than it saves.
	inlineWork = 5e4
	// idleSpins is how often an idle worker polls before it sleeps. It spans
	// the serial gaps inside an iteration, since waking a thread takes tens of
	// microseconds.
	idleSpins = 1 << 18
	// yieldEvery lets other goroutines run while a worker polls.
	yieldEvery = 1 << 12
)

// PoolOptions configures NewPool.
type PoolOptions struct {
	// Threads is the number of workers, the caller included. Zero means the
	// CPUs that the process may use.
	Threads int
}

// Pool runs loops on long-lived workers. One goroutine at a time may use a
// pool. A nil *Pool is valid and runs everything on the calling goroutine; it
// is what the body of a loop passes to the routines that it calls.
type Pool struct {
	*crew
	ctx context.Context
}

// crew is the state that all views of a pool share.
type crew struct {
	size    int
	current atomic.Pointer[job]
	wake    []chan struct{}
	closed  atomic.Bool
	exited  sync.WaitGroup
}

type job struct {
	n        int64
	body     func(worker, i int)
	ctx      context.Context
	next     atomic.Int64
	finished atomic.Int64
	failure  atomic.Pointer[workerPanic]
}

type workerPanic struct{ message string }

func (w *workerPanic) Error() string { return w.message }

// NewPool starts a pool. Close releases its workers.
func NewPool(opt PoolOptions) *Pool {
	c := &crew{size: opt.Threads}
	if c.size <= 0 {
		c.size = runtime.GOMAXPROCS(0)
	}
	for w := 1; w < c.size; w++ {
		wake := make(chan struct{}, 1)
		c.wake = append(c.wake, wake)
		c.exited.Go(func() { c.serve(w, wake) })
	}
	return &Pool{crew: c, ctx: context.Background()}
}

// Close stops the workers and waits for them.
func (p *Pool) Close() {
	p.closed.Store(true)
	p.wakeAll()
	p.exited.Wait()
}

// Size returns the number of workers.
func (p *Pool) Size() int {
	if p == nil {
		return 1
	}
	return p.size
}

// WithContext returns a view of p whose loops skip their remaining tasks once
// ctx is done. Results computed through the view count only while Err is nil.
func (p *Pool) WithContext(ctx context.Context) *Pool {
	if p == nil {
		return &Pool{crew: &crew{size: 1}, ctx: ctx}
	}
	return &Pool{crew: p.crew, ctx: ctx}
}

// Err returns the error of the pool's context.
func (p *Pool) Err() error {
	if p == nil {
		return nil
	}
	return p.ctx.Err()
}

// For calls body for each i in [0, n) and returns when all calls have. Tasks
// start in ascending order, so a task may wait for an earlier one. worker is
// below Size and is never shared by two running tasks, so it can index scratch
// space. work estimates the operations of the whole loop; a small loop runs
// inline. A panic in body is raised again on the calling goroutine.
func (p *Pool) For(n int, work float64, body func(worker, i int)) {
	if p.Size() == 1 || n < 2 || work < inlineWork {
		for i := 0; i < n && p.Err() == nil; i++ {
			body(0, i)
		}
		return
	}
	j := &job{n: int64(n), body: body, ctx: p.ctx}
	p.current.Store(j)
	p.wakeAll()
	j.drain(0)
	for spins := 1; j.finished.Load() < j.n; spins++ {
		if spins%yieldEvery == 0 {
			runtime.Gosched()
		}
	}
	p.current.Store(nil)
	if failure := j.failure.Load(); failure != nil {
		panic(failure)
	}
}

// Range is For over the consecutive pieces [lo, hi) of [0, n) that have grain
// elements each. The pieces do not depend on the number of workers.
func (p *Pool) Range(n, grain int, work float64, body func(worker, lo, hi int)) {
	p.For((n+grain-1)/grain, work, func(worker, i int) {
		body(worker, i*grain, min(n, (i+1)*grain))
	})
}

// Sum adds up term over the pieces that Range would make, in ascending order,
// so the result has the same bits on any number of workers.
func (p *Pool) Sum(n, grain int, work float64, term func(lo, hi int) float64) float64 {
	if n <= grain {
		return term(0, n)
	}
	terms := make([]float64, (n+grain-1)/grain)
	p.Range(n, grain, work, func(_, lo, hi int) { terms[lo/grain] = term(lo, hi) })
	sum := 0.0
	for _, t := range terms {
		sum += t
	}
	return sum
}

func (c *crew) wakeAll() {
	for _, wake := range c.wake {
		select {
		case wake <- struct{}{}:
		default:
		}
	}
}

func (c *crew) serve(worker int, wake <-chan struct{}) {
	var last *job
	for spins := 1; !c.closed.Load(); spins++ {
		switch j := c.current.Load(); {
		case j != nil && j != last:
			j.drain(worker)
			last, spins = j, 0
		case spins >= idleSpins:
			last = nil
			<-wake
			spins = 0
		case spins%yieldEvery == 0:
			runtime.Gosched()
		}
	}
}

func (j *job) drain(worker int) {
	for i := j.next.Add(1) - 1; i < j.n; i = j.next.Add(1) - 1 {
		j.run(worker, int(i))
	}
}

func (j *job) run(worker, i int) {
	defer func() {
		if r := recover(); r != nil {
			j.failure.CompareAndSwap(nil, &workerPanic{fmt.Sprintf("%v\n%s", r, debug.Stack())})
		}
		j.finished.Add(1)
	}()
	if j.failure.Load() == nil && j.ctx.Err() == nil {
		j.body(worker, i)
	}
}
