package primaldual

import (
	"math"

	"github.com/parsdp/parsdp/internal/operator"
	"github.com/parsdp/parsdp/sdp"
	"github.com/parsdp/parsdp/simd"
)

// start sets up the first point, and reports whether it is interior.
func (s *Solver) start() bool {
	defer s.Clock.Phase(phaseFactor)()
	scales := s.scaleFromData()
	s.unitDualErr = s.Units.DualError(s.Problem.Blocks, s.weights)
	s.measures.PrimalStep, s.measures.DualStep = math.NaN(), math.NaN()
	if s.Initial != nil && s.startNear(s.Initial, scales) {
		return true
	}
	clear(s.z.y)
	s.z.tau = 1
	if !s.every(func(w *Worker, k int) bool { return s.blocks[k].Start(w, nil, scales[k]) }) || !s.setSlack(s.z) {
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

// scaleFromData sets the weights of D and returns the multiples of the identity
// for X. An infeasible start works best when it is larger than the solution.
func (s *Solver) scaleFromData() (scales []float64) {
	x, z := 0.0, 0.0
	for k := range s.op.Blocks {
		bx, bz := blockScales(&s.op.Blocks[k], s.Problem.B)
		scales, s.weights = append(scales, bx), append(s.weights, bz)
		x, z = max(x, bx), max(z, bz)
	}
	for k := range scales {
		scales[k], s.weights[k] = x, z
	}
	return scales
}

func blockScales(op *operator.Block, b []float64) (x, z float64) {
	n := float64(op.Order)
	x, z = max(10, math.Sqrt(n)), max(10, math.Sqrt(n), 2*frobenius(op.C))
	for _, t := range op.Terms {
		norm := frobenius(t.Entries)
		x, z = max(x, math.Sqrt(n)*(1+math.Abs(b[t.Constraint]))/(1+norm)), max(z, norm)
	}
	return x, z
}

// Warm starts are moved inside by at least warmMargin of a cold start, and by
// warmGrowth times more until they are interior.
const (
	warmMargin = 1e-9
	warmGrowth = 10
)

// startNear starts from the given X and y, moved far enough from the boundary
// for the gap to match the infeasibility.
func (s *Solver) startNear(point *sdp.Solution, scales []float64) bool {
	copy(s.z.y, point.Y)
	for margin := warmMargin; margin < 1 && s.Pool.Err() == nil; margin *= warmGrowth {
		s.z.tau = margin
		if !s.every(func(w *Worker, k int) bool { return s.blocks[k].Start(w, &point.X[k], margin*scales[k]) }) || !s.setSlack(s.z) {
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
