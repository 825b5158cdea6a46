package primaldual

import (
	"github.com/parsdp/parsdp/cholesky"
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

// Block holds the matrix variables X, Z and dX of one block. sym(G) is
// (G + G')/2, and "reports A(G)" means that the block sets its slots of terms,
// as in operator.Block.Apply.
//
// Different blocks run at the same time, and so do PrimalStep and DualStep of one block.
type Block interface {
	// Costs estimates the vector operations of an iteration and of one Product, and the memory.
	Costs() (iteration, product float64, bytes int64)

	// Start proposes X = scale·I + x, where x may be nil. The first call
	// allocates; a later one leaves the kept X alone.
	Start(w *Worker, x *sdp.Symmetric, scale float64) (definite bool)
	// Propose proposes X + alpha·dX.
	Propose(w *Worker, alpha float64) (definite bool)
	// Accept makes the last proposal X, and reports A(X), with its trace and C•X.
	Accept(w *Worker, terms []float64) (trace, objective float64)
	// SetSlack makes Z = s − C.
	SetSlack(w *Worker, s Combination) (definite bool)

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
	// Export returns the saved X or the current one, and Z = s − C, in storage of their own.
	Export(w *Worker, kept bool, s Combination) (x, z sdp.Symmetric)
}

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
// n is semidefinite. It uses no other worker.
func (w *Worker) Step(n int, l Triangular, d lanczos.Operator, limit float64) float64 {
	if len(w.vector) < n {
		w.vector = make([]float64, n)
	}
	t := w.vector[:n]
	value, residual := w.lanczos.Smallest(n, func(dst, x []float64) {
		copy(t, x)
		l.Backward(nil, t)
		d(dst, t)
		l.Forward(nil, dst)
	}, lanczos.Stop{Tolerance: stepTolerance, Scale: 1 / limit, MaxSteps: 60})
	if value -= residual / 4; !(value < 0) {
		return limit
	}
	return min(limit, -1/value)
}
