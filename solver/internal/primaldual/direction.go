package primaldual

// correctorGain is how much longer a corrector must make the steps for another to be tried.
const correctorGain = 0.02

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

// findDirection sets chosen, and reports whether it could.
func (s *Solver) findDirection() bool {
	defer s.Clock.Phase(phaseDirection)()
	s.prepare()
	clear(s.chosen.dZ.y)
	if !s.aimAt(target{primal: 1, dual: 1}) {
		return false
	}
	s.findSteps(1)
	aim, fraction := s.centre()
	if !s.aimAt(aim) {
		return false
	}
	s.refine(aim)
	s.findSteps(fraction)
	for k := 1; k < s.style.correctors && !s.system.Iterative() && s.correctAgain(aim, fraction); {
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
			return gain > correctorGain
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
