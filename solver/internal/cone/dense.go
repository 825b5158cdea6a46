package cone

import (
	"gonum.org/v1/gonum/blas/blas64"

	"github.com/parsdp/parsdp/cholesky"
	"github.com/parsdp/parsdp/internal/archive"
	"github.com/parsdp/parsdp/internal/dense"
	"github.com/parsdp/parsdp/internal/operator"
	"github.com/parsdp/parsdp/rank"
	"github.com/parsdp/parsdp/schur"
	"github.com/parsdp/parsdp/sdp"
)

// denseBlock stores its matrices in full.
type denseBlock struct {
	op               operator.OnDense
	x, zInverse, dX  dense.Matrix
	curvature        operator.Sandwich // K'
	scratch          operator.Sandwich // its Inner also holds a proposal
	stashed, kept    dense.Matrix
	xFactor, zFactor *cholesky.Dense
}

// NewBlock returns the storage for a block that is diagonal or kept in full.
func NewBlock(op *operator.Block) Block {
	switch b := (denseBlock{op: operator.OnDense{Block: op}}); {
	case op.Diagonal:
		return &diagonalBlock{op: op}
	case op.Order <= smallOrder:
		return &smallBlock{denseBlock: b}
	default:
		return &b
	}
}

func (b *denseBlock) Costs() Costs {
	n, one := float64(b.op.Order), b.op.ProductCost()+callCost
	square, data := int64(8*n*n), 40*int64(len(b.op.ByTerm.Index)+len(b.op.Positions))+blockBytes
	return Costs{
		Iteration: 6*one + n*n*(2.8*n/8+100), Product: 2 * one, Invert: n*n*(n/16+25) + 4*callCost,
		Bytes: 11*square + data, DualBytes: 8*square + data,
	}
}

// callCost is what the calls for one product cost, and blockBytes what the
// headers and indices take, however small the block.
const (
	callCost   = 500
	blockBytes = 6000
)

// allocate makes the matrices with whole, aligned lines in each row, unless the
// block is so small that the padding would outweigh them.
func allocate(n int, matrices ...*dense.Matrix) {
	rows, stride := n, n
	if n > smallOrder {
		rows = (n + 7) / 8 * 8
		stride = rows | 8 // an odd number of lines spreads a column over all cache sets
	}
	storage := rank.Alloc[float64](len(matrices)*rows*stride + 8*stride + 8)
	for k, a := range matrices {
		*a = dense.Matrix{Rows: n, Cols: n, Stride: stride, Data: storage[k*rows*stride:][:rows*stride]}
	}
}

func (b *denseBlock) allocate(more ...*dense.Matrix) {
	if b.x.Data == nil {
		var square dense.Matrix
		allocate(b.op.Order, append(more, &b.x, &b.zInverse, &b.dX, &b.curvature.Inner, &b.scratch.Inner, &square, &b.kept, &b.stashed)...)
		b.op = operator.NewOnDense(b.op.Block, square)
	}
}

func (b *denseBlock) Allocate(w *Worker) {
	if b.allocate(); b.xFactor == nil {
		b.xFactor, b.zFactor = cholesky.NewDense(w.Pool, b.op.Order), cholesky.NewDense(w.Pool, b.op.Order)
	}
}

// begin sets the proposal to x + scale·I.
func (b *denseBlock) begin(x *sdp.Symmetric, scale float64) {
	n := b.op.Order
	for i := range n {
		clear(b.scratch.Inner.Row(i))
		for j := 0; x != nil && j < n; j++ {
			b.scratch.Inner.Set(i, j, x.At(min(i, j), max(i, j)))
		}
		b.scratch.Inner.Row(i)[i] += scale
	}
}

func factor(pool *rank.Pool, l *cholesky.Dense, a dense.Matrix) bool {
	l.Load(pool, blas64.General(a), 0)
	return l.Factor(pool) == nil
}

func (b *denseBlock) Start(w *Worker, x *sdp.Symmetric, scale float64) bool {
	b.begin(x, scale)
	return factor(w.Pool, b.xFactor, b.scratch.Inner)
}

func (b *denseBlock) Propose(w *Worker, alpha float64) bool {
	dense.Add(w.Pool, b.scratch.Inner, alpha, b.dX, 1, b.x)
	return factor(w.Pool, b.xFactor, b.scratch.Inner)
}

func (b *denseBlock) Accept(w *Worker, terms []float64) (trace, objective float64) {
	b.x, b.scratch.Inner = b.scratch.Inner, b.x
	return b.measure(w, terms, b.x)
}

func (b *denseBlock) MeasureDirection(w *Worker, terms []float64) (trace, objective float64) {
	return b.measure(w, terms, b.dX)
}

func (b *denseBlock) measure(w *Worker, terms []float64, g dense.Matrix) (trace, objective float64) {
	b.op.ApplyTo(w.Pool, terms, g)
	for i := range g.Rows {
		trace += g.At(i, i)
	}
	for _, e := range b.op.C {
		v := e.Value * g.At(e.Row, e.Col)
		if e.Row != e.Col {
			v += v
		}
		objective += v
	}
	return trace, objective
}

