package schur

import (
	"cmp"
	"slices"

	"github.com/parsdp/parsdp/cholesky"
	"github.com/parsdp/parsdp/rank"
)

// sendCost is the cost of sending one element of M to another rank, with its encryption.
const sendCost = 30

// Errors of messages are not passed up from here: a failed run ends the pool's context.

// panelCosts returns the cost of each panel of rows.
func (s *plan) panelCosts() []float64 {
	costs := make([]float64, len(s.panels))
	for panel, segments := range s.panels {
		for _, seg := range segments {
			_, cost := s.blocks[seg.block].chooseDepth(int(seg.lo), int(seg.hi))
			costs[panel] += cost
		}
	}
	return costs
}

// deal returns the panels that this rank assembles, ascending, or nil for all.
// The costliest panel goes first, to the rank with the least work so far. If holds
// is not nil, a panel that costs less to compute than to send several times
// over goes only to a rank that stores some of it.
func (a *assembler) deal(holds func(r, row int) bool) []int {
	const worthMoving = 4
	if a.comm.Size() == 1 {
		return nil
	}
	if a.costs == nil {
		a.costs = a.panelCosts()
	}
	order := make([]int, len(a.panels))
	for panel := range order {
		order[panel] = panel
	}
	slices.SortStableFunc(order, func(p, q int) int { return cmp.Compare(a.costs[q], a.costs[p]) })
	own, work := []int{}, make([]float64, a.comm.Size())
	for _, panel := range order {
		row, least := lanes*panel, -1
		free := holds == nil || a.costs[panel] > worthMoving*sendCost*lanes*float64(row+lanes)
		for r := range work {
			if (free || holds(r, row)) && (least < 0 || work[r] < work[least]) {
				least = r
			}
		}
		if work[least] += a.costs[panel] + 1; least == a.comm.Rank() {
			own = append(own, panel)
		}
	}
	slices.Sort(own)
	return own
}

// sum adds up data over the ranks.
func (a *assembler) sum(data []float64) { _ = rank.AllReduce(a.comm, rank.Sum, data) }

// denseBytes returns the most memory that a rank needs for the dense M.
func (a *assembler) denseBytes() int64 {
	m, ranks := float64(a.m), a.comm.Size()
	if ranks == 1 {
		return int64(4 * m * (m + 300))
	}
	const windows = 4 // of messages that are in use at once
	return cholesky.DistributedBytes(a.m, ranks) + min(windows*rank.Window, int64(4*m*m))
}

// owns reports whether this rank has diagonal block k.
func (j *jacobi) owns(k int) bool { return k%j.comm.Size() == j.comm.Rank() }

// ownPanels lists the panels of this rank's blocks, or nil for all.
func (j *jacobi) ownPanels(a *assembler) []int {
	if j.comm.Size() == 1 {
		return nil
	}
	own := []int{}
	for panel := range a.panels {
		if j.owns(lanes * panel / j.width) {
			own = append(own, panel)
		}
	}
	return own
}

// agree fails on all ranks if the factorisation of a block has on any.
func (j *jacobi) agree(err error) error {
	failed := []float64{0}
	if err != nil {
		failed[0] = 1
	}
	if lost := rank.AllReduce(j.comm, rank.Max, failed); lost != nil || failed[0] == 0 {
		return lost
	}
	return cmp.Or(err, cholesky.ErrNotPositiveDefinite)
}

// gather gives every rank the parts of x that the owners of the blocks have.
func (j *jacobi) gather(x []float64) {
	ranks := j.comm.Size()
	if ranks == 1 {
		return
	}
	part := func(k int) []float64 { return x[k*j.width : min(len(x), (k+1)*j.width)] }
	j.packed = j.packed[:0]
	for k := j.comm.Rank(); k < len(j.blocks); k += ranks {
		j.packed = append(j.packed, part(k)...)
	}
	if parts, err := rank.AllGather(j.comm, j.packed); err == nil {
		for k := range j.blocks {
			copy(part(k), parts[k%ranks][k/ranks*j.width:])
		}
	}
}
