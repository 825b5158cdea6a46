package tiled

import (
	"runtime"
	"sync/atomic"

	"github.com/parsdp/parsdp/rank"
)

// pollsPerYield is how often a task polls for a tile before it yields.
const pollsPerYield = 1 << 10

// schedule is the state of the task graph. There is one task for each tile, in
// column order. A task applies the updates from the left as their operands
// become final, so later columns run ahead while a diagonal tile is factored.
type schedule struct {
	order    [][2]int32
	final    []atomic.Bool
	failed   atomic.Bool
	replaced atomic.Int64
}

func (s *schedule) reset(count int) {
	if s.order == nil {
		for j := range int32(count) {
			for i := j; i < int32(count); i++ {
				s.order = append(s.order, [2]int32{i, j})
			}
		}
		s.final = make([]atomic.Bool, len(s.order))
	}
	clear(s.final)
	s.failed.Store(false)
	s.replaced.Store(0)
}

// await reports whether tile (i, j) became final before the run was abandoned.
func (s *schedule) await(pool *rank.Pool, i, j int) bool {
	for polls := 1; !s.final[tileIndex(i, j)].Load(); polls++ {
		if polls%pollsPerYield == 0 {
			if s.failed.Load() || pool.Err() != nil {
				return false
			}
			runtime.Gosched()
		}
	}
	return true
}

// Factor overwrites a with L and reports success. If floor is positive, a pivot
// of at most floor times its diagonal element is replaced by that element.
// progress, if not nil, receives the completed fraction.
func (a *Matrix[T]) Factor(pool *rank.Pool, floor float64, progress func(float64)) (replaced int, ok bool) {
	a.pad()
	for i := range a.original {
		if !a.spread() || a.mine(i/a.side, i/a.side) {
			a.original[i] = a.corner(i)[0]
		}
	}
	if a.spread() {
		return a.factorOnRanks(pool, floor, progress)
	}
	if a.count == 1 {
		replaced = a.factorTile(0, floor)
		return max(replaced, 0), replaced >= 0
	}
	a.reset(a.count)
	n := float64(a.n)
	owner := func(task int) int { return int(a.order[task][0]) % pool.Nodes() }
	pool.ForOwned(len(a.order), n*n*n/48, owner, func(_, task int) {
		i, j := int(a.order[task][0]), int(a.order[task][1])
		if !a.failed.Load() && a.complete(pool, i, j, floor) {
			a.final[tileIndex(i, j)].Store(true)
		} else {
			a.failed.Store(true)
		}
		if progress != nil && i == j {
			x := float64(j+1) / float64(a.count)
			progress(x * x * (3 - 2*x))
		}
	})
	return int(a.replaced.Load()), !a.failed.Load() && pool.Err() == nil
}

// complete computes tile (i, j) of L.
func (a *Matrix[T]) complete(pool *rank.Pool, i, j int, floor float64) bool {
	for k := range j {
		if !a.await(pool, j, k) || !a.await(pool, i, k) {
			return false
		}
		if k+1 < j {
			a.update(i, j, k, a.tile(i, k+1), a.tile(j, k+1))
		} else {
			a.update(i, j, k, nil, nil)
		}
	}
	if i == j {
		replaced := a.factorTile(j, floor)
		a.replaced.Add(int64(max(replaced, 0)))
		return replaced >= 0
	}
	if !a.await(pool, j, j) {
		return false
	}
	a.eliminate(i, j)
	return true
}
