package primaldual

import (
	"math"

	"github.com/parsdp/parsdp/schur"
	"github.com/parsdp/parsdp/simd"
	"github.com/parsdp/parsdp/solver/internal/cone"
)

const (
	// A direction may add errors of harmShare times the next gap, where the next
	// gap counts as at least bestReduction of this one and at most loosestGap.
	harmShare     = 0.1
	bestReduction = 0.05
	loosestGap    = 1e-2
	// energyShare bounds r'M⁻¹r/mu for the residual r of a solve. That is the
	// square of the relative change of X that it would take to remove r.
	energyShare    = 0.01
	maxRefinements = 3
)

// harm returns the larger of the two DIMACS errors that a primal residual causes.
func (s *Solver) harm(r []float64) float64 {
	return max(s.Units.PrimalError(r), math.Abs(simd.Dot(r, s.z.Y))/s.size())
}

func (s *Solver) nextGap(aim target) float64 { return max(aim.mu*s.Order, bestReduction*s.gap) }

// allowedHarm is the harm that a direction's own error may do.
func (s *Solver) allowedHarm(aim target) float64 {
	return harmShare * max(s.Tolerance, min(s.nextGap(aim)/s.size(), loosestGap), harmShare*s.measures.PrimalError)
}

// goal says how well to solve for a direction. The predictor is never followed,
// so its residual does no harm.
func (s *Solver) goal(aim target) schur.Goal {
	if !aim.curved {
		return schur.Goal{Energy: energyShare * s.gap / s.Order, Norm: math.Inf(1)}
	}
	return schur.Goal{Energy: energyShare * s.nextGap(aim) / s.Order, Norm: s.Units.Residual(s.allowedHarm(aim) / 2)}
}

// refine corrects chosen while A(dX) misses its target by too much. The miss is
// measured on dX itself, so this also removes the rounding in forming dX.
func (s *Solver) refine(aim target) {
	d, allowed := &s.chosen, s.allowedHarm(aim)
	measure := func() float64 {
		simd.Axpby(s.miss, 1, d.dX.A, -aim.primal, s.residual)
		return s.harm(s.miss)
	}
	for k, harm := 0, measure(); k < maxRefinements && harm > allowed; k++ {
		clear(s.fix)
		goal := schur.Goal{Energy: math.Inf(1), Norm: math.Sqrt(simd.Dot(s.miss, s.miss)) * min(harmShare, allowed/harm/2)}
		if _, err := s.system.Refine(s.Pool, s.fix, s.miss, goal); err != nil {
			return
		}
		s.Correct(&d.dX, cone.Dual{Y: s.fix})
		before := harm
		if harm = measure(); !(harm < before) {
			simd.Axpby(s.fix, -1, s.fix, 0, s.fix)
			s.Correct(&d.dX, cone.Dual{Y: s.fix})
			return
		}
		if simd.Axpy(1, s.fix, d.dZ.Y); harm > before/2 {
			return
		}
	}
}
