package decomposition

import (
	"github.com/parsdp/parsdp/rank"
	"github.com/parsdp/parsdp/sdp"
)

// Subproblem is one piece with its local constraints.
type Subproblem struct {
	// Problem is canonical, except that C may list zeros. Between solves the
	// values of C change in place, and nothing else does.
	Problem *sdp.Problem
	// Inward has A'Inward ⪰ I, so adding it to y makes Z more definite. It is nil
	// if the constraints do not plainly bound the piece.
	Inward []float64
	// Pool is for this subproblem's use during a solve.
	Pool *rank.Pool
}

// Solver solves one subproblem, again and again. Solvers of different
// subproblems run at the same time. A result must depend on the request and the
// problem alone, or a run's bits will depend on its ranks and its checkpoints.
type Solver func(Request) (*sdp.Solution, Outcome)

// Request is one call of a Solver.
type Request struct {
	// Start has X and y of the last solution, or is nil. The solver may overwrite it.
	Start *sdp.Solution
	// The duality gap may be the larger of Gap and Relative times 1 + |C•X| + |b'y|.
	Gap, Relative float64
}

// Outcome says what a Solver has returned.
type Outcome int

// The outcomes.
const (
	// Solved has y with A'y − C ⪰ 0, and a nearly feasible X in Dense and Diagonal blocks.
	Solved Outcome = iota
	// Infeasible has y with b'y < 0 and A'y ⪰ 0.
	Infeasible
	// Unbounded and Failed have no solution.
	Unbounded
	Failed
)
