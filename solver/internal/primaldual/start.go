package primaldual

import (
	"math"

	"github.com/parsdp/parsdp/sdp"
	"github.com/parsdp/parsdp/simd"
	"github.com/parsdp/parsdp/solver/internal/ipm"
)

// start sets up the first point, near initial if that is not nil, and reports
// whether it is interior. An infeasible start works best when it is larger than
// the solution.
func (s *Solver) start(initial *sdp.Solution) bool {
	defer s.Clock.Phase(ipm.PhaseFactor)()
	x, z := s.DataScale(s.Variables)
	x, s.Weight = s.styles[s.style].start*x, s.styles[s.style].start*z
	s.measures.PrimalStep, s.measures.DualStep = math.NaN(), math.NaN()
	if initial != nil && s.startNear(initial, x) {
		return true
	}
	clear(s.z.Y)
	return s.startAt(nil, x, 1)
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
