package chordal

import (
	"gonum.org/v1/gonum/blas/blas64"

	"github.com/parsdp/parsdp/internal/dense"
	"github.com/parsdp/parsdp/rank"
	"github.com/parsdp/parsdp/simd"
)

func (b *block) timesX(m dense.Matrix)        { b.xFactor.SolveMany(blas64.General(m)) }
func (b *block) timesZInverse(m dense.Matrix) { b.zFactor.SolveMany(blas64.General(m)) }

// setS sets values and the matrix s.
func (b *block) setS(pool *rank.Pool, s combination) {
	b.op.Combine(pool, b.values, s.Y, s.Shift)
	b.s.Set(b.values)
}

// sandwich sets scratch to sym(X·s·Z⁻¹), and values to s.
func (b *block) sandwich(w *worker, s combination) {
	b.setS(w.Pool, s)
	b.columns.project(w.Pool, b.scratch, func(p *panels) {
		b.timesZInverse(p[0])
		b.s.Mul(p[1], p[0], 0, b.op.Order)
		b.timesX(p[1])
		p[0], p[1] = p[1], p[0]
	})
}

func (b *block) Product(w *worker, terms []float64, s combination) {
	b.sandwich(w, s)
	b.report(w, terms, b.scratch)
}

func (b *block) Direct(w *worker, dZ combination, mu float64, curved bool) {
	b.sandwich(w, dZ)
	b.aim.mu = mu
	copy(b.aim.dZ, b.values)
	simd.Axpby(b.dX, mu, b.zInverse, -1, b.x)
	simd.Axpy(-1, b.scratch, b.dX)
	if curved {
		simd.Axpy(-1, b.curvature, b.dX)
	}
}

func (b *block) Correct(w *worker, s combination) {
	b.sandwich(w, s)
	simd.Axpy(1, b.values, b.aim.dZ)
	simd.Axpy(-1, b.scratch, b.dX)
}

// Curvature needs dX off the pattern as well, so it applies the formula of dX
// to each column. If dX has a second-order term of its own, that is left out.
func (b *block) Curvature(w *worker, terms []float64, dZ combination) {
	b.setS(w.Pool, dZ)
	b.dZ.Set(b.aim.dZ)
	b.columns.project(w.Pool, b.curvature, func(p *panels) {
		result, zt, xt := p[0], p[1], p[2]
		b.timesZInverse(result)
		b.s.Mul(zt, result, 0, b.op.Order) // t, to which dX is applied
		copy(xt.Data, zt.Data)
		b.timesZInverse(zt)
		b.timesX(xt)
		b.dZ.Mul(result, zt, 0, b.op.Order)
		b.timesX(result)
		simd.Axpby(result.Data, -0.5, result.Data, b.aim.mu, zt.Data)
		simd.Axpy(-1, xt.Data, result.Data)
		b.dZ.Mul(zt, xt, 0, b.op.Order)
		b.timesZInverse(zt)
		simd.Axpy(-0.5, zt.Data, result.Data)
	})
	b.report(w, terms, b.curvature)
}
