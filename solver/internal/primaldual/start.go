package primaldual

import (
	"math"

	"github.com/parsdp/parsdp/sdp"
	"github.com/parsdp/parsdp/simd"
	"github.com/parsdp/parsdp/solver/internal/ipm"
)

// start sets up the first point, near initial if that is not nil, and reports
// whether it is interior. An infeasible start works best when it is larger than
// the solution; a feasible X needs no such margin.
func (s *Solver) start(initial *sdp.Solution) bool {
	defer s.Clock.Phase(ipm.PhaseFactor)()
	x, z := s.DataScale(s.Variables)
	x, s.Weight = s.styles[s.style].x*x, s.styles[s.style].z*z
	s.measures.PrimalStep, s.measures.DualStep = math.NaN(), math.NaN()
	if initial != nil && s.startNear(initial, x) || s.style == 0 && s.startFeasible(z) {
		return true
	}
	clear(s.z.Y)
	return s.startAt(nil, x, 1)
}

// startFeasible starts from a feasible multiple of the identity, if there is one,
// with a feasible y if that is plain too, and otherwise with a Z of size z.
func (s *Solver) startFeasible(z float64) bool {
	x := s.feasibleScale()
	if x == 0 {
		return false
	}
	s.Weight = z
	if y := ipm.DominantPoint(s.Problem); y != nil {
		if copy(s.z.Y, y); s.startAt(nil, x, 0) {
			return true
		}
	}
	clear(s.z.Y)
	return s.startAt(nil, x, 1)
}

// feasibleScale returns the positive multiple of the identity that is a feasible X, or zero if none is.
func (s *Solver) feasibleScale() float64 {
	const rounding = 1e-12
	b, traces := s.Problem.B, tracesOf(s.Problem)
	scale := simd.Dot(b, traces) / simd.Dot(traces, traces)
	if simd.Axpby(traces, scale, traces, -1, b); scale > 0 && math.Sqrt(simd.Dot(traces, traces)) <= rounding*math.Sqrt(simd.Dot(b, b)) {
		return scale
	}
	return 0
}

func tracesOf(p *sdp.Problem) []float64 {
	traces := make([]float64, len(p.A))
	for i, a := range p.A {
		traces[i] = trace(a)
	}
	return traces
}

func (s *Solver) startAt(x []sdp.Symmetric, scale, tau float64) bool {
	if s.z.Tau = tau; !s.Start(x, scale) || !s.SetSlack(s.z) {
		return false
	}
	s.Accept(&s.x)
	return s.Pool.Err() == nil
}

// Warm starts are moved inside by at least warmMargin of a cold start, and by
// warmGrowth times more until they are interior.
const (
	warmMargin = 1e-11
	warmGrowth = 10
)

// startNear starts from the given X and y, moved far enough from the boundary
// for the gap to match the infeasibility.
func (s *Solver) startNear(point *sdp.Solution, scale float64) bool {
	copy(s.z.Y, point.Y)
	for margin := warmMargin; margin < 1 && s.Pool.Err() == nil; margin *= warmGrowth {
		if !s.startAt(point.X, margin*scale, margin) {
			continue
		}
		s.measurePoint()
		if s.gap > math.Abs(simd.Dot(s.residual, s.z.Y)) && s.gap/s.size() > s.measures.PrimalError/warmGrowth {
			return true
		}
	}
	return false
}
