package rank

import (
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/parsdp/parsdp/rank/internal/machine"
)

const (
	// idleSpins is how often an idle worker polls before it sleeps. It spans
	// the serial gaps inside an iteration, since waking a thread takes tens of
	// microseconds.
	idleSpins = 1 << 18
	// pollBatch is the number of polls between two looks at whether others
	// need the CPU: a few microseconds.
	pollBatch = 1 << 12
)

// openWorkers counts the workers of all open pools, callers included.
var openWorkers atomic.Int64

// crew is the state that all views of a pool share. Worker 0 is the caller.
type crew struct {
	size     int
	cpus     int            // how many workers can run at once
	nodes    []machine.Node // nil unless the workers are pinned
	seats    []machine.Seat // by worker, if pinned
	sleepers []sleeper      // by worker
	current  atomic.Pointer[job]
	closed   atomic.Bool
	exited   sync.WaitGroup
}

// sleeper lets a worker sleep until another has changed what it waits for.
type sleeper struct {
	asleep atomic.Bool
	alarm  chan struct{}
}

func (s *sleeper) sleepUntil(ready func() bool) {
	for s.asleep.Store(true); !ready(); s.asleep.Store(true) {
		<-s.alarm
	}
	s.asleep.Store(false)
}

func (s *sleeper) wake() {
	if s.asleep.Load() && s.asleep.Swap(false) {
		select {
		case s.alarm <- struct{}{}:
		default:
		}
	}
}

func startCrew(size int, host machine.Host) *crew {
	c := &crew{size: size, cpus: host.Usable(), sleepers: make([]sleeper, size)}
	for w := range c.sleepers {
		c.sleepers[w].alarm = make(chan struct{}, 1)
	}
	if alone := openWorkers.Add(int64(size)) == int64(size); alone && size > 1 {
		c.nodes = host.NodesToPin(size)
	}
	if c.nodes != nil {
		c.seats = machine.Spread(c.nodes, size)
	}
	// The caches take a file per core to read, so the workers do that.
	cpuSets := make([]func() [][]int, len(c.nodes))
	for n, node := range c.nodes {
		cpuSets[n] = sync.OnceValue(func() [][]int { return node.Seats(host.Root) })
	}
	for w := 1; w < size; w++ {
		c.exited.Go(func() {
			if c.nodes != nil {
				seat := c.seats[w]
				defer machine.Pin(cpuSets[seat.Node]()[seat.Index])()
			}
			c.serve(w)
		})
	}
	return c
}

func (c *crew) stop() {
	if !c.closed.Swap(true) {
		openWorkers.Add(-int64(len(c.sleepers)))
	}
	for w := range c.sleepers {
		c.sleepers[w].wake()
	}
	c.exited.Wait()
}

// run shares j among the workers. It reports false, having done nothing, if
// they are in the middle of another job.
func (c *crew) run(j *job) bool {
	if !c.current.CompareAndSwap(nil, j) {
		return false
	}
	for w := 1; w < min(c.size, j.n); w++ {
		c.sleepers[w].wake()
	}
	defer func() {
		c.await(0, func() bool { return j.helpers.Load() == 0 })
		c.current.Store(nil)
		if failure := j.failure.Load(); failure != nil {
			panic(failure)
		}
	}()
	j.drain(0)
	return true
}

func (c *crew) serve(worker int) {
	for !c.closed.Load() {
		if j := c.current.Load(); j != nil && !j.drained.Load() {
			c.help(j, worker)
		}
		c.await(worker, func() bool {
			j := c.current.Load()
			return j != nil && !j.drained.Load() || c.closed.Load()
		})
	}
}

// help takes part in j. A helper that comes after the caller has stopped
// waiting finds no task to start.
func (c *crew) help(j *job, worker int) {
	j.helpers.Add(1)
	defer func() {
		if j.helpers.Add(-1) == 0 {
			c.sleepers[0].wake()
		}
	}()
	j.drain(worker)
}

// await returns when ready does. It polls for a while and then sleeps, and
// sleeps early if the process has more workers than CPUs.
func (c *crew) await(worker int, ready func() bool) {
	for range idleSpins / pollBatch {
		for range pollBatch {
			if ready() {
				return
			}
		}
		if openWorkers.Load() > int64(c.cpus) {
			break
		}
		if c.nodes == nil { // yielding on a pinned thread costs two thread switches
			runtime.Gosched()
		}
	}
	c.sleepers[worker].sleepUntil(ready)
}
