package primaldual

import (
	"math"
	"slices"

	"github.com/parsdp/parsdp/sdp"
	"github.com/parsdp/parsdp/simd"
)

// smallestStart keeps the first point well inside when the data are small.
const smallestStart = 10

// start sets up the first point, and reports whether it is interior.
func (s *Solver) start(initial *sdp.Solution) bool {
	defer s.Clock.Phase(phaseFactor)()
	x, z := s.scaleFromData()
	s.weights = slices.Repeat([]float64{z}, len(s.blocks))
	s.unitDualErr = s.Units.DualError(s.Problem.Blocks, s.weights)
	s.norms = s.Units.Norms(s.Problem)
	s.measures.PrimalStep, s.measures.DualStep = math.NaN(), math.NaN()
	if initial != nil && s.startNear(initial, x) {
		return true
	}
	clear(s.z.y)
	s.z.tau = 1
	if !s.every(func(w *Worker, k int) bool { return s.blocks[k].Start(w, nil, x) }) || !s.setSlack(s.z) {
		return false
	}
	s.measure(&s.x, Block.Accept)
	return s.Pool.Err() == nil
}

func frobenius(a sdp.Matrix) float64 {
	sum := 0.0
	for _, e := range a {
		if sum += e.Value * e.Value; e.Row != e.Col {
			sum += e.Value * e.Value
		}
	}
	return math.Sqrt(sum)
}

// scaleFromData returns the multiples of the identity for the first X and Z. An
// infeasible start works best when it is larger than the solution.
func (s *Solver) scaleFromData() (x, z float64) {
	for k := range s.op.Blocks {
		op := &s.op.Blocks[k]
		root := math.Sqrt(float64(op.Order))
		x, z = max(x, smallestStart, root), max(z, smallestStart, root, 2*frobenius(op.C))
		for _, t := range op.Terms {
			norm := frobenius(t.Entries)
			x, z = max(x, root*(1+math.Abs(s.Problem.B[t.Constraint]))/(1+norm)), max(z, norm)
		}
	}
	return s.style.start * x, s.style.start * z
}

// Warm starts are moved inside by at least warmMargin of a cold start, and by
// warmGrowth times more until they are interior.
const (
	warmMargin = 1e-9
	warmGrowth = 10
)

// startNear starts from the given X and y, moved far enough from the boundary
// for the gap to match the infeasibility.
func (s *Solver) startNear(point *sdp.Solution, scale float64) bool {
	copy(s.z.y, point.Y)
	for margin := warmMargin; margin < 1 && s.Pool.Err() == nil; margin *= warmGrowth {
		s.z.tau = margin
		if !s.every(func(w *Worker, k int) bool { return s.blocks[k].Start(w, &point.X[k], margin*scale) }) || !s.setSlack(s.z) {
			continue
		}
		s.measure(&s.x, Block.Accept)
		s.measurePoint()
		cost := math.Abs(simd.Dot(s.residual, s.z.y))
		if s.gap > cost && s.gap/s.Units.Size(s.measures.Primal, s.measures.Dual) > s.measures.PrimalError/warmGrowth {
			return s.Pool.Err() == nil
		}
	}
	return false
}
