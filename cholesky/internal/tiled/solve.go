package tiled

import (
	"github.com/parsdp/parsdp/rank"
	"github.com/parsdp/parsdp/simd"
)

// Padded returns the length of the vectors that the routines of this file take.
func (a *Matrix[T]) Padded() int { return a.padded }

func (a *Matrix[T]) segment(x []float64, i int) []float64 { return x[i*a.side:][:a.span(i)] }

// subtractTile does y(i) −= A(i,j)·x(j) for an off-diagonal tile, if this rank owns it.
func (a *Matrix[T]) subtractTile(y, x []float64, i, j int) {
	if !a.mine(i, j) {
		return
	}
	tile, yi, xj := a.tile(i, j), a.segment(y, i), a.segment(x, j)
	for r := 0; r < len(yi); r += simd.Lanes[T]() {
		simd.PanelMul(yi[r:], tile[r*len(xj):], xj)
	}
}

// subtractTileTrans does y(j) −= A(i,j)'·x(i) likewise.
func (a *Matrix[T]) subtractTileTrans(y, x []float64, i, j int) {
	if !a.mine(i, j) {
		return
	}
	tile, yj, xi := a.tile(i, j), a.segment(y, j), a.segment(x, i)
	for r := 0; r < len(xi); r += simd.Lanes[T]() {
		simd.PanelMulTrans(yj, tile[r*len(yj):], xi[r:])
	}
}

// tileWork estimates the operations of a product of some tiles with a vector.
func (a *Matrix[T]) tileWork(tiles int) float64 { return float64(tiles * a.side * a.side / 2) }

// Forward overwrites x with L⁻¹x.
func (a *Matrix[T]) Forward(pool *rank.Pool, x []float64) {
	for j := range a.count {
		a.forwardTile(x, j)
		if rest := a.count - j - 1; rest > 0 {
			pool.For(rest, a.tileWork(rest), func(_, t int) { a.subtractTile(x, x, j+1+t, j) })
		}
	}
}

func (a *Matrix[T]) forwardTile(x []float64, j int) {
	lanes, tile, xj := simd.Lanes[T](), a.tile(j, j), a.segment(x, j)
	for r := 0; r < len(xj); r += lanes {
		panel, v := tile[r*len(xj):], xj[r:r+lanes]
		simd.PanelMul(v, panel, xj[:r])
		for c := range v {
			column := panel[(r+c)*lanes:][:len(v)]
			w := v[c] / float64(column[c])
			v[c] = w
			for i := c + 1; i < len(v); i++ {
				v[i] -= w * float64(column[i])
			}
		}
	}
}

// Backward overwrites x with L⁻ᵀx.
func (a *Matrix[T]) Backward(pool *rank.Pool, x []float64) {
	for i := a.count - 1; i >= 0; i-- {
		a.backwardTile(x, i)
		if i > 0 {
			pool.For(i, a.tileWork(i), func(_, j int) { a.subtractTileTrans(x, x, i, j) })
		}
	}
}

func (a *Matrix[T]) backwardTile(x []float64, j int) {
	lanes, tile, xj := simd.Lanes[T](), a.tile(j, j), a.segment(x, j)
	for r := len(xj) - lanes; r >= 0; r -= lanes {
		panel, v := tile[r*len(xj):], xj[r:r+lanes]
		for c := lanes - 1; c >= 0; c-- {
			column, w := panel[(r+c)*lanes:][:len(v)], v[c]
			for i := len(v) - 1; i > c; i-- {
				w -= v[i] * float64(column[i])
			}
			v[c] = w * (1 / float64(column[c]))
		}
		simd.PanelMulTrans(xj[:r], panel, v)
	}
}

// MulVec sets y to this rank's tiles times x, for a matrix that has not been factored.
func (a *Matrix[T]) MulVec(pool *rank.Pool, y, x []float64) {
	lanes := simd.Lanes[T]()
	pool.For(a.count, a.tileWork(a.count*a.count), func(_, i int) {
		tile, yi, xi := a.tile(i, i), a.segment(y, i), a.segment(x, i)
		clear(yi)
		for j := range i {
			a.subtractTile(y, x, i, j)
		}
		for j := i + 1; j < a.count; j++ {
			a.subtractTileTrans(y, x, j, i)
		}
		for r := 0; r < len(xi) && a.mine(i, i); r += lanes {
			panel := tile[r*len(xi):]
			simd.PanelMul(yi[r:], panel, xi[:r])
			simd.PanelMulTrans(yi[:r], panel, xi[r:])
			for c := range lanes {
				for k := range lanes {
					yi[r+c] -= float64(panel[(r+min(c, k))*lanes+max(c, k)]) * xi[r+k]
				}
			}
		}
		simd.Axpby(yi, -1, yi, 0, xi)
	})
}
