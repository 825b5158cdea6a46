package primaldual

import (
	"math"

	"github.com/parsdp/parsdp/schur"
	"github.com/parsdp/parsdp/simd"
)

const (
	// A direction may add errors of harmShare times the next gap, where the next
	// gap counts as at least bestReduction of this one and at most loosestGap.
	harmShare     = 0.1
	bestReduction = 0.05
	loosestGap    = 1e-2
	// energyShare bounds r'M⁻¹r/mu for the residual r of a solve. That is the
	// square of the relative change of X that it would take to remove r.
	energyShare = 0.01
	// worstSetback is by how much an inaccurate direction may raise the errors.
	worstSetback = 10
)

func (s *Solver) harm(r []float64) float64 { return s.Units.Harm(r, s.z.Y, s.size()) }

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

// refine makes chosen meet its target, and notes how far it can be followed.
func (s *Solver) refine(aim target) {
	d := &s.chosen
	simd.Axpby(s.rhs, aim.primal, s.residual, 0, s.residual)
	left := s.Refine(s.Variables, s.system, &d.dX, d.dZ.Y, s.rhs, s.harm, s.allowedHarm(aim))
	d.trusted = min(1, worstSetback*max(s.Tolerance, s.gap/s.size(), s.harm(s.residual))/left)
}
