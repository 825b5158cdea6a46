// Package dual is the dual-scaling method. It follows the minimisers of
//
//	f(y) = t·b'y − log det Z + ½ Σ ρ_i y_i²
//
// as t grows. The last term is tiny; it keeps y finite where the primal has no
// interior. The Newton step dy of f also gives a primal point,
//
//	X = (Z⁻¹ − Z⁻¹·dZ·Z⁻¹)/t,    with    A(X) = b + ρ(y + dy)/t,
//
// which is semidefinite exactly when Z − dZ is. Its objective is a lower bound
// that takes no matrix to compute, so X is formed only at the end. Each t is set
// by the gap to that bound, which makes the step one of potential reduction.
// τ and D are as in package ipm.
package dual

import (
	"math"
	"slices"

	"github.com/parsdp/parsdp/internal/archive"
	"github.com/parsdp/parsdp/internal/run"
	"github.com/parsdp/parsdp/schur"
	"github.com/parsdp/parsdp/sdp"
	"github.com/parsdp/parsdp/simd"
	"github.com/parsdp/parsdp/solver/internal/cone"
	"github.com/parsdp/parsdp/solver/internal/ipm"
)

const (
	// A solve takes about easyIterations if the constraints bound the diagonal
	// of X, which makes the dual feasible at once, and do not tie it to the rest.
	// Otherwise it takes about hardIterations.
	// Each has about typicalSteps, which factor and invert Z.
	easyIterations, hardIterations = 9, 35
	typicalSteps                   = 6
	// roughPenalty is for the iterations that correctors would have saved, had M been factored from the start.
	roughPenalty = 2
	// A damped Newton step above usefulStep lowers f enough to count as progress.
	usefulStep   = 0.02
	stateVersion = 1
)

// Solver is the method, set up for one task.
type Solver struct {
	*ipm.Task
	*cone.Variables
	system   *schur.System
	progress *ipm.Progress

	z, trial cone.Dual
	t        float64
	inverse  cone.Image // of Z⁻¹
	logDet   float64
	reach    float64   // the size of A'y at which the last term of f starts to matter
	rho      []float64 // of f
	norms    []float64 // for Units.Rounding
	pace     float64   // by how much an iteration aims to lower the gap
	step     float64   // the length of the last Newton step

	newton
	bound
	history
}

// New plans the solve. It allocates no matrix yet.
func New(task *ipm.Task, storage cone.Storage) (s *Solver, err error) {
	v := func() []float64 { return make([]float64, len(task.Problem.B)) }
	s = &Solver{Task: task, z: cone.Dual{Y: v()}, trial: cone.Dual{Y: v()}, inverse: cone.Image{A: v()}, rho: v()}
	s.newton = newton{objective: v(), centring: v(), shifting: v(), rhs: v(), dZ: cone.Dual{Y: v()}}
	s.bound = bound{at: cone.Dual{Y: v()}, dy: v(), x: cone.Image{A: v()}}
	if s.Variables, err = cone.New(task.Pool, task.Problem, storage); err != nil {
		return nil, err
	}
	if s.system, err = task.NewSystem(s.Variables, s.Costs.DualBytes); err != nil {
		return nil, err
	}
	return s, nil
}

// Estimate returns the vector operations and the bytes of a typical solve.
func (s *Solver) Estimate() (cost float64, bytes int64) {
	system := s.system.Estimate()
	if cost = system.Cost; system.Unfactored {
		cost *= roughPenalty
	}
	iterations := float64(hardIterations)
	if IsEasy(s.Problem) {
		iterations = easyIterations
	}
	return iterations*(cost+typicalSteps*s.Costs.Invert) + 3*s.Costs.Product, system.Bytes + s.Costs.DualBytes
}

// IsEasy reports whether the method can be expected to take as few iterations as the primal-dual one.
func IsEasy(p *sdp.Problem) bool { return ipm.BoundsDiagonal(p) && !slices.ContainsFunc(p.A, isMixed) }

// isMixed reports whether a has entries both on and off the diagonal.
func isMixed(a sdp.Matrix) bool {
	return slices.ContainsFunc(a, func(e sdp.Entry) bool { return (e.Row == e.Col) != (a[0].Row == a[0].Col) })
}

