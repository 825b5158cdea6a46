package primaldual

import (
	"math"

	"github.com/parsdp/parsdp/internal/run"
	"github.com/parsdp/parsdp/rank"
	"github.com/parsdp/parsdp/schur"
	"github.com/parsdp/parsdp/sdp"
	"github.com/parsdp/parsdp/simd"
	"github.com/parsdp/parsdp/solver/internal/cone"
	"github.com/parsdp/parsdp/solver/internal/ipm"
	"github.com/parsdp/parsdp/solver/internal/verify"
)

const (
	// A warm start moves Z inside by liftMargin times what makes it definite,
	// which is found to within a factor of liftGrowth, in at most maxLifts tries.
	liftGrowth, liftMargin, maxLifts = 2, 1.5, 200
	// The tolerance stays between these: a looser one leaves X too infeasible, and rounding forbids a tighter one.
	loosestTolerance, tightestTolerance = 1e-2, 1e-10
	// usableError is what a solve that stalls may leave.
	usableError = 1e-5
	// rayError is what a certificate may have, so that it passes in the user's problem too.
	rayError = 1e-9
)

// Claim is what a solve of a Series found.
type Claim int

// The claims.
const (
	Nothing    Claim = iota
	Solved           // Z = A'y − C is definite, with no residual
	Infeasible       // y is a ray
	Unbounded        // X is a ray
)

// Series solves a problem whose C changes its values in place between solves.
// A solve reuses the set-up and the storage, and no other state.
type Series struct {
	solver *Solver
	inward []float64 // A'inward ⪰ I, or nil
	traces []float64 // of the constraints
	claim  Claim
	point  *sdp.Solution
}

// NewSeries sets the method up. The strategy must not be schur.Auto.
func NewSeries(pool *rank.Pool, p *sdp.Problem, inward []float64, strategy schur.Strategy) (*Series, error) {
	r := &Series{inward: inward, traces: tracesOf(p)}
	var err error
	r.solver, err = New(&ipm.Task{Env: run.Silent(pool), Problem: p, Schur: strategy, Judge: r}, cone.Storage{})
	return r, err
}

// Bytes estimates the memory that the series holds once it has solved.
func (r *Series) Bytes() int64 {
	_, bytes := r.solver.Estimate()
	return bytes
}

func trace(a sdp.Matrix) (sum float64) {
	for _, e := range a {
		if e.Row == e.Col {
			sum += e.Value
		}
	}
	return sum
}

// Solve solves to a duality gap of gap, or to that relative one. It starts near
// last, a solution for an earlier C, which it overwrites and which may be nil.
func (r *Series) Solve(last *sdp.Solution, gap, relative float64) (*sdp.Solution, Claim) {
	s := r.solver
	s.Units = ipm.UnitsOf(s.Problem)
	if last != nil {
		value := s.Problem.C.Dot(last.X)
		gap /= s.Units.Size(value, value)
	}
	s.Tolerance = min(loosestTolerance, max(gap, relative, tightestTolerance))
	defer func() { r.point = nil }()
	s.style, s.norms = 0, s.Units.Norms(s.Problem)
	if s.Call(cone.Block.Allocate); s.Pool.Err() != nil {
		return nil, Nothing
	}
	if r.startNear(last) && r.follow() {
		return r.point, r.claim
	}
	for s.style = range s.styles {
		if s.Pool.Err() == nil && s.start(nil) && r.follow() {
			return r.point, r.claim
		}
	}
	return nil, Nothing
}

// follow iterates from the current point, and reports whether there is a claim.
func (r *Series) follow() bool {
	s := r.solver
	s.system.SetHistory(schur.History{})
	s.progress, r.claim = ipm.NewProgress(s.Task), Nothing
	stop, _ := s.follow() // only a checkpoint can fail
	if stop == run.Stalled && s.keptZ.Tau == 0 && s.progress.Best() <= usableError && s.Pool.Err() == nil {
		r.point, r.claim = s.best(), Solved
	}
	return r.claim != Nothing
}

// startNear moves the last solution inside, as far as the change of C demands:
// Z along inward or the identity, and X towards a multiple of the identity.
// Without a last solution it moves zero.
func (r *Series) startNear(last *sdp.Solution) bool {
	s, p := r.solver, r.solver.Problem
	from := cone.Dual{Y: make([]float64, len(p.B))}
	lift, mean := cone.Dual{Y: r.inward}, 0.0 // mean·I is about as large as a feasible X
	if s.Weight = 1; r.inward != nil {
		mean = simd.Dot(p.B, r.inward) / simd.Dot(r.traces, r.inward)
	} else if last != nil {
		lift, mean = cone.Dual{Y: from.Y, Tau: 1}, traceOf(last.X)/s.Order
	}
	if !(mean > 0) || !s.Start(nil, mean) {
		return false
	}
	traceAt := func(z cone.Dual) float64 { return simd.Dot(r.traces, z.Y) + z.Tau*s.Order }
	length := ipm.Frobenius(p.C) + s.Tolerance
	if last != nil {
		value := p.C.Dot(last.X)
		from.Y, length = last.Y, s.Tolerance*s.Units.Size(value, value)/(mean*traceAt(lift))/liftGrowth
	}
	if length = r.lift(from, lift, length); length == 0 {
		return false
	}
	if last != nil {
		// Moving X adds about as much to the gap as moving Z has.
		blend := min(1, length*traceAt(lift)/(traceAt(s.z)-trace(p.C)))
		for _, x := range last.X {
			simd.Axpby(x.Values, 1-blend, x.Values, 0, x.Values)
		}
		if !s.Start(last.X, blend*mean) {
			return false
		}
	}
	s.Accept(&s.x)
	return s.Pool.Err() == nil
}

// lift moves the dual point along a direction, by at least length, until Z is
// well inside. It returns how far, or zero if it cannot.
func (r *Series) lift(from, along cone.Dual, length float64) float64 {
	s := r.solver
	definite := func(length float64) bool {
		s.z.Set(from, length, along)
		return s.SetSlack(s.z)
	}
	for k := 0; k < maxLifts && s.Pool.Err() == nil; k, length = k+1, length*liftGrowth {
		if definite(length) && definite(liftMargin*length) {
			return liftMargin * length
		}
	}
	return 0
}

func traceOf(blocks []sdp.Symmetric) (sum float64) {
	for k := range blocks {
		for i := range blocks[k].Order {
			sum += blocks[k].At(i, i)
		}
	}
	return sum
}

func (r *Series) accept(point *sdp.Solution, claim Claim, ok bool) bool {
	if ok {
		r.point, r.claim = point, claim
	}
	return ok
}

// Optimal accepts a point whose objective is a true bound.
func (r *Series) Optimal(point *sdp.Solution) bool {
	return r.accept(point, Solved, r.solver.z.Tau == 0)
}

// PrimalRay accepts a proof that there is no feasible X.
func (r *Series) PrimalRay(point *sdp.Solution) bool {
	e, err := verify.PrimalInfeasibility(r.solver.Pool, r.solver.Problem.Canonical(), point)
	return r.accept(point, Infeasible, err == nil && e <= rayError)
}

// DualRay accepts a proof that there is no feasible y.
func (r *Series) DualRay(point *sdp.Solution) bool {
	e, err := verify.DualInfeasibility(r.solver.Pool, r.solver.Problem.Canonical(), point)
	return r.accept(point, Unbounded, err == nil && e <= math.Sqrt(rayError))
}
