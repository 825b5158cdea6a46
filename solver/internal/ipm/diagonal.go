package ipm

import (
	"math"
	"slices"

	"github.com/parsdp/parsdp/sdp"
	"github.com/parsdp/parsdp/solver/internal/verify"
)

// isPositiveDiagonal reports whether a has only positive entries, all on the diagonal.
func isPositiveDiagonal(a sdp.Matrix) bool {
	return !slices.ContainsFunc(a, func(e sdp.Entry) bool { return e.Row != e.Col || e.Value < 0 })
}

// BoundsDiagonal reports whether each diagonal element of X is in a constraint
// that has only positive entries, all on the diagonal.
func BoundsDiagonal(p *sdp.Problem) bool {
	starts := verify.Starts(p.Blocks)
	covered := make([]bool, starts[len(p.Blocks)])
	for _, a := range p.A {
		if isPositiveDiagonal(a) {
			for _, e := range a {
				covered[starts[e.Block]+e.Row] = true
			}
		}
	}
	return !slices.Contains(covered, false)
}

// Each diagonal element of a dominant Z exceeds the rest of its row by
// ownMargin times that rest, and by meanMargin times C's mean for a row.
const ownMargin, meanMargin = 0.1, 0.2

// DominantPoint returns a y whose Z is diagonally dominant, or nil unless
// BoundsDiagonal holds. It is a feasible start in the scale of each row of C.
func DominantPoint(p *sdp.Problem) []float64 {
	if !BoundsDiagonal(p) {
		return nil
	}
	starts := verify.Starts(p.Blocks)
	needed, mean := make([]float64, starts[len(p.Blocks)]), 0.0
	for _, e := range p.C {
		i, j, size := starts[e.Block]+e.Row, starts[e.Block]+e.Col, math.Abs(e.Value)
		if mean += size / float64(len(needed)); i == j {
			needed[i] += e.Value
		} else {
			needed[i], needed[j] = needed[i]+(1+ownMargin)*size, needed[j]+(1+ownMargin)*size
		}
	}
	if mean == 0 {
		return nil
	}
	y := make([]float64, len(p.A))
	for k, a := range p.A {
		if isPositiveDiagonal(a) {
			for _, e := range a {
				y[k] = max(y[k], (max(0, needed[starts[e.Block]+e.Row])+meanMargin*mean)/e.Value)
			}
		}
	}
	return y
}