// Solve runs the method.
func (s *Solver) Solve() (ipm.Outcome, error) {
	s.progress, s.norms, s.step = ipm.NewProgress(s.Task), s.Units.Norms(s.Problem), math.NaN()
	s.Uncancelled().Call(cone.Block.Allocate)
	if s.Resume != nil {
		if err := archive.Read(s.Resume, s.list); err != nil {
			return ipm.Outcome{}, err
		}
	} else if !s.start() {
		return s.progress.Outcome(run.Stalled, nil), nil
	}
	stop, err := s.follow()
	return s.progress.Outcome(stop, s.point), err
}

func (s *Solver) follow() (run.Stop, error) {
	for {
		if err := s.Save(s.list); err != nil || !s.solveNewton() {
			return run.Stalled, err
		}
		s.raiseBound()
		s.progress.Record(s.measures())
		if stop := s.progress.Assess(s.point); stop != run.Running {
			return stop, nil
		}
		s.chooseTarget()
		if !s.move() {
			return run.Stalled, nil
		}
	}
}

const (
	// firstReach is reach in multiples of the size of the data. It grows by
	// reachGrowth whenever Σ ρ_i y_i² grows past a small share of the order of Z.
	firstReach  = 1e3
	reachGrowth = 10
	// A warm start is moved inside by warmMargin of a cold one, and by
	// warmGrowth times more until it is interior.
	warmMargin = 1e-6
	warmGrowth = 10
)

func (s *Solver) start() bool {
	_, s.Weight = s.DataScale(s.Variables)
	s.pace = greatestPace
	s.setReach(firstReach * s.Weight)
	if s.Initial != nil {
		copy(s.z.Y, s.Initial.Y)
		for s.z.Tau = warmMargin; s.z.Tau < 1 && s.Pool.Err() == nil; s.z.Tau *= warmGrowth {
			if s.visit(s.Variables, s.z) {
				return true
			}
		}
		clear(s.z.Y)
	}
	if y := ipm.DominantPoint(s.Problem); y != nil && s.visit(s.Variables, cone.Dual{Y: y}) {
		s.z = cone.Dual{Y: y}
		return true
	}
	s.z.Tau = 1
	return s.visit(s.Variables, s.z)
}

func (s *Solver) setReach(reach float64) {
	s.reach = reach
	for i, a := range s.Problem.A {
		s.rho[i] = math.Pow(ipm.Frobenius(a)/reach, 2)
	}
	s.system.SetDiagonal(s.rho)
}

// spread returns Σ ρ_i y_i².
func (s *Solver) spread(y []float64) float64 {
	sum := 0.0
	for i, v := range y {
		sum += s.rho[i] * v * v
	}
	return sum
}

// visit factors and inverts the Z of a point, and reports whether it is interior.
func (s *Solver) visit(v *cone.Variables, z cone.Dual) bool {
	defer s.Clock.Phase(ipm.PhaseFactor)()
	if !v.SetSlack(z) {
		return false
	}
	s.logDet = v.LogDet()
	v.Mirror(&s.inverse)
	return true
}

func (s *Solver) dualError() float64 { return s.z.Tau * s.Weight * s.Units.Identity(s.Problem.Blocks) }

func (s *Solver) measures() ipm.Measures {
	b, x := s.Problem.B, &s.x
	simd.Axpby(s.rhs, 1, x.A, -1, b)
	now := ipm.Measures{
		Primal: x.C, Dual: simd.Dot(b, s.z.Y), Gap: x.Pair(s.z) - x.C, Image: math.Sqrt(simd.Dot(x.A, x.A)),
		PrimalError: s.Units.PrimalError(s.rhs), DualError: s.dualError(),
		Rounding: s.Units.Rounding(s.z.Y, s.norms), PrimalStep: math.NaN(), DualStep: s.step, Note: s.system.String(),
	}
	if !s.found() { // X is zero, and the gap is that of the central path
		now.Gap, now.Centring = s.Order/s.nearest(), !s.infeasible() && s.step > usefulStep && s.step < 1
	}
	return now
}

// list shows the state between two iterations to an archive.
func (s *Solver) list(a *archive.Archive) {
	a.Same("version", stateVersion)
	a.Float(&s.Weight, &s.t, &s.reach, &s.step, &s.pace, &s.bound.t, &s.x.D, &s.x.C)
	a.Floats(s.dy, s.x.A)
	s.z.List(a)
	s.at.List(a)
	s.progress.List(a)
	s.ListSystem(a, s.system)
	if a.Reading() && a.Err() == nil {
		if s.setReach(s.reach); !s.visit(s.Variables, s.z) {
			a.Fail(cone.ErrNotInterior)
		}
	}
}
