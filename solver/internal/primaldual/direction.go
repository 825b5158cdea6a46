package primaldual

import (
	"math"

	"github.com/parsdp/parsdp/schur"
	"github.com/parsdp/parsdp/simd"
)

// direction is a search direction with its step lengths. The blocks hold its dX.
type direction struct {
	dX           image
	dZ           dualVector
	primal, dual float64
}

func (d *direction) copyFrom(e *direction) {
	copy(d.dX.a, e.dX.a)
	copy(d.dZ.y, e.dZ.y)
	d.dX.d, d.dX.c, d.dZ.tau, d.primal, d.dual = e.dX.d, e.dX.c, e.dZ.tau, e.primal, e.dual
}

// newton holds the directions of one iteration and the parts of their right-hand side.
type newton struct {
	chosen, stashed direction
	centring        []float64 // A(Z⁻¹)
	shifting        []float64 // A(X·D·Z⁻¹)
	rhs, miss, fix  []float64
}

func newNewton(m int) newton {
	v := func() []float64 { return make([]float64, m) }
	d := func() direction { return direction{dX: image{a: v()}, dZ: dualVector{y: v()}} }
	return newton{chosen: d(), stashed: d(), centring: v(), shifting: v(), rhs: v(), miss: v(), fix: v()}
}

// target is what a full step should reach.
type target struct {
	mu float64
	// primal and dual are the shares of the infeasibilities that it removes.
	primal, dual float64
	curved       bool
}

func correctorsFor(schurCost, blockCost float64) int {
	return int(min(4, 1+schurCost/blockCost/2))
}

// findDirection sets chosen, and reports whether it could.
func (s *Solver) findDirection() bool {
	defer s.Clock.Phase(phaseDirection)()
	s.prepare()
	clear(s.chosen.dZ.y)
	if !s.aimAt(target{primal: 1, dual: 1}) {
		return false
	}
	s.findSteps(1)
	aim := s.centre()
	if !s.aimAt(aim) {
		return false
	}
	reach := min(s.chosen.primal, s.chosen.dual)
	fraction := 0.9 + 0.09*reach
	s.refine(aim)
	s.findSteps(fraction)
	for k := 1; k < s.correctors && !s.system.Iterative() && s.correctAgain(aim, fraction); {
		k++
	}
	return s.Pool.Err() == nil
}

// prepare computes what all directions from the current point share.
func (s *Solver) prepare() {
	end := s.Clock.Phase(phaseFactor)
	s.linearize(s.centring)
	end()
	if s.z.tau > 0 {
		s.product(s.shifting, dualVector{tau: 1})
	}
	s.system.Update(s.operands, func(dst, v []float64) { s.product(dst, dualVector{y: v}) })
}

// aimAt replaces chosen by the direction towards a target.
func (s *Solver) aimAt(aim target) bool {
	d := &s.chosen
	if clear(s.rhs); aim.curved {
		s.curvature(s.rhs, d.dZ)
	}
	d.dZ.tau = -aim.dual * s.z.tau
	for i, b := range s.Problem.B {
		s.rhs[i] = aim.mu*s.centring[i] - d.dZ.tau*s.shifting[i] - s.rhs[i] - b + (1-aim.primal)*s.residual[i]
	}
	if _, err := s.system.Solve(s.Pool, d.dZ.y, s.rhs, s.goal(aim)); err != nil {
		return false
	}
	s.direct(&d.dX, d.dZ, aim.mu, aim.curved)
	return s.Pool.Err() == nil
}

// findSteps sets the steps of chosen to a fraction of the way to the boundary, and at most 1.
func (s *Solver) findSteps(fraction float64) {
	defer s.Clock.Phase(phaseStep)()
	d := &s.chosen
	primal, dual := s.steps(d.dZ, 1/fraction)
	d.primal, d.dual = fraction*primal, fraction*dual
	if primal == 1/fraction {
		d.primal = 1
	}
	if dual == 1/fraction {
		d.dual = 1
	}
}

