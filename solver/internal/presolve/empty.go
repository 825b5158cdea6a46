package presolve

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/parsdp/parsdp/sdp"
)

// negligibleSide is the share of 1 + max|b| up to which the right-hand side of
// an empty row is taken for a rounding error of the model's author.
const negligibleSide = 1e-15

// rowSubset drops rows that constrain nothing. Their y is zero.
type rowSubset struct {
	kept []int
	rows int // before the step
}

func (s rowSubset) restore(sol sdp.Solution, _ bool) sdp.Solution {
	sol.Y = scatter(sol.Y, s.kept, s.rows)
	return sol
}

func (s rowSubset) project(sol sdp.Solution) sdp.Solution {
	sol.Y = gather(sol.Y, s.kept)
	return sol
}

func (r *reducer) dropEmptyRows() {
	p := r.Problem
	if !slices.ContainsFunc(p.A, func(a sdp.Matrix) bool { return len(a) == 0 }) {
		return
	}
	empty, worst := make([]bool, len(p.A)), -1
	for i, a := range p.A {
		empty[i] = len(a) == 0
		if empty[i] && (worst < 0 || math.Abs(p.B[i]) > math.Abs(p.B[worst])) {
			worst = i
		}
	}
	if b := p.B[worst]; math.Abs(b) > negligibleSide*(1+floats.Norm(p.B, math.Inf(1))) &&
		r.certifyPrimal(scatter([]float64{-1 / b}, []int{worst}, len(p.A))) {
		r.note("a constraint has no entries, but its right-hand side is not zero")
		return
	}
	kept := remaining(empty)
	r.apply(rowSubset{kept, len(p.A)}, r.keepRows(p, kept))
	r.note("empty constraints dropped: %d", len(p.A)-len(kept))
}
