// Package verify measures how well a point solves a problem, or proves it
// infeasible. It trusts nothing about the point. Problems must be canonical.
//
// A Dense block is its upper triangle. A Partial block of Z is zero outside
// its pattern, since Z has no free elements.
package verify

import (
	"math"

	"github.com/parsdp/parsdp/rank"
	"github.com/parsdp/parsdp/sdp"
)

const (
	// epsilon is the spacing of float64 at 1.
	epsilon = 0x1p-52
	// resolution is the absolute accuracy to which errors 2 and 4 are found;
	// no tolerance can usefully be smaller.
	resolution = 1e-15
	// pieces is the number of tasks that a loop over rows or blocks is cut
	// into, enough to balance uneven ones.
	pieces = 256
)

// Report holds the objectives and the six DIMACS errors of a point.
type Report struct {
	PrimalObjective, DualObjective float64
	DIMACS                         [6]float64
}

// Worst returns the largest absolute error, or +Inf if any error is NaN.
func (r Report) Worst() float64 {
	worst := 0.0
	for _, e := range r.DIMACS {
		worst = max(worst, math.Abs(e))
	}
	return nanToInf(worst)
}

// Errors evaluates sol. It fails if sol does not have the shape of p, or if
// the pool's context ends.
func Errors(pool *rank.Pool, p *sdp.Problem, sol *sdp.Solution) (Report, error) {
	r, err := Residuals(pool, p, sol)
	if err != nil {
		return Report{}, err
	}
	bScale, cScale := 1+largest(p.B), 1+largestEntry(p.C)
	xDeficits, err := deficits(pool, sol.X, resolution*bScale)
	if err != nil {
		return Report{}, err
	}
	zDeficits, err := deficits(pool, withoutPartial(sol.Z), resolution*cScale)
	if err != nil {
		return Report{}, err
	}
	r.DIMACS[1], r.DIMACS[3] = largest(xDeficits)/bScale, largest(zDeficits)/cScale
	return r, nil
}

// Residuals is Errors with NaN for errors 2 and 4, which take factorisations.
func Residuals(pool *rank.Pool, p *sdp.Problem, sol *sdp.Solution) (Report, error) {
	if err := Shape(p, sol); err != nil {
		return Report{}, err
	}
	if err := covers(p, sol.X, sol.Z); err != nil {
		return Report{}, err
	}
	bScale, cScale := 1+largest(p.B), 1+largestEntry(p.C)
	z := withoutPartial(sol.Z)
	r := Report{PrimalObjective: p.C.Dot(sol.X)}
	for i, b := range p.B {
		r.DualObjective += b * sol.Y[i]
	}
	d := 1 + math.Abs(r.PrimalObjective) + math.Abs(r.DualObjective)
	slack := Combine(p, sol.Y, -1)
	r.DIMACS = [6]float64{
		primalResidual(pool, p, sol.X, bScale),
		math.NaN(),
		sumOverBlocks(pool, z, func(k int) float64 { return distance(slack[k].Elements, &z[k], 1/cScale) }),
		math.NaN(),
		(r.DualObjective - r.PrimalObjective) / d,
		sumOverBlocks(pool, z, func(k int) float64 { return inner(&sol.X[k], &z[k]) }) / d,
	}
	return r, pool.Err()
}

// primalResidual returns ‖A(X) − b‖₂ / scale.
func primalResidual(pool *rank.Pool, p *sdp.Problem, x []sdp.Symmetric, scale float64) float64 {
	entries := 0
	for _, a := range p.A {
		entries += len(a)
	}
	return math.Sqrt(pool.Sum(len(p.A), grain(len(p.A)), float64(entries), func(lo, hi int) float64 {
		sum := 0.0
		for i := lo; i < hi; i++ {
			r := (p.A[i].Dot(x) - p.B[i]) / scale
			sum += r * r
		}
		return sum
	}))
}

// sumOverBlocks adds up a term whose cost follows the size of its block.
func sumOverBlocks(pool *rank.Pool, blocks []sdp.Symmetric, term func(k int) float64) float64 {
	return pool.Sum(len(blocks), grain(len(blocks)), stored(blocks), func(lo, hi int) float64 {
		sum := 0.0
		for k := lo; k < hi; k++ {
			sum += term(k)
		}
		return sum
	})
}

func grain(n int) int { return 1 + n/pieces }

// stored counts the numbers that the blocks hold.
func stored(blocks []sdp.Symmetric) float64 {
	n := 0
	for k := range blocks {
		n += len(blocks[k].Values) + len(blocks[k].Elements)
	}
	return float64(n)
}

// largest returns max|v|, which is NaN if any element is.
func largest(v []float64) float64 {
	// Without their signs, floats order as their bits do, with NaN on top.
	var top uint64
	for _, x := range v {
		top = max(top, math.Float64bits(x)&^(1<<63))
	}
	return math.Float64frombits(top)
}

func largestEntry(a sdp.Matrix) float64 {
	top := 0.0
	for _, e := range a {
		top = max(top, math.Abs(e.Value))
	}
	return top
}

func nanToInf(v float64) float64 {
	if math.IsNaN(v) {
		return math.Inf(1)
	}
	return v
}
