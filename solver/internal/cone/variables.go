// Package cone holds the matrix variables of the interior-point methods, block
// by block, and runs each operation on all blocks. The loops see only vectors
// of length m. τ and D are as in package ipm.
package cone

import (
	"context"
	"sync/atomic"

	"github.com/parsdp/parsdp/internal/archive"
	"github.com/parsdp/parsdp/internal/operator"
	"github.com/parsdp/parsdp/rank"
	"github.com/parsdp/parsdp/schur"
	"github.com/parsdp/parsdp/sdp"
	"github.com/parsdp/parsdp/simd"
)

// Dual is (y, τ) or a change of it. A nil Y is zero.
type Dual struct {
	Y   []float64
	Tau float64
}

// Set makes v = from + alpha·d.
func (v *Dual) Set(from Dual, alpha float64, d Dual) {
	simd.Axpby(v.Y, alpha, d.Y, 1, from.Y)
	v.Tau = from.Tau + alpha*d.Tau
}

// List shows v to an archive.
func (v *Dual) List(a *archive.Archive) {
	a.Floats(v.Y)
	a.Float(&v.Tau)
}

// Image is what a loop knows of a primal matrix G: A(G), D•G and C•G.
type Image struct {
	A    []float64
	D, C float64
}

// Pair returns G•(A'y + τD).
func (g *Image) Pair(v Dual) float64 { return simd.Dot(g.A, v.Y) + g.D*v.Tau }

// Storage chooses how blocks are held. The zero value holds them all in full.
type Storage struct {
	// Implicit tells the blocks that New makes. Their operands use
	// schur.Operand.Mul, and their terms are never kept as products.
	Implicit func(block int) bool
	New      func(block int, op *operator.Block) Block
}

// Variables is all blocks together. A method with the name of one of Block's runs that on every block.
type Variables struct {
	*schedule
	Operator *operator.Operator
	Implicit func(block int) bool
	Costs    Costs   // of all blocks
	Order    float64 // of X
	Weight   float64 // D is this multiple of the identity
	Operands []schur.Operands

	blocks   []Block
	costs    []float64 // of an iteration, for each block
	division *division // nil if this rank does all the work
	terms    []float64
	scalars  [][2]float64
}

// New splits a canonical problem into blocks. It allocates no matrix yet.
func New(pool *rank.Pool, p *sdp.Problem, storage Storage) (*Variables, error) {
	v := &Variables{Implicit: func(k int) bool { return storage.Implicit != nil && storage.Implicit(k) }}
	v.Operator = operator.New(pool, p, func(k int) bool { return !v.Implicit(k) })
	if err := pool.Err(); err != nil {
		return nil, err
	}
	n := len(p.Blocks)
	costs := make([]float64, n)
	v.blocks = make([]Block, n)
	for k := range v.blocks {
		if v.Implicit(k) {
			v.blocks[k] = storage.New(k, &v.Operator.Blocks[k])
		} else {
			v.blocks[k] = NewBlock(&v.Operator.Blocks[k])
		}
		c := v.blocks[k].Costs()
		v.Costs.add(c)
		costs[k], v.Order = c.Iteration, v.Order+float64(p.Blocks[k].Order)
	}
	v.costs, v.schedule = costs, newSchedule(pool, costs, v.blockNumbers())
	v.terms, v.scalars, v.Operands = make([]float64, v.Operator.Terms), make([][2]float64, n), make([]schur.Operands, n)
	return v, nil
}

func (v *Variables) in(s Dual) Combination { return Combination{s.Y, s.Tau * v.Weight} }

// every reports whether test holds for all blocks.
func (v *Variables) every(test func(w *Worker, k int) bool) bool {
	var failed atomic.Bool
	v.each(func(w *Worker, k int) {
		if !failed.Load() && !test(w, k) {
			failed.Store(true)
		}
	})
	return !failed.Load() && v.pool.Err() == nil
}

// collect sets dst to the vector that the blocks report.
func (v *Variables) collect(dst []float64, report func(w *Worker, k int)) {
	v.each(report)
	v.Operator.Reduce(v.pool, dst, v.terms)
}

func (v *Variables) sums() (first, second float64) {
	for _, s := range v.scalars {
		first, second = first+s[0], second+s[1]
	}
	return first, second
}

func (v *Variables) measure(g *Image, report func(Block, *Worker, []float64) (trace, objective float64)) {
	v.collect(g.A, func(w *Worker, k int) { v.scalars[k][0], v.scalars[k][1] = report(v.blocks[k], w, v.terms) })
	g.D, g.C = v.sums()
	g.D *= v.Weight
}

// Call runs a method without arguments on every block.
func (v *Variables) Call(method func(Block, *Worker)) {
	v.each(func(w *Worker, k int) { method(v.blocks[k], w) })
}

// Start proposes X = scale·I + x, where x may be nil.
func (v *Variables) Start(x []sdp.Symmetric, scale float64) bool {
	return v.every(func(w *Worker, k int) bool {
		if x == nil {
			return v.blocks[k].Start(w, nil, scale)
		}
		return v.blocks[k].Start(w, &x[k], scale)
	})
}

