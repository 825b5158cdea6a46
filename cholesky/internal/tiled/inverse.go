package tiled

import (
	"github.com/parsdp/parsdp/internal/dense"
	"github.com/parsdp/parsdp/rank"
	"github.com/parsdp/parsdp/simd"
)

// inverseDepth is the number of columns of W that one product spans, so that a
// panel of them stays in the first-level cache.
const inverseDepth = 256

// Inverse sets dst to A⁻¹ = WW', where W = L⁻ᵀ is built in scratch, a square of
// side Padded, as a stack of panels.
func Inverse(pool *rank.Pool, a *Matrix[float64], dst dense.Matrix, scratch []float64) {
	if n := float64(a.n); a.count == 1 { // as in Load
		invertRows(a, scratch, 0)
		squareColumns(a, dst, scratch, 0, a.n)
	} else {
		pool.Range(a.padded, a.side, n*n*n/48, func(_, lo, _ int) { invertRows(a, scratch, lo/a.side) })
		pool.Range(a.n, a.side, n*n*n/48, func(_, lo, hi int) { squareColumns(a, dst, scratch, lo, hi) })
	}
	dense.Mirror(pool, dst)
}

// invertRows solves WL' = I for tile row i of W, which is zero left of the diagonal.
func invertRows(a *Matrix[float64], scratch []float64, i int) {
	width, lo, height := a.padded, i*a.side, a.span(i)
	w := scratch[lo*width : (lo+height)*width]
	for r := 0; r < height; r += 8 {
		panel := w[r*width:][:8*width]
		clear(panel[8*lo:])
		for k := range 8 {
			panel[8*(lo+r+k)+k] = 1
		}
	}
	for j := i; j < a.count; j++ {
		first := j * a.side
		for k := i; k < j; k++ {
			for col := 0; col < a.span(j); col += 8 {
				next := [2][]float64{strip(a.tile(j, k), a.side, col+8)}
				subtract(w[8*(first+col):], width, w[8*k*a.side:], width, a.from(first+col, k), height, a.side, next)
			}
		}
		for col := 0; col < a.span(j); col += 8 {
			rows, out := min(height, first+col+8-lo), w[8*(first+col):]
			if col > 0 {
				subtract(out, width, w[8*first:], width, a.from(first+col, j), rows, col, [2][]float64{})
			}
			simd.Substitute(out, rows/8, 8*width, &a.pivots[(first+col)/8])
		}
	}
}

// squareColumns sets columns [lo, hi) of the lower triangle of dst to those of WW'.
func squareColumns(a *Matrix[float64], dst dense.Matrix, w []float64, lo, hi int) {
	const step = 8 * simd.TileLines
	width := a.padded
	p := simd.Product[float64]{Alpha: 1, ARow: 1, AStep: 8, BLine: 8 * width, BStep: 8, CLine: 8, CRow: dst.Stride}
	for k0 := lo / inverseDepth * inverseDepth; k0 < a.n; k0 += inverseDepth {
		k1 := min(a.n, k0+inverseDepth)
		for i := lo; i < k1; i += 8 {
			k := max(i, k0)
			p.Rows, p.K, p.Beta = min(8, a.n-i), k1-k, 1
			if k == i {
				p.Beta = 0
			}
			for j, end := lo, min(hi, i+8); j < end; j += step {
				p.Cols = min(step, end-j)
				ahead := min(len(w), (i+8)*width+8*k+(j-lo)/step%4*2*p.K)
				p.Run(w[i*width+8*k:], w[j*width+8*k:], dst.Data[i*dst.Stride+j:], w[ahead:])
			}
		}
	}
}
