package cholesky

import (
	"slices"

	"github.com/parsdp/parsdp/internal/dense"
	"github.com/parsdp/parsdp/rank"
)

// parallelSolve is the number of nonzeros from which a solve is worth sharing.
const parallelSolve = 2e5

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
