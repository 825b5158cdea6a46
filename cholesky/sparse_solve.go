package cholesky

import (
	"slices"

	"gonum.org/v1/gonum/blas/blas64"

	"github.com/parsdp/parsdp/internal/dense"
	"github.com/parsdp/parsdp/rank"
	"github.com/parsdp/parsdp/simd"
)

const (
	// parallelSolve is the number of nonzeros from which a solve is worth sharing.
	parallelSolve = 2e5
	// gemmWidth is the panel width from which SolveMany gathers rows for gemm.
	gemmWidth = 4
)

// Solve overwrites x with A⁻¹x.
func (f *Sparse) Solve(pool *rank.Pool, x []float64) {
	f.permute(x)
	f.forward(pool)
	f.backward(pool)
	f.unpermute(x)
}

// Forward overwrites x with L⁻¹Px.
func (f *Sparse) Forward(pool *rank.Pool, x []float64) {
	f.permute(x)
	f.forward(pool)
	copy(x, f.permuted)
}

// Backward overwrites x with P'L⁻ᵀx.
func (f *Sparse) Backward(pool *rank.Pool, x []float64) {
	copy(f.permuted, x)
	f.backward(pool)
	f.unpermute(x)
}

func (f *Sparse) permute(x []float64) {
	for k, i := range f.sym.perm {
		f.permuted[k] = x[i]
	}
}

func (f *Sparse) unpermute(x []float64) {
	for k, i := range f.sym.perm {
		x[i] = f.permuted[k]
	}
}

// forward solves with L. Each panel collects from its descendants, so no two
// workers write to one place.
func (f *Sparse) forward(pool *rank.Pool) {
	f.reserve(pool)
	if f.sym.nonzeros < parallelSolve {
		for k := range f.sym.panels {
			p := &f.sym.panels[k]
			f.forwardDiagonal(p)
			f.forwardRows(f.workers[0], p, int(p.width), len(p.rows))
		}
		return
	}
	f.plan.sweep(pool, parallelSolve, func(worker, i int) {
		completed := false
		defer f.plan.stopUnless(&completed)
		if t := &f.plan.tasks[i]; t.lo == 0 {
			for _, k := range t.panels {
				for _, u := range f.plan.updates[k] {
					if !f.plan.await(pool, u.source, 1) {
						return
					}
					f.forwardRows(f.workers[worker], &f.sym.panels[u.source], int(u.lo), int(u.hi))
				}
				f.forwardDiagonal(&f.sym.panels[k])
				f.plan.finished[k].Store(1)
			}
		}
		completed = true
	})
}

func (f *Sparse) forwardDiagonal(p *panel) {
	x, u := f.permuted[p.first:][:p.width], f.values[p.offset:]
	for k := range x {
		column := u[k*len(p.rows):][k:len(x)]
		x[k] /= column[0]
		dense.AddScaled(-x[k], column[1:], x[k+1:])
	}
}

// forwardRows subtracts a solved panel's share from rows[lo:hi].
func (f *Sparse) forwardRows(w *workspace, p *panel, lo, hi int) {
	if lo == hi {
		return
	}
	x, u := f.permuted[p.first:][:p.width], f.values[p.offset+lo:]
	if len(x) == 1 {
		scatter(f.permuted, p.rows[lo:hi], -x[0], u)
		return
	}
	sum := resize(&w.buffer, hi-lo)
	clear(sum)
	for k, v := range x {
		dense.AddScaled(v, u[k*len(p.rows):][:len(sum)], sum)
	}
	scatter(f.permuted, p.rows[lo:hi], -1, sum)
}

// backward solves with L', from the roots down.
func (f *Sparse) backward(pool *rank.Pool) {
	f.reserve(pool)
	if f.sym.nonzeros < parallelSolve {
		for k := len(f.sym.panels) - 1; k >= 0; k-- {
			f.backwardPanel(f.workers[0], &f.sym.panels[k])
		}
		return
	}
	f.plan.sweep(pool, parallelSolve, func(worker, i int) {
		completed := false
		defer f.plan.stopUnless(&completed)
		if t := &f.plan.tasks[len(f.plan.tasks)-1-i]; t.lo == 0 {
			for _, k := range slices.Backward(t.panels) {
				if up := f.sym.parent(k); up >= 0 && !f.plan.await(pool, up, 1) {
					return
				}
				f.backwardPanel(f.workers[worker], &f.sym.panels[k])
				f.plan.finished[k].Store(1)
			}
		}
		completed = true
	})
}

