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

// forward solves with L. Each panel collects what its descendants owe it, so no
// two workers write to one place.
func (f *Sparse) forward(pool *rank.Pool) {
	if f.sym.nonzeros < parallelSolve {
		for k := range f.sym.panels {
			p := &f.sym.panels[k]
			if owed := f.forwardPanel(p); len(p.rows) > int(p.width) {
				scatter(f.permuted, p.rows[p.width:], 1, owed[p.width:])
			}
		}
		return
	}
	f.plan.sweep(pool, parallelSolve, func(_, i int) {
		completed := false
		defer f.plan.stopUnless(&completed)
		if t := &f.plan.tasks[i]; t.lo == 0 {
			for _, k := range t.panels {
				for _, u := range f.plan.updates[k] {
					if !f.plan.await(pool, u.source, 1) {
						return
					}
					source := &f.sym.panels[u.source]
					scatter(f.permuted, source.rows[u.lo:u.hi], 1, f.partial[source.partial+int(u.lo):])
				}
				f.forwardPanel(&f.sym.panels[k])
				f.plan.finished[k].Store(1)
			}
		}
		completed = true
	})
}

// forwardPanel solves for the panel's own rows, and returns with them what must
// be added to each of its other rows.
func (f *Sparse) forwardPanel(p *panel) []float64 {
	x, own := f.partial[p.partial:][:len(p.rows)], f.permuted[p.first:][:p.width]
	clear(x[copy(x, own):])
	for k := range own {
		column := f.values[p.offset+k*len(x):][k:len(x)]
		own[k] = x[k] / column[0]
		dense.AddScaled(-own[k], column[1:], x[k+1:])
	}
	return x
}

// backward solves with L', from the roots down.
func (f *Sparse) backward(pool *rank.Pool) {
	if f.sym.nonzeros < parallelSolve {
		for k := len(f.sym.panels) - 1; k >= 0; k-- {
			f.backwardPanel(&f.sym.panels[k])
		}
		return
	}
	f.descend(pool, parallelSolve, func(_ int, k int32) { f.backwardPanel(&f.sym.panels[k]) })
}

// descend visits every panel after its parent.
func (f *Sparse) descend(pool *rank.Pool, work float64, visit func(worker int, k int32)) {
	f.plan.sweep(pool, work, func(worker, i int) {
		completed := false
		defer f.plan.stopUnless(&completed)
		if t := &f.plan.tasks[len(f.plan.tasks)-1-i]; t.lo == 0 {
			for _, k := range slices.Backward(t.panels) {
				if up := f.sym.parent(k); up >= 0 && !f.plan.await(pool, up, 1) {
					return
				}
				visit(worker, k)
				f.plan.finished[k].Store(1)
			}
		}
		completed = true
	})
}

func (f *Sparse) backwardPanel(p *panel) {
	x := f.partial[p.partial:][:len(p.rows)]
	for i, row := range p.rows {
		x[i] = f.permuted[row]
	}
	for k := int(p.width) - 1; k >= 0; k-- {
		column := f.values[p.offset+k*len(x):][k:len(x)]
		x[k] = (x[k] - dense.Inner(column[1:], x[k+1:])) / column[0]
		f.permuted[int(p.first)+k] = x[k]
	}
}