// gapAfter returns X•Z after the step d.
func (s *Solver) gapAfter(d *direction) float64 {
	return s.gap + d.dual*s.x.pair(d.dZ) + d.primal*(d.dX.pair(s.z)-d.dX.c+d.dual*d.dX.pair(d.dZ))
}

// centre chooses the corrector's target by how far the predictor got.
func (s *Solver) centre() target {
	d := &s.chosen
	reach := min(d.primal, d.dual)
	sigma := min(1, math.Pow(max(0, s.gapAfter(d)/s.gap), max(1, 3*reach*reach)))
	aim := target{mu: sigma * s.gap / s.order, primal: 1, dual: 1, curved: true}
	if s.HasFree {
		aim.dual = min(aim.dual, 1-sigma)
	}
	return aim
}

// correctAgain recomputes the direction with its own second-order term, and
// keeps the result if it goes further. It reports whether another may pay.
func (s *Solver) correctAgain(aim target, fraction float64) bool {
	d, old := &s.chosen, &s.stashed
	if min(d.primal, d.dual) >= 1 {
		return false
	}
	s.stash()
	if s.aimAt(aim) {
		s.refine(aim)
		s.findSteps(fraction)
		if gain := d.primal + d.dual - old.primal - old.dual; gain > 0 {
			return gain > 0.02
		}
	}
	s.unstash()
	return false
}

func (s *Solver) stash() {
	s.stashed.copyFrom(&s.chosen)
	s.call(Block.Stash)
}

func (s *Solver) unstash() {
	s.chosen.copyFrom(&s.stashed)
	s.call(Block.Unstash)
}

// harm returns the larger of the two DIMACS errors that a primal residual causes.
func (s *Solver) harm(r []float64) float64 {
	return max(s.Units.PrimalError(r), math.Abs(simd.Dot(r, s.z.y))/s.Units.Size(s.measures.Primal, s.measures.Dual))
}

// allowedHarm is the harm that a direction's own error may do.
func (s *Solver) allowedHarm(aim target) float64 {
	gap := max(aim.mu*s.order, 0.05*s.gap) / s.Units.Size(s.measures.Primal, s.measures.Dual)
	return 0.1 * max(s.Tolerance, min(gap, 1e-2), 0.1*s.measures.PrimalError)
}

func (s *Solver) goal(aim target) schur.Goal {
	goal := schur.Goal{Energy: 0.01 * s.gap / s.order, Norm: math.Inf(1)}
	if aim.curved {
		goal.Energy = 0.01 * max(aim.mu, 0.05*s.gap/s.order)
		for i := range s.miss {
			s.miss[i] = 1
		}
		goal.Norm = 0.5 * s.allowedHarm(aim) * math.Sqrt(float64(len(s.miss))) / s.Units.PrimalError(s.miss)
	}
	return goal
}

// refine corrects chosen while A(dX) misses its target by too much. The miss is
// measured on dX itself, so this also removes the rounding in forming dX.
func (s *Solver) refine(aim target) {
	d, allowed := &s.chosen, s.allowedHarm(aim)
	measure := func() float64 {
		simd.Axpby(s.miss, 1, d.dX.a, -aim.primal, s.residual)
		return s.harm(s.miss)
	}
	harm := measure()
	for range 3 {
		if harm <= allowed {
			return
		}
		clear(s.fix)
		goal := schur.Goal{Energy: math.Inf(1), Norm: math.Sqrt(simd.Dot(s.miss, s.miss)) * min(0.1, 0.5*allowed/harm)}
		if _, err := s.system.Refine(s.Pool, s.fix, s.miss, goal); err != nil {
			return
		}
		s.correct(&d.dX, dualVector{y: s.fix})
		before := harm
		if harm = measure(); !(harm < before) {
			simd.Axpby(s.fix, -1, s.fix, 0, s.fix)
			s.correct(&d.dX, dualVector{y: s.fix})
			return
		}
		simd.Axpy(1, s.fix, d.dZ.y)
		if harm > before/2 {
			return
		}
	}
}
