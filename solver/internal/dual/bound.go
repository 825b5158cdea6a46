package dual

import (
	"slices"

	"github.com/parsdp/parsdp/internal/run"
	"github.com/parsdp/parsdp/sdp"
	"github.com/parsdp/parsdp/simd"
	"github.com/parsdp/parsdp/solver/internal/cone"
	"github.com/parsdp/parsdp/solver/internal/ipm"
)

const (
	// boundMargin is the largest eigenvalue of Z⁻¹dZ that is accepted for a bound.
	// X is semidefinite up to 1, but the eigenvalue is an estimate.
	boundMargin = 0.93
	// farthestBound is how far past the nearest t a bound is looked for.
	farthestBound = 8
	// A certificate is looked for at rayShare of the t that matters to the step, and
	// taken if C•X is rayGain times X•Z, which rounding cannot fake.
	rayShare, rayGain = 1e-10, 1
	// harmShare is the part of the tolerance that the error in forming X may take.
	harmShare = 0.2
)

// bound is the best primal point so far, as the means to form it.
type bound struct {
	at cone.Dual
	dy []float64
	t  float64 // zero until there is one
	x  cone.Image
	// central says that the current point is near enough to the path to give a bound.
	central bool
}

func (b *bound) found() bool { return b.t > 0 }

// excess estimates the largest eigenvalue of Z⁻¹dZ for the Newton step of t. It is convex in t.
func (s *Solver) excess(t float64) float64 {
	const limit = 10
	defer s.Clock.Phase(ipm.PhaseStep)()
	s.aim(t, -1)
	return 1 / s.DualStep(s.dZ, limit)
}

// raiseBound looks for the largest t that gives a semidefinite X. While τ must
// still fall, it first tries a t so small that X would prove that it cannot.
func (s *Solver) raiseBound() {
	t := s.nearest()
	if ray := rayShare * s.unit(); s.infeasible() {
		if x, gap := s.primalAt(ray); gap > 0 && x.C > rayGain*gap && s.excess(ray) < boundMargin {
			s.setBound(ray)
			return
		}
	}
	low := s.excess(t)
	if s.central = low < boundMargin; !s.central {
		return
	}
	far := farthestBound*t + s.unit()
	if high := s.excess(far); high < boundMargin {
		t = far
	} else {
		t += (far - t) * (boundMargin - low) / (high - low)
	}
	if x, gap := s.primalAt(t); gap > 0 && (!s.found() || s.infeasible() || s.x.Pair(s.z) <= s.x.C || s.shortfall(&x) < s.shortfall(&s.x)) {
		s.setBound(t)
	}
}

// primalAt returns the image of the X that the Newton step for t gives, and X•Z.
// The image lasts until rhs is next used.
func (s *Solver) primalAt(t float64) (x cone.Image, gap float64) {
	s.aim(t, 1)
	x = cone.Image{A: s.rhs, D: (s.inverse.D - simd.Dot(s.shifting, s.dZ.Y)) / t}
	for i, b := range s.Problem.B {
		x.A[i] = b + s.rho[i]*(s.z.Y[i]+s.dZ.Y[i])/t
	}
	gap = (s.Order - simd.Dot(s.inverse.A, s.dZ.Y)) / t
	x.C = x.Pair(s.z) - gap
	return x, gap
}

func (s *Solver) setBound(t float64) {
	x, _ := s.primalAt(t)
	s.at.Set(s.z, 0, s.z)
	copy(s.dy, s.dZ.Y)
	copy(s.x.A, x.A)
	s.bound.t, s.x.D, s.x.C = t, x.D, x.C
}

// shortfall returns the larger of the relative gap and the primal error of a bound.
func (s *Solver) shortfall(x *cone.Image) float64 {
	residual := make([]float64, len(x.A))
	simd.Axpby(residual, 1, x.A, -1, s.Problem.B)
	return max((x.Pair(s.z)-x.C)/s.Units.Size(s.x.C, simd.Dot(s.Problem.B, s.z.Y)), s.Units.PrimalError(residual))
}

// point forms the X of the bound, and returns it with the current dual point.
// X is zero if there is no bound, or no time to form it.
func (s *Solver) point() *sdp.Solution {
	defer s.Clock.Phase("recover X")()
	pool := s.Pool.WithGrace(run.Grace)
	if s.found() && s.formX(s.Alone(pool)) && pool.Err() == nil {
		s.system.Release() // for the check
		s.displaced = true
		return s.Export(cone.Direction, 1/s.bound.t, s.z)
	}
	return s.Export(cone.Kept, 0, s.z) // which this method leaves zero
}

// formX sets dX to t times the X of the bound.
func (s *Solver) formX(v *cone.Variables) bool {
	if !s.visit(v, s.at) {
		return false
	}
	if !slices.Equal(s.at.Y, s.z.Y) || s.displaced {
		s.updateSystem()
		s.displaced = true
	}
	t, m := s.bound.t, len(s.dy)
	x, dy, target := cone.Image{A: make([]float64, m)}, slices.Clone(s.dy), make([]float64, m)
	v.Direct(&x, cone.Dual{Y: dy}, 2, false) // Z⁻¹ − Z⁻¹·dZ·Z⁻¹
	if s.Pool.Err() == nil {
		size := s.Units.Size(s.x.C, simd.Dot(s.Problem.B, s.z.Y))
		harm := func(miss []float64) float64 { return s.Units.Harm(miss, s.z.Y, size) / t }
		simd.Axpby(target, t, s.x.A, 0, s.x.A)
		s.Refine(v, s.system, &x, dy, target, harm, harmShare*max(s.Tolerance, (s.x.Pair(s.z)-s.x.C)/size))
	}
	return true
}
