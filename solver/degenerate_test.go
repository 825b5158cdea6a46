package solver_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/parsdp/parsdp/sdp"
	"github.com/parsdp/parsdp/solver"
)

// With five measurements (a'x)² for each unknown, xx' is the only feasible point.
func TestPhaseRetrievalRecoversItsSignal(t *testing.T) {
	const n = 16
	for seed := range uint64(5) {
		rng := rand.New(rand.NewPCG(seed, 1))
		p, x, norm := &sdp.Problem{Blocks: []sdp.Block{{Order: n}}}, make([]float64, n), 0.0
		for i := range x {
			x[i] = rng.NormFloat64()
			p.C, norm = append(p.C, sdp.Entry{Row: i, Col: i, Value: -1}), norm+x[i]*x[i]
		}
		for range 5 * n {
			var square sdp.Matrix
			a, measured := make([]float64, n), 0.0
			for i := range a {
				a[i] = rng.NormFloat64()
				measured += a[i] * x[i]
				for j := range i + 1 {
					square = append(square, sdp.Entry{Row: j, Col: i, Value: a[i] * a[j]})
				}
			}
			p.A, p.B = append(p.A, square), append(p.B, measured*measured)
		}
		wantObjective(t, solveConfirmed(t, p, solver.Options{}), -norm)
	}
}

// X(0,0) = 0 leaves no interior, and the dual optimum of −1 is approached only as y grows without bound.
func TestAnOptimumThatIsNotAttained(t *testing.T) {
	p := &sdp.Problem{
		Blocks: []sdp.Block{{Order: 3}},
		C:      sdp.Matrix{{Row: 0, Col: 1, Value: 1}, {Row: 0, Col: 2, Value: -2}, {Row: 1, Col: 1, Value: -1}, {Row: 2, Col: 2, Value: -3}},
		A:      []sdp.Matrix{{{Row: 0, Col: 0, Value: 1}}, {{Row: 1, Col: 1, Value: 1}, {Row: 2, Col: 2, Value: 1}}},
		B:      []float64{0, 1},
	}
	if r := solveConfirmed(t, p, solver.Options{}); math.Abs(r.DualObjective+1) > 1e-6 {
		t.Errorf("the dual objective is %v, want −1", r.DualObjective)
	}
}

func TestDualScalingOnEdgeCases(t *testing.T) {
	blocks, definite := []sdp.Block{{Order: 2}}, sdp.Matrix{{Value: -3}, {Col: 1, Value: -1}, {Row: 1, Col: 1, Value: -2}}
	opt := solver.Options{Method: solver.MethodDual}
	// C is negative definite, so X = 0 is optimal wherever it is feasible.
	wantObjective(t, solveConfirmed(t, &sdp.Problem{Blocks: blocks, C: definite}, opt), 0)
	wantObjective(t, solveConfirmed(t, &sdp.Problem{Blocks: blocks, C: definite, A: []sdp.Matrix{{{Col: 1, Value: 1}}}, B: []float64{0}}, opt), 0)

	// No y has both 13y ≥ 46 and 5y ≤ 16.
	r, err := solver.Solve(t.Context(), &sdp.Problem{
		Blocks: []sdp.Block{{Order: 2, Diagonal: true}},
		C:      sdp.Matrix{{Value: 46}, {Row: 1, Col: 1, Value: -16}},
		A:      []sdp.Matrix{{{Value: 13}, {Row: 1, Col: 1, Value: -5}}},
		B:      []float64{33},
	}, opt)
	if err != nil || r.Status != solver.DualInfeasible {
		t.Errorf("got %+v, %v", r, err)
	}
}

// The first bound of dual scaling has the smallest gap here, but is not feasible enough.
func TestDualScalingGivesUpAnInfeasibleBound(t *testing.T) {
	p := &sdp.Problem{Blocks: []sdp.Block{{Order: 1}}, C: sdp.Matrix{{Value: -7}}, A: []sdp.Matrix{{{Value: -3}}}, B: []float64{-3}}
	wantObjective(t, solveConfirmed(t, p, solver.Options{Method: solver.MethodDual}), -7)
}
