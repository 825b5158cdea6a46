package primaldual

import (
	"math"

	"github.com/parsdp/parsdp/sdp"
	"github.com/parsdp/parsdp/simd"
	"github.com/parsdp/parsdp/solver/internal/ipm"
)

const (
	// A step that the factorisation rejects is shortened by backtrack, at most maxBacktracks times.
	backtrack     = 0.85
	maxBacktracks = 30
)

// iterate is the current point, as far as the blocks do not hold it.
type iterate struct {
	x           image
	z, trial    dualVector
	keptZ       dualVector
	residual    []float64 // b − A(X)
	gap         float64   // X•Z
	unitDualErr float64   // DIMACS error 3 at τ = 1
	norms       []float64 // of the constraints
	measures    ipm.Measures
}

func newIterate(m int) iterate {
	v := func() []float64 { return make([]float64, m) }
	return iterate{x: image{a: v()}, z: dualVector{y: v()}, trial: dualVector{y: v()}, keptZ: dualVector{y: v()}, residual: v()}
}

func (s *Solver) measurePoint() {
	b, now := s.Problem.B, &s.measures
	simd.Axpby(s.residual, 1, b, -1, s.x.a)
	s.gap = s.x.pair(s.z) - s.x.c
	now.Primal, now.Dual, now.Gap = s.x.c, simd.Dot(b, s.z.y), s.gap
	now.PrimalError, now.DualError = s.Units.PrimalError(s.residual), s.z.tau*s.unitDualErr
	now.Rounding = s.Units.Rounding(s.z.y, s.norms)
	now.Image = math.Sqrt(simd.Dot(s.x.a, s.x.a))
}

func (s *Solver) keep() {
	s.uncancelled().each(func(w *Worker, k int) { s.blocks[k].Keep(w) })
	s.keptZ.set(s.z, 0, s.z)
}

func (s *Solver) current() *sdp.Solution { return s.export(false, s.z) }
func (s *Solver) best() *sdp.Solution    { return s.export(true, s.keptZ) }

// set makes v = from + alpha·d.
func (v *dualVector) set(from dualVector, alpha float64, d dualVector) {
	simd.Axpby(v.y, alpha, d.y, 1, from.y)
	v.tau = from.tau + alpha*d.tau
}

// shorten returns the first of alpha and its reductions that definite accepts, or zero.
func (s *Solver) shorten(alpha float64, definite func(alpha float64) bool) float64 {
	for range maxBacktracks {
		if definite(alpha) {
			return alpha
		}
		if alpha *= backtrack; s.Pool.Err() != nil {
			break
		}
	}
	return 0
}

// move takes the step, and reports whether there is a new point.
func (s *Solver) move() bool {
	defer s.Clock.Phase(phaseFactor)()
	d := &s.chosen
	primal := s.shorten(d.primal, s.propose)
	dual := s.shorten(d.dual, func(alpha float64) bool {
		s.trial.set(s.z, alpha, d.dZ)
		return s.setSlack(s.trial)
	})
	if primal == 0 || dual == 0 {
		return false
	}
	s.z, s.trial = s.trial, s.z
	s.measure(&s.x, Block.Accept)
	s.measures.PrimalStep, s.measures.DualStep, s.measures.Note = primal, dual, s.system.String()
	return s.Pool.Err() == nil
}
