package primaldual

import (
	"math"

	"github.com/parsdp/parsdp/simd"
)

// target is what a full step should reach.
type target struct {
	mu float64
	// primal and dual are the shares of the infeasibilities that it removes.
	primal, dual float64
	curved       bool // the direction has a second-order term
}

const (
	// A step goes between these fractions of the way to the boundary: further
	// the further the predictor got.
	cautiousFraction, boldFraction = 0.85, 0.985

	// Where the predictor all but closes the gap, a step may leave as little of
	// the way as leftMargin times what remains of the gap, but no less than leastLeft.
	leftMargin, leastLeft = 3, 1e-4

	// The primal infeasibility is kept at toleranceFloor times the tolerance while it
	// moves the objective by more than pinnedShare of mu and less than objectiveShare of the gap.
	pinnedShare    = 0.01
	toleranceFloor = 0.3
	objectiveShare = 0.5
)

// size is the denominator of the relative gap.
func (s *Solver) size() float64 { return s.Units.Size(s.measures.Primal, s.measures.Dual) }

// centre chooses the corrector's target and step fraction by how far the predictor got.
func (s *Solver) centre() (aim target, fraction float64) {
	d := &s.chosen
	reach, left := min(d.primal, d.dual), max(0, s.gapAfter(d)/s.gap)
	power := max(1, 3*reach*reach)
	if s.styles[s.style].bold { // the more correctors follow, the lower a target they can reach
		power = max(power, min(3, float64(3+s.correctors())/2))
	}
	sigma := min(1, math.Pow(left, power))
	aim = target{mu: sigma * s.gap / s.Order, primal: 1, dual: 1, curved: true}
	aim.primal -= s.keptInfeasibility(sigma)
	if s.HasFree { // the halves of a free variable grow like mu/τ
		aim.dual -= sigma
	}
	return aim, max(cautiousFraction+(boldFraction-cautiousFraction)*reach, 1-max(leastLeft, leftMargin*left))
}

// keptInfeasibility returns the share of the primal residual to leave. Where the
// primal has no interior, y grows like the gap over the residual, and would
// soon leave no digits for Z.
func (s *Solver) keptInfeasibility(sigma float64) float64 {
	floor, moves := toleranceFloor*s.Tolerance, math.Abs(simd.Dot(s.residual, s.z.Y))
	if moves <= pinnedShare*s.gap/s.Order {
		return 0
	}
	gap := max(floor, min(1, sigma*s.gap/s.size()))
	return min(1, floor/s.measures.PrimalError, objectiveShare*gap*s.size()/moves)
}
