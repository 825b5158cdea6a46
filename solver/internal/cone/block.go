package cone

import (
	"errors"

	"github.com/parsdp/parsdp/cholesky"
	"github.com/parsdp/parsdp/internal/archive"
	"github.com/parsdp/parsdp/lanczos"
	"github.com/parsdp/parsdp/rank"
	"github.com/parsdp/parsdp/schur"
	"github.com/parsdp/parsdp/sdp"
)

// Combination is the matrix A'Y + Shift·I of one block. A nil Y is zero.
type Combination struct {
	Y     []float64
	Shift float64
}

// Costs estimates vector operations and memory.
type Costs struct {
	Iteration float64 // of the primal-dual method
	Product   float64 // one call
	Invert    float64 // SetSlack, Linearize and DualStep
	// Bytes is for the primal-dual method, and DualBytes for one that only mirrors X.
	Bytes, DualBytes int64
}

func (c *Costs) add(d Costs) {
	*c = Costs{c.Iteration + d.Iteration, c.Product + d.Product, c.Invert + d.Invert, c.Bytes + d.Bytes, c.DualBytes + d.DualBytes}
}

// Primal names one of a block's primal matrices.
type Primal int

// The primal matrices.
const (
	Current   Primal = iota // X
	Kept                    // the X saved by Keep
	Direction               // dX
)

// Block holds the matrix variables X, Z and dX of one block. sym(G) is
// (G + G')/2, and "reports A(G)" means that the block sets its slots of terms,
// as in operator.Block.Apply.
//
// Different blocks run at the same time, and so may PrimalStep and DualStep of one block.
type Block interface {
	Costs() Costs
	// Allocate comes before all that follows. A second call does nothing.
	Allocate(w *Worker)

	// Start proposes X = scale·I + x, where x may be nil.
	Start(w *Worker, x *sdp.Symmetric, scale float64) (definite bool)
	// Propose proposes X + alpha·dX.
	Propose(w *Worker, alpha float64) (definite bool)
	// Accept makes the last proposal X, and reports A(X), with its trace and C•X.
	Accept(w *Worker, terms []float64) (trace, objective float64)
	// SetSlack makes Z = s − C.
	SetSlack(w *Worker, s Combination) (definite bool)
	// LogDet returns the logarithm of the determinant of Z.
	LogDet() float64
	// Mirror is Accept for X = Z⁻¹, after Linearize. The block then takes no more proposals.
	Mirror(w *Worker, terms []float64) (trace, objective float64)

	// Linearize reports A(Z⁻¹), and returns the operands of the Schur complement.
	Linearize(w *Worker, terms []float64) schur.Operands
	// Product reports A(X·s·Z⁻¹).
	Product(w *Worker, terms []float64, s Combination)
	// Curvature sets K = dX·dZ·Z⁻¹ and reports A(K).
	Curvature(w *Worker, terms []float64, dZ Combination)
	// Direct sets dX = mu·Z⁻¹ − X − sym(X·dZ·Z⁻¹), less sym(K) if curved.
	Direct(w *Worker, dZ Combination, mu float64, curved bool)
	// Correct subtracts sym(X·s·Z⁻¹) from dX.
	Correct(w *Worker, s Combination)
	// MeasureDirection reports A(dX), with its trace and C•dX.
	MeasureDirection(w *Worker, terms []float64) (trace, objective float64)
	// Stash saves dX, and Unstash goes back to it.
	Stash(w *Worker)
	Unstash(w *Worker)

	// PrimalStep and DualStep estimate the longest step, up to limit, that keeps X or Z semidefinite.
	PrimalStep(w *Worker, limit float64) float64
	DualStep(w *Worker, dZ Combination, limit float64) float64

	// Keep saves X as the best so far.
	Keep(w *Worker)
	// Export returns a primal matrix, and Z = s − C, in storage of their own.
	Export(w *Worker, which Primal, s Combination) (x, z sdp.Symmetric)
	// List shows X and the kept X to an archive. Reading proposes that X.
	List(w *Worker, a *archive.Archive)
}

// ErrNotInterior reports an archive whose point is not inside the cone.
var ErrNotInterior = errors.New("the saved point is not positive definite")

// Worker is where a block's method runs.
type Worker struct {
	// Pool has one worker, unless the block is large enough to have them all.
	Pool    *rank.Pool
	lanczos lanczos.Workspace
	vector  []float64
	factors [smallOrder + 1]*cholesky.Dense
	inverse []float64
}

// stepTolerance is the relative error allowed in a step length. Steps stop short
// of the boundary by more than the error that this leaves in practice.
const stepTolerance = 0.02

// Triangular is a Cholesky factor L.
type Triangular interface {
	Forward(pool *rank.Pool, x []float64)
	Backward(pool *rank.Pool, x []float64)
}

// Step estimates the largest alpha up to limit for which LL' + alpha·D of order
// n is semidefinite.
func (w *Worker) Step(n int, l Triangular, d func(pool *rank.Pool, dst, x []float64), limit float64) float64 {
	if len(w.vector) < n {
		w.vector = make([]float64, n)
	}
	t := w.vector[:n]
	value, residual := w.lanczos.Smallest(n, func(dst, x []float64) {
		copy(t, x)
		l.Backward(w.Pool, t)
		d(w.Pool, dst, t)
		l.Forward(w.Pool, dst)
	}, lanczos.Stop{Tolerance: stepTolerance, Scale: 1 / limit, MaxSteps: 60})
	if value -= residual / 4; !(value < 0) {
		return limit
	}
	return min(limit, -1/value)
}