func (b *denseBlock) SetSlack(w *Worker, s Combination) bool {
	b.op.Slack(w.Pool, b.curvature.Inner, s.Y, s.Shift)
	return factor(w.Pool, b.zFactor, b.curvature.Inner)
}

func (b *denseBlock) LogDet() float64 { return b.zFactor.LogDet() }

func (b *denseBlock) Mirror(w *Worker, terms []float64) (trace, objective float64) {
	b.x = b.zInverse
	return b.measure(w, terms, b.x)
}

func (b *denseBlock) Linearize(w *Worker, terms []float64) schur.Operands {
	b.zFactor.Inverse(w.Pool, blas64.General(b.zInverse), b.scratch.Inner.Data)
	return b.operands(w, terms)
}

func (b *denseBlock) operands(w *Worker, terms []float64) schur.Operands {
	b.op.ApplyTo(w.Pool, terms, b.zInverse)
	return schur.Operands{X: schur.Operand{Dense: blas64.General(b.x)}, ZInverse: schur.Operand{Dense: blas64.General(b.zInverse)}}
}

func (b *denseBlock) Product(w *Worker, terms []float64, s Combination) {
	b.op.Sandwich(w.Pool, &b.scratch, b.zInverse, s.Y, s.Shift, b.x)
	b.op.ApplySandwich(w.Pool, terms, &b.scratch)
}

func (b *denseBlock) Curvature(w *Worker, terms []float64, dZ Combination) {
	b.op.Sandwich(w.Pool, &b.curvature, b.zInverse, dZ.Y, dZ.Shift, b.dX)
	b.op.ApplySandwich(w.Pool, terms, &b.curvature)
}

func (b *denseBlock) Direct(w *Worker, dZ Combination, mu float64, curved bool) {
	b.op.Sandwich(w.Pool, &b.scratch, b.zInverse, dZ.Y, dZ.Shift, b.x)
	dense.Add(w.Pool, b.dX, mu, b.zInverse, -1, b.x)
	if curved {
		b.scratch.SubtractFrom(w.Pool, b.dX, &b.curvature)
	} else {
		b.scratch.SubtractFrom(w.Pool, b.dX, nil)
	}
}

func (b *denseBlock) Correct(w *Worker, s Combination) {
	b.op.Sandwich(w.Pool, &b.scratch, b.zInverse, s.Y, s.Shift, b.x)
	b.scratch.SubtractFrom(w.Pool, b.dX, nil)
}

func (b *denseBlock) Stash(w *Worker) { dense.Add(w.Pool, b.stashed, 1, b.dX, 0, b.dX) }
func (b *denseBlock) Unstash(*Worker) { b.dX, b.stashed = b.stashed, b.dX }
func (b *denseBlock) Keep(w *Worker)  { dense.Add(w.Pool, b.kept, 1, b.x, 0, b.x) }

func (b *denseBlock) timesDirection(pool *rank.Pool, dst, x []float64) {
	dense.Symv(pool, b.dX, x, dst)
}

func (b *denseBlock) PrimalStep(w *Worker, limit float64) float64 {
	return w.Step(b.op.Order, b.xFactor, b.timesDirection, limit)
}

func (b *denseBlock) DualStep(w *Worker, dZ Combination, limit float64) float64 {
	b.op.Set(w.Pool, dZ.Y, dZ.Shift)
	return w.Step(b.op.Order, b.zFactor, b.op.MulVec, limit)
}

func (b *denseBlock) Export(w *Worker, which Primal, s Combination) (x, z sdp.Symmetric) {
	n, from := b.op.Order, [...]dense.Matrix{Current: b.x, Kept: b.kept, Direction: b.dX}[which]
	x = sdp.Symmetric{Form: sdp.Dense, Order: n, Values: make([]float64, n*n)}
	z = sdp.Symmetric{Form: sdp.Dense, Order: n, Values: make([]float64, n*n)}
	for i := range n {
		copy(x.Values[i*n:], from.Row(i))
	}
	b.op.Slack(w.Pool, dense.View(n, n, z.Values), s.Y, s.Shift)
	dense.Mirror(w.Pool, dense.View(n, n, z.Values))
	return x, z
}

func (b *denseBlock) List(w *Worker, a *archive.Archive) {
	if b.list(a); a.Reading() && !factor(w.Pool, b.xFactor, b.scratch.Inner) {
		a.Fail(ErrNotInterior)
	}
}

// list shows the lower triangles.
func (b *denseBlock) list(a *archive.Archive) {
	x := b.x
	if a.Reading() {
		x = b.scratch.Inner
	}
	for _, m := range []dense.Matrix{x, b.kept} {
		for i := range m.Rows {
			a.Floats(m.Row(i)[:i+1])
		}
		dense.Mirror(nil, m)
	}
}