func (f *Sparse) backwardPanel(w *workspace, p *panel) {
	x := resize(&w.buffer, len(p.rows))
	for i, row := range p.rows {
		x[i] = f.permuted[row]
	}
	for k := int(p.width) - 1; k >= 0; k-- {
		column := f.values[p.offset+k*len(x):][k:len(x)]
		x[k] = (x[k] - dense.Inner(column[1:], x[k+1:])) / column[0]
		f.permuted[int(p.first)+k] = x[k]
	}
}

// SolveMany overwrites b with A⁻¹b on the calling goroutine. Several goroutines
// may call it at once. It is fastest for 8 to 64 columns, and skips the part of
// the forward sweep where b is still zero.
func (f *Sparse) SolveMany(b blas64.General) {
	if b.Rows != len(f.sym.perm) {
		panic("cholesky: the right-hand sides have the wrong number of rows")
	}
	if b.Cols == 0 {
		return
	}
	w, ok := f.spare.Get().(*workspace)
	if !ok {
		w = &workspace{}
	}
	defer f.spare.Put(w)
	many := rightSides{f, dense.Matrix(b), w}
	for k := range f.sym.panels {
		if p := &f.sym.panels[k]; !many.isZero(p) {
			many.forward(p)
		}
	}
	for k := len(f.sym.panels) - 1; k >= 0; k-- {
		many.backward(&f.sym.panels[k])
	}
}

// rightSides is a matrix being solved for. Its rows stay in the order of A.
type rightSides struct {
	f *Sparse
	b dense.Matrix
	w *workspace
}

func (r *rightSides) row(k int32) []float64 { return r.b.Row(int(r.f.sym.perm[k])) }

func (r *rightSides) isZero(p *panel) bool {
	for _, k := range p.rows[:p.width] {
		for _, v := range r.row(k) {
			if v != 0 {
				return false
			}
		}
	}
	return true
}

// gather copies the first count rows of p into scratch space for all its rows.
func (r *rightSides) gather(p *panel, count int) (own, below dense.Matrix) {
	x := dense.View(len(p.rows), r.b.Cols, resize(&r.w.buffer, len(p.rows)*r.b.Cols))
	for i, k := range p.rows[:count] {
		copy(x.Row(i), r.row(k))
	}
	return x.Slice(0, int(p.width), 0, x.Cols), x.Slice(int(p.width), x.Rows, 0, x.Cols)
}

func (r *rightSides) store(p *panel, own dense.Matrix) {
	for i, k := range p.rows[:p.width] {
		copy(r.row(k), own.Row(i))
	}
}

func (r *rightSides) forward(p *panel) {
	u := r.f.block(p)
	if u.Rows < gemmWidth {
		for k := range u.Rows {
			column, x := u.Row(k), r.row(p.rows[k])
			dense.DivideRow(x, column[k])
			for i := k + 1; i < len(column); i++ {
				dense.AddScaled(-column[i], x, r.row(p.rows[i]))
			}
		}
		return
	}
	own, below := r.gather(p, u.Rows)
	dense.SolveUpperTrans(u, own)
	r.store(p, own)
	if below.Rows > 0 {
		dense.Gemm(nil, dense.Trans, dense.NoTrans, 1, u.Slice(0, u.Rows, u.Rows, u.Cols), own, 0, below)
		for i, k := range p.rows[p.width:] {
			dense.AddScaled(-1, below.Row(i), r.row(k))
		}
	}
}

func (r *rightSides) backward(p *panel) {
	u := r.f.block(p)
	if u.Rows < gemmWidth {
		rows, sum := resize(&r.w.targets, u.Cols), resize(&r.w.buffer, r.b.Cols)
		for i, k := range p.rows {
			rows[i] = r.f.sym.perm[k]
		}
		for k := u.Rows - 1; k >= 0; k-- {
			column, x := u.Row(k), r.b.Row(int(rows[k]))
			simd.Combine(sum, r.b.Data, r.b.Stride, rows[k+1:], column[k+1:])
			simd.Axpby(x, 1/column[k], x, -1/column[k], sum)
		}
		return
	}
	own, below := r.gather(p, u.Cols)
	if below.Rows > 0 {
		dense.Gemm(nil, dense.NoTrans, dense.NoTrans, -1, u.Slice(0, u.Rows, u.Rows, u.Cols), below, 1, own)
	}
	dense.SolveUpper(u, own)
	r.store(p, own)
}
