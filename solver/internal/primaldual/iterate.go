package primaldual

import (
	"math"

	"github.com/parsdp/parsdp/sdp"
	"github.com/parsdp/parsdp/simd"
	"github.com/parsdp/parsdp/solver/internal/cone"
	"github.com/parsdp/parsdp/solver/internal/ipm"
)

const (
	// A step that the factorisation rejects is shortened by backtrack, at most maxBacktracks times.
	backtrack     = 0.85
	maxBacktracks = 30
)

// iterate is the current point, as far as the blocks do not hold it.
type iterate struct {
	x        cone.Image
	z, trial cone.Dual
	keptZ    cone.Dual
	residual []float64 // b − A(X)
	gap      float64   // X•Z
	norms    []float64 // of the constraints
	measures ipm.Measures
}

func newIterate(m int) iterate {
	v := func() []float64 { return make([]float64, m) }
	return iterate{x: cone.Image{A: v()}, z: cone.Dual{Y: v()}, trial: cone.Dual{Y: v()}, keptZ: cone.Dual{Y: v()}, residual: v()}
}

func (s *Solver) measurePoint() {
	b, now := s.Problem.B, &s.measures
	simd.Axpby(s.residual, 1, b, -1, s.x.A)
	s.gap = s.x.Pair(s.z) - s.x.C
	now.Primal, now.Dual, now.Gap = s.x.C, simd.Dot(b, s.z.Y), s.gap
	now.PrimalError, now.DualError = s.Units.PrimalError(s.residual), s.z.Tau*s.Weight*s.Units.Identity(s.Problem.Blocks)
	now.Rounding = s.Units.Rounding(s.z.Y, s.norms)
	now.Image = math.Sqrt(simd.Dot(s.x.A, s.x.A))
}

func (s *Solver) keep() {
	s.Uncancelled().Call(cone.Block.Keep)
	s.keptZ.Set(s.z, 0, s.z)
}

func (s *Solver) current() *sdp.Solution { return s.Export(cone.Current, 1, s.z) }
func (s *Solver) best() *sdp.Solution    { return s.Export(cone.Kept, 1, s.keptZ) }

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
	defer s.Clock.Phase(ipm.PhaseFactor)()
	d := &s.chosen
	primal := s.shorten(d.primal, s.Propose)
	dual := s.shorten(d.dual, func(alpha float64) bool {
		s.trial.Set(s.z, alpha, d.dZ)
		return s.SetSlack(s.trial)
	})
	if primal == 0 || dual == 0 {
		return false
	}
	s.z, s.trial = s.trial, s.z
	s.Accept(&s.x)
	s.measures.PrimalStep, s.measures.DualStep, s.measures.Note = primal, dual, s.system.String()
	return s.Pool.Err() == nil
}
