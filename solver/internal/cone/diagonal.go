package cone

import (
	"math"
	"slices"

	"github.com/parsdp/parsdp/internal/archive"
	"github.com/parsdp/parsdp/internal/operator"
	"github.com/parsdp/parsdp/schur"
	"github.com/parsdp/parsdp/sdp"
	"github.com/parsdp/parsdp/simd"
)

// diagonalBlock is a block of scalar variables.
type diagonalBlock struct {
	op                     *operator.Block
	c, x, z, zInverse, dX  []float64
	curvature, scratch, dZ []float64
	stashed, kept          []float64
}

func (b *diagonalBlock) Costs() Costs {
	product := float64(4*len(b.op.ByTerm.Index) + 6*b.op.Order)
	bytes := 200*int64(b.op.Order) + 40*int64(len(b.op.ByTerm.Index))
	return Costs{Iteration: 8 * product, Product: product, Invert: 3 * product, Bytes: bytes, DualBytes: bytes}
}

func positive(x []float64) bool {
	return !slices.ContainsFunc(x, func(v float64) bool { return !(v > 0) })
}

func (b *diagonalBlock) Allocate(*Worker) {
	for _, v := range []*[]float64{&b.c, &b.x, &b.z, &b.zInverse, &b.dX, &b.curvature, &b.scratch, &b.dZ, &b.stashed, &b.kept} {
		if *v == nil {
			*v = make([]float64, b.op.Order)
		}
	}
	for _, e := range b.op.C {
		b.c[e.Row] = e.Value
	}
}

func (b *diagonalBlock) Start(_ *Worker, x *sdp.Symmetric, scale float64) bool {
	for i := range b.scratch {
		if b.scratch[i] = scale; x != nil {
			b.scratch[i] += x.At(i, i)
		}
	}
	return positive(b.scratch)
}

func (b *diagonalBlock) Propose(_ *Worker, alpha float64) bool {
	simd.Axpby(b.scratch, alpha, b.dX, 1, b.x)
	return positive(b.scratch)
}

func (b *diagonalBlock) Accept(w *Worker, terms []float64) (trace, objective float64) {
	b.x, b.scratch = b.scratch, b.x
	return b.measure(w, terms, b.x)
}

func (b *diagonalBlock) MeasureDirection(w *Worker, terms []float64) (trace, objective float64) {
	return b.measure(w, terms, b.dX)
}

func (b *diagonalBlock) measure(w *Worker, terms, g []float64) (trace, objective float64) {
	b.op.Apply(w.Pool, terms, g)
	for _, v := range g {
		trace += v
	}
	return trace, simd.Dot(b.c, g)
}

func (b *diagonalBlock) slack(w *Worker, dst []float64, s Combination) {
	b.op.Combine(w.Pool, dst, s.Y, 0)
	for i, c := range b.c {
		dst[i] = dst[i] - c + s.Shift
	}
}

func (b *diagonalBlock) SetSlack(w *Worker, s Combination) bool {
	b.slack(w, b.z, s)
	return positive(b.z)
}

func (b *diagonalBlock) LogDet() float64 {
	sum := 0.0
	for _, v := range b.z {
		sum += math.Log(v)
	}
	return sum
}

func (b *diagonalBlock) Mirror(w *Worker, terms []float64) (trace, objective float64) {
	b.x = b.zInverse
	return b.measure(w, terms, b.x)
}

func (b *diagonalBlock) Linearize(w *Worker, terms []float64) schur.Operands {
	for i, v := range b.z {
		b.zInverse[i] = 1 / v
	}
	b.op.Apply(w.Pool, terms, b.zInverse)
	return schur.Operands{X: schur.Operand{Diagonal: b.x}, ZInverse: schur.Operand{Diagonal: b.zInverse}}
}

// sandwich sets dst = left·s·Z⁻¹.
func (b *diagonalBlock) sandwich(w *Worker, dst, left []float64, s Combination) []float64 {
	b.op.Combine(w.Pool, dst, s.Y, s.Shift)
	for i, v := range left {
		dst[i] *= v * b.zInverse[i]
	}
	return dst
}

func (b *diagonalBlock) Product(w *Worker, terms []float64, s Combination) {
	b.op.Apply(w.Pool, terms, b.sandwich(w, b.scratch, b.x, s))
}

func (b *diagonalBlock) Curvature(w *Worker, terms []float64, dZ Combination) {
	b.op.Apply(w.Pool, terms, b.sandwich(w, b.curvature, b.dX, dZ))
}

func (b *diagonalBlock) Direct(w *Worker, dZ Combination, mu float64, curved bool) {
	simd.Axpby(b.dX, mu, b.zInverse, -1, b.x)
	if b.Correct(w, dZ); curved {
		simd.Axpy(-1, b.curvature, b.dX)
	}
}

func (b *diagonalBlock) Correct(w *Worker, s Combination) {
	simd.Axpy(-1, b.sandwich(w, b.scratch, b.x, s), b.dX)
}

func (b *diagonalBlock) Stash(*Worker)   { copy(b.stashed, b.dX) }
func (b *diagonalBlock) Unstash(*Worker) { b.dX, b.stashed = b.stashed, b.dX }
func (b *diagonalBlock) Keep(*Worker)    { copy(b.kept, b.x) }

func ratioTest(x, d []float64, limit float64) float64 {
	for i, v := range d {
		if x[i]+limit*v < 0 {
			limit = -x[i] / v
		}
	}
	return limit
}

func (b *diagonalBlock) PrimalStep(_ *Worker, limit float64) float64 {
	return ratioTest(b.x, b.dX, limit)
}

func (b *diagonalBlock) DualStep(_ *Worker, dZ Combination, limit float64) float64 {
	b.op.Combine(nil, b.dZ, dZ.Y, dZ.Shift)
	return ratioTest(b.z, b.dZ, limit)
}

func (b *diagonalBlock) Export(w *Worker, which Primal, s Combination) (x, z sdp.Symmetric) {
	x = sdp.Symmetric{Form: sdp.Diagonal, Order: b.op.Order, Values: slices.Clone([...][]float64{Current: b.x, Kept: b.kept, Direction: b.dX}[which])}
	z = sdp.Symmetric{Form: sdp.Diagonal, Order: b.op.Order, Values: make([]float64, b.op.Order)}
	b.slack(w, z.Values, s)
	return x, z
}

func (b *diagonalBlock) List(_ *Worker, a *archive.Archive) {
	copy(b.scratch, b.x)
	if a.Floats(b.scratch, b.kept); !positive(b.scratch) {
		a.Fail(ErrNotInterior)
	}
}
