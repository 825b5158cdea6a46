package primaldual

import (
	"sync/atomic"

	"github.com/parsdp/parsdp/internal/operator"
	"github.com/parsdp/parsdp/schur"
	"github.com/parsdp/parsdp/sdp"
	"github.com/parsdp/parsdp/simd"
)

// dualVector is (y, τ) or a change of it. A nil y is zero.
type dualVector struct {
	y   []float64
	tau float64
}

// image is what the loop knows of a primal matrix G: A(G), D•G and C•G.
type image struct {
	a    []float64
	d, c float64
}

// pair returns G•(A'y + τD).
func (g *image) pair(v dualVector) float64 { return simd.Dot(g.a, v.y) + g.d*v.tau }

// variables is all blocks together.
type variables struct {
	*schedule
	op       *operator.Operator
	blocks   []Block
	weights  []float64 // of the identity in each block of D
	terms    []float64
	scalars  [][2]float64
	operands []schur.Operands
}

func (v *variables) in(k int, s dualVector) Combination {
	return Combination{s.y, s.tau * v.weights[k]}
}

// every reports whether test holds for all blocks.
func (v *variables) every(test func(w *Worker, k int) bool) bool {
	var failed atomic.Bool
	v.each(func(w *Worker, k int) {
		if !failed.Load() && !test(w, k) {
			failed.Store(true)
		}
	})
	return !failed.Load() && v.pool.Err() == nil
}

// collect sets dst to the vector that the blocks report.
func (v *variables) collect(dst []float64, report func(w *Worker, k int)) {
	v.each(report)
	v.op.Reduce(v.pool, dst, v.terms)
}

func (v *variables) measure(g *image, report func(Block, *Worker, []float64) (trace, objective float64)) {
	v.collect(g.a, func(w *Worker, k int) { v.scalars[k][0], v.scalars[k][1] = report(v.blocks[k], w, v.terms) })
	g.d, g.c = 0, 0
	for k, s := range v.scalars {
		g.d, g.c = g.d+v.weights[k]*s[0], g.c+s[1]
	}
}

func (v *variables) setSlack(z dualVector) bool {
	return v.every(func(w *Worker, k int) bool { return v.blocks[k].SetSlack(w, v.in(k, z)) })
}

func (v *variables) propose(alpha float64) bool {
	return v.every(func(w *Worker, k int) bool { return v.blocks[k].Propose(w, alpha) })
}

func (v *variables) linearize(dst []float64) {
	v.collect(dst, func(w *Worker, k int) { v.operands[k] = v.blocks[k].Linearize(w, v.terms) })
}

func (v *variables) product(dst []float64, s dualVector) {
	v.collect(dst, func(w *Worker, k int) { v.blocks[k].Product(w, v.terms, v.in(k, s)) })
}

func (v *variables) curvature(dst []float64, dZ dualVector) {
	v.collect(dst, func(w *Worker, k int) { v.blocks[k].Curvature(w, v.terms, v.in(k, dZ)) })
}

func (v *variables) direct(dX *image, dZ dualVector, mu float64, curved bool) {
	v.each(func(w *Worker, k int) { v.blocks[k].Direct(w, v.in(k, dZ), mu, curved) })
	v.measure(dX, Block.MeasureDirection)
}

func (v *variables) correct(dX *image, s dualVector) {
	v.each(func(w *Worker, k int) { v.blocks[k].Correct(w, v.in(k, s)) })
	v.measure(dX, Block.MeasureDirection)
}

func (v *variables) call(method func(Block, *Worker)) {
	v.each(func(w *Worker, k int) { method(v.blocks[k], w) })
}

func (v *variables) steps(dZ dualVector, limit float64) (primal, dual float64) {
	return v.shortest(limit, func(w *Worker, k, side int, limit float64) float64 {
		if side == 0 {
			return v.blocks[k].PrimalStep(w, limit)
		}
		return v.blocks[k].DualStep(w, v.in(k, dZ), limit)
	})
}

// export returns the kept X or the current one, with the dual point z. It
// finishes even after the pool's context has ended.
func (v *variables) export(kept bool, z dualVector) *sdp.Solution {
	n := len(v.blocks)
	point := &sdp.Solution{Y: append([]float64{}, z.y...), X: make([]sdp.Symmetric, n), Z: make([]sdp.Symmetric, n)}
	v.uncancelled().each(func(w *Worker, k int) { point.X[k], point.Z[k] = v.blocks[k].Export(w, kept, v.in(k, z)) })
	return point
}
