package cholesky

import (
	"cmp"
	"runtime"
	"slices"
	"sync/atomic"

	"github.com/parsdp/parsdp/cholesky/internal/order"
	"github.com/parsdp/parsdp/rank"
)

const (
	// subtreeShare is the part of the work that a subtree may have and still be one task.
	subtreeShare = 1.0 / 128
	// taskWork is the operation count that hides the cost of starting a task.
	taskWork = 2e5
	// splitWork is the operation count from which workers share one panel.
	splitWork = 4e6
	// stripRows is the height of the strips into which a shared panel is cut.
	stripRows = 384
	// updateOverhead is the cost of finding an update's rows, in operations.
	updateOverhead = 200
	// yieldEvery lets other goroutines run while a task waits.
	yieldEvery = 256
)

// update says that rows[lo:hi] of the source panel are columns of another.
type update struct{ source, lo, hi int32 }

// task computes whole panels in turn, or rows[lo:hi] of a single one.
type task struct {
	panels []int32
	lo, hi int // hi is 0 for whole panels
	start  float64
}

// schedule is a left-looking factorisation as a list of tasks, each of which
// waits only for earlier ones. It depends on the pattern alone.
type schedule struct {
	updates [][]update // into each panel, by ascending source
	tasks   []task
	strips  []int32 // how many tasks compute each panel

	finished []atomic.Int32 // tasks done with each panel in the current sweep
	stopped  atomic.Bool
}

func (c *schedule) plan(s *Symbolic) {
	n := len(s.panels)
	c.strips, c.finished = order.Filled(n, 1), make([]atomic.Int32, n)
	work := c.listUpdates(s)
	subtree, total := slices.Clone(work), 0.0
	for k := range int32(n) {
		if total += work[k]; s.parent(k) >= 0 {
			subtree[s.parent(k)] += subtree[k]
		}
	}
	limit := max(taskWork, subtreeShare*total)
	c.planSubtrees(s, subtree, limit)
	c.planTop(s, work, func(k int32) bool { return subtree[k] > limit })
	slices.SortStableFunc(c.tasks, func(a, b task) int { return cmp.Compare(a.start, b.start) })
}

// listUpdates sets c.updates and returns the work of computing each panel.
func (c *schedule) listUpdates(s *Symbolic) []float64 {
	var all []update
	var targets []int32
	work := make([]float64, len(s.panels))
	for k, p := range s.panels {
		height := int32(len(p.rows))
		work[k] += updateOverhead + float64(p.width)*float64(p.width)*float64(height)
		for lo, hi := p.width, p.width; lo < height; lo = hi {
			target := s.panelOf[p.rows[lo]]
			for hi < height && s.panelOf[p.rows[hi]] == target {
				hi++
			}
			all, targets = append(all, update{int32(k), lo, hi}), append(targets, target)
			work[target] += updateOverhead + 2*float64(p.width)*float64(hi-lo)*float64(height-lo)
		}
	}
	byTarget, sorted := order.GroupBy(targets, len(s.panels)), make([]update, 0, len(all))
	c.updates = make([][]update, len(s.panels))
	for k := range c.updates {
		from := len(sorted)
		for _, u := range byTarget.Of(int32(k)) {
			sorted = append(sorted, all[u])
		}
		c.updates[k] = sorted[from:]
	}
	return work
}

// planSubtrees makes tasks of the subtrees within limit, which wait for nothing.
func (c *schedule) planSubtrees(s *Symbolic, subtree []float64, limit float64) {
	owner := order.Filled(len(s.panels), -1)
	for k := int32(len(s.panels)) - 1; k >= 0; k-- {
		switch up := s.parent(k); {
		case subtree[k] > limit:
		case up >= 0 && owner[up] >= 0:
			owner[k] = owner[up]
		default:
			if len(c.tasks) == 0 || -c.tasks[len(c.tasks)-1].start > limit/2 {
				c.tasks = append(c.tasks, task{})
			}
			owner[k] = int32(len(c.tasks) - 1)
			c.tasks[owner[k]].start -= subtree[k] // the largest go first
		}
	}
	panels := order.GroupBy(owner, len(c.tasks))
	for t := range c.tasks {
		c.tasks[t].panels = panels.Of(int32(t))
	}
}

// planTop makes tasks of the other panels: strips of heavy ones, and chains of
// light ones. Each starts when its children would end on unlimited workers, so
// independent branches alternate in the list.
func (c *schedule) planTop(s *Symbolic, work []float64, isTop func(int32) bool) {
	n := len(s.panels)
	start, children, chain := make([]float64, n), make([]int32, n), order.Filled(n, -1)
	for k := range int32(n) {
		if !isTop(k) {
			continue
		}
		p, joined := &s.panels[k], int32(-1)
		switch below := len(p.rows) - int(p.width); {
		case work[k] > splitWork && below > 0:
			c.tasks = append(c.tasks, task{[]int32{k}, 0, int(p.width), start[k]})
			for lo := int(p.width); lo < len(p.rows); lo += stripRows {
				c.tasks = append(c.tasks, task{[]int32{k}, lo, min(lo+stripRows, len(p.rows)), start[k]})
				c.strips[k]++
			}
		case children[k] == 1 && chain[k] >= 0 && start[k]-c.tasks[chain[k]].start < taskWork:
			joined = chain[k]
			c.tasks[joined].panels = append(c.tasks[joined].panels, k)
		default:
			joined = int32(len(c.tasks))
			c.tasks = append(c.tasks, task{panels: []int32{k}, start: start[k]})
		}
		if up := s.parent(k); up >= 0 {
			start[up], chain[up] = max(start[up], start[k]+work[k]), joined
			children[up]++
		}
	}
}

// sweep runs body for the index of each task. body must defer stopUnless.
func (c *schedule) sweep(pool *rank.Pool, work float64, body func(worker, i int)) {
	clear(c.finished)
	c.stopped.Store(false)
	pool.For(len(c.tasks), work, body)
}

// stopUnless releases all waiting tasks if one ends early or panics.
func (c *schedule) stopUnless(completed *bool) {
	if !*completed {
		c.stopped.Store(true)
	}
}

// await waits until count tasks are done with panel k, and reports false if
// that will never be.
func (c *schedule) await(pool *rank.Pool, k, count int32) bool {
	for spins := 1; c.finished[k].Load() < count; spins++ {
		if spins%yieldEvery == 0 {
			if c.stopped.Load() || pool.Err() != nil {
				return false
			}
			runtime.Gosched()
		}
	}
	return true
}
