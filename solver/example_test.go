package solver_test

import (
	"context"
	"fmt"
	"log"

	"github.com/parsdp/parsdp/sdp"
	"github.com/parsdp/parsdp/solver"
)

// The largest eigenvalue of C is the maximum of C•X over X ⪰ 0 with trace 1.
func ExampleSolve() {
	problem := &sdp.Problem{
		Blocks: []sdp.Block{{Order: 2}},
		C:      sdp.Matrix{{Row: 0, Col: 0, Value: 2}, {Row: 0, Col: 1, Value: 1}, {Row: 1, Col: 1, Value: 2}},
		A:      []sdp.Matrix{{{Row: 0, Col: 0, Value: 1}, {Row: 1, Col: 1, Value: 1}}},
		B:      []float64{1},
	}
	result, err := solver.Solve(context.Background(), problem, solver.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s: %.4f, with X(0,1) = %.4f\n", result.Status, result.PrimalObjective, result.Solution.X[0].At(0, 1))
	// Output: optimal: 3.0000, with X(0,1) = 0.5000
}