// Propose proposes X + alpha·dX.
func (v *Variables) Propose(alpha float64) bool {
	v.shareChanges()
	return v.every(func(w *Worker, k int) bool { return v.blocks[k].Propose(w, alpha) })
}

// Accept makes the proposal X, and sets its image.
func (v *Variables) Accept(x *Image) { v.measure(x, Block.Accept) }

// SetSlack makes Z that of the point z.
func (v *Variables) SetSlack(z Dual) bool {
	return v.every(func(w *Worker, k int) bool { return v.blocks[k].SetSlack(w, v.in(z)) })
}

// LogDet returns the logarithm of the determinant of Z.
func (v *Variables) LogDet() float64 {
	v.each(func(_ *Worker, k int) { v.scalars[k][0] = v.blocks[k].LogDet() })
	sum, _ := v.sums()
	return sum
}

// Linearize sets dst = A(Z⁻¹), and Operands.
func (v *Variables) Linearize(dst []float64) {
	v.collect(dst, func(w *Worker, k int) { v.Operands[k] = v.blocks[k].Linearize(w, v.terms) })
}

// Mirror makes X = Z⁻¹, and sets its image and Operands.
func (v *Variables) Mirror(x *Image) {
	v.each(func(w *Worker, k int) {
		inverse := v.blocks[k].Linearize(w, v.terms).ZInverse
		v.Operands[k] = schur.Operands{X: inverse, ZInverse: inverse, Same: true}
	})
	v.measure(x, Block.Mirror)
}

// Product sets dst = A(X·S·Z⁻¹) for the S of s.
func (v *Variables) Product(dst []float64, s Dual) {
	v.collectOwn(dst, func(w *Worker, k int) { v.product(w, k, v.in(s)) })
}

// Curvature sets K = dX·dZ·Z⁻¹ and dst = A(K).
func (v *Variables) Curvature(dst []float64, dZ Dual) {
	v.collectOwn(dst, func(w *Worker, k int) { v.blocks[k].Curvature(w, v.terms, v.in(dZ)) })
}

// Direct sets dX and its image.
func (v *Variables) Direct(dX *Image, dZ Dual, mu float64, curved bool) {
	v.eachOwn(func(w *Worker, k int) { v.blocks[k].Direct(w, v.in(dZ), mu, curved) })
	v.measureDirection(dX)
}

// Correct changes dX and its image.
func (v *Variables) Correct(dX *Image, s Dual) {
	v.eachOwn(func(w *Worker, k int) { v.blocks[k].Correct(w, v.in(s)) })
	v.measureDirection(dX)
}

func (v *Variables) measureDirection(dX *Image) {
	dX.D, dX.C = v.collectOwn(dX.A, func(w *Worker, k int) { v.scalars[k][0], v.scalars[k][1] = v.blocks[k].MeasureDirection(w, v.terms) })
	dX.D *= v.Weight
}

// Steps returns the longest primal and dual steps up to limit.
func (v *Variables) Steps(dZ Dual, limit float64) (primal, dual float64) {
	steps := v.shortestOwn(2, limit, func(w *Worker, k, side int, limit float64) float64 {
		if side == 0 {
			return v.blocks[k].PrimalStep(w, limit)
		}
		return v.blocks[k].DualStep(w, v.in(dZ), limit)
	})
	return steps[0], steps[1]
}

// DualStep returns the longest dual step up to limit.
func (v *Variables) DualStep(dZ Dual, limit float64) float64 {
	return v.shortestOwn(1, limit, func(w *Worker, k, _ int, limit float64) float64 {
		return v.blocks[k].DualStep(w, v.in(dZ), limit)
	})[0]
}

// Uncancelled returns a view of v that goes on after the pool's context has ended.
// It needs no other rank, so its directions must not build on earlier ones.
func (v *Variables) Uncancelled() *Variables {
	return v.Alone(v.pool.WithContext(context.Background()))
}

// Alone is Uncancelled on another view of the pool.
func (v *Variables) Alone(pool *rank.Pool) *Variables {
	view := *v
	view.schedule, view.division = v.on(pool), nil
	return &view
}

// Export returns a multiple of one of the primal matrices, with the dual point z.
func (v *Variables) Export(which Primal, scale float64, z Dual) *sdp.Solution {
	if which == Direction {
		v.shareChanges()
	}
	n := len(v.blocks)
	point := &sdp.Solution{Y: append([]float64{}, z.Y...), X: make([]sdp.Symmetric, n), Z: make([]sdp.Symmetric, n)}
	v.Uncancelled().each(func(w *Worker, k int) {
		x := &point.X[k]
		*x, point.Z[k] = v.blocks[k].Export(w, which, v.in(z))
		simd.Axpby(x.Values, scale, x.Values, 0, x.Values)
		for e := range x.Elements {
			x.Elements[e].Value *= scale
		}
	})
	return point
}

// List shows X and the kept X to an archive. After reading, X is a proposal.
func (v *Variables) List(a *archive.Archive) {
	for _, b := range v.blocks {
		b.List(&v.all, a)
	}
}
