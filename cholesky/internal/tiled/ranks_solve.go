package tiled

import (
	"slices"

	"github.com/parsdp/parsdp/rank"
	"github.com/parsdp/parsdp/simd"
)

// sweep is a triangular solve on a grid, in terms of the vector's segments.
type sweep struct {
	order     []int
	solve     func(b int)
	subtract  func(to, from int) // does nothing if the tile is another rank's
	feeders   func(b int) []int  // the ranks that subtract from segment b
	consumers func(b int) []int  // the ranks that subtract multiples of it
}

// SolveOnRanks overwrites x, which is the same on all ranks, with (LL')⁻¹x.
func (a *Matrix[T]) SolveOnRanks(pool *rank.Pool, x []float64) {
	order := make([]int, a.count)
	for b := range order {
		order[b] = b
	}
	a.keepOwn(x)
	a.run(pool, x, sweep{order, func(b int) { a.forwardTile(x, b) },
		func(to, from int) { a.subtractTile(x, x, to, from) }, a.inRow, a.inColumn})
	slices.Reverse(order)
	a.keepOwn(x)
	a.run(pool, x, sweep{order, func(b int) { a.backwardTile(x, b) },
		func(to, from int) { a.subtractTileTrans(x, x, from, to) }, a.inColumn, a.inRow})
	a.keepOwn(x)
	_ = rank.AllReduce(a.comm, rank.Sum, x)
}

// keepOwn clears the segments whose diagonal tile is another rank's.
func (a *Matrix[T]) keepOwn(x []float64) {
	for b := range a.count {
		if !a.mine(b, b) {
			clear(a.segment(x, b))
		}
	}
}

// run has the owner of each diagonal tile add up its segment, solve it and pass
// it on. A segment goes at once into the next one only. It goes into the later
// ones while the next one's messages are under way.
func (a *Matrix[T]) run(pool *rank.Pool, x []float64, s sweep) {
	scratch := make([]float64, a.side)
	for t, b := range s.order {
		segment, owner, later := a.segment(x, b), a.owner(b, b), s.order[t+1:]
		if owner == a.self {
			for _, r := range s.feeders(b) {
				if r != a.self && t > 0 {
					_, _ = rank.Receive(a.comm, r, scratch[:len(segment)])
					simd.Axpy(1, scratch[:len(segment)], segment)
				}
			}
			s.solve(b)
		} else if t > 0 && slices.Contains(s.feeders(b), a.self) {
			_ = rank.Send(a.comm, owner, segment)
		}
		if len(later) == 0 {
			return
		}
		if owner == a.self {
			spread(a.comm, owner, s.consumers(b), segment)
		}
		if t > 0 {
			pool.For(len(later), a.tileWork(len(later))/float64(a.rows), func(_, k int) { s.subtract(later[k], s.order[t-1]) })
		}
		if owner != a.self && slices.Contains(s.consumers(b), a.self) {
			spread(a.comm, owner, nil, segment)
		}
		s.subtract(later[0], b)
	}
}
