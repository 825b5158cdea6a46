package decomposition_test

import (
	"fmt"
	"log"
	"math"

	"github.com/parsdp/parsdp/decomposition"
	"github.com/parsdp/parsdp/sdp"
)

// onSimplex solves a subproblem whose scalars add up to 1, by taking the best one.
func onSimplex(sub decomposition.Subproblem) decomposition.Solver {
	return func(decomposition.Request) (*sdp.Solution, decomposition.Outcome) {
		n, best := sub.Problem.Blocks[0].Order, sdp.Entry{Value: math.Inf(-1)}
		for _, e := range sub.Problem.C { // which has every scalar here
			if e.Value > best.Value {
				best = e
			}
		}
		x := sdp.Symmetric{Form: sdp.Diagonal, Order: n, Values: make([]float64, n)}
		x.Values[best.Row] = 1
		return &sdp.Solution{Y: []float64{best.Value}, X: []sdp.Symmetric{x}}, decomposition.Solved
	}
}

// Two plants each divide their time between two products, and together spend 1.5 on the first.
func Example() {
	x := func(i int, v float64) sdp.Entry { return sdp.Entry{Row: i, Col: i, Value: v} }
	form, err := decomposition.NewForm(nil, &sdp.Problem{
		Blocks: []sdp.Block{{Order: 4, Diagonal: true}},
		C:      sdp.Matrix{x(0, 1), x(1, 5), x(2, 2), x(3, 3)},
		A:      []sdp.Matrix{{x(0, 1), x(1, 1)}, {x(2, 1), x(3, 1)}, {x(0, 1), x(2, 1)}},
		B:      []float64{1, 1, 1.5},
	})
	if err != nil {
		log.Fatal(err)
	}
	r, err := form.Solve(nil, decomposition.Options{NewSolver: onSimplex})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%d pieces, bound %.3f, x = %.2f\n", form.Size().Pieces, r.Y[0]+r.Y[1]+1.5*r.Y[2], r.X[0].Values)
	// Output: 2 pieces, bound 5.000, x = [0.50 0.50 1.00 0.00]
}
