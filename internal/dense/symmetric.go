package dense

import (
	"slices"
	"sync"

	"github.com/parsdp/parsdp/rank"
	"github.com/parsdp/parsdp/simd"
)

// patch is the side of the squares in which matrices are transposed: two of
// them fit in the first-level cache.
const patch = 32

func (a Matrix) size() float64 { return float64(a.Rows) * float64(a.Cols) }

// TransposeTo sets dst = a'.
func TransposeTo(pool *rank.Pool, dst, a Matrix) {
	pool.Range(dst.Rows, patch, a.size(), func(_, lo, hi int) {
		for i := 0; i < a.Rows; i += patch {
			simd.Transpose(dst.Data[lo*dst.Stride+i:], dst.Stride, a.Data[i*a.Stride+lo:], a.Stride, min(patch, a.Rows-i), hi-lo)
		}
	})
}

// Mirror copies the lower triangle of the square matrix a to its upper triangle.
func Mirror(pool *rank.Pool, a Matrix) {
	eachPatch(pool, a, func(a Matrix, lo, hi int) {
		for i := lo; i < hi; i++ {
			for j := lo; j < i; j++ {
				a.Set(j, i, a.At(i, j))
			}
		}
		for i := hi; i < a.Rows; i += patch {
			simd.Transpose(a.Data[lo*a.Stride+i:], a.Stride, a.Data[i*a.Stride+lo:], a.Stride, min(patch, a.Rows-i), hi-lo)
		}
	})
}

// MirrorUpper copies the upper triangle of the square matrix a to its lower triangle.
func MirrorUpper(pool *rank.Pool, a Matrix) {
	eachPatch(pool, a, func(a Matrix, lo, hi int) {
		for i := lo; i < hi; i++ {
			for j := lo; j < i; j++ {
				a.Set(i, j, a.At(j, i))
			}
		}
		for i := 0; i < lo; i += patch {
			simd.Transpose(a.Data[lo*a.Stride+i:], a.Stride, a.Data[i*a.Stride+lo:], a.Stride, patch, hi-lo)
		}
	})
}

// eachPatch visits the bands of rows of a. A matrix of one band costs no allocation.
func eachPatch(pool *rank.Pool, a Matrix, visit func(a Matrix, lo, hi int)) {
	if a.Rows <= patch {
		visit(a, 0, a.Rows)
		return
	}
	pool.Range(a.Rows, patch, a.size(), func(_, lo, hi int) { visit(a, lo, hi) })
}

// Symmetrize replaces the square matrix a by (a + a')/2.
func Symmetrize(pool *rank.Pool, a Matrix) {
	eachPatch(pool, a, func(a Matrix, lo, hi int) {
		if a.averageTriangle(lo, hi); hi == a.Rows {
			return
		}
		var space packing
		defer space.release()
		flipped := space.buffers().b
		for j := hi; j < a.Rows; j += patch {
			w, below, right := min(patch, a.Rows-j), a.Data[j*a.Stride+lo:], a.Data[lo*a.Stride+j:]
			simd.Transpose(flipped, patch, below, a.Stride, w, hi-lo)
			for i := range hi - lo {
				row := right[i*a.Stride:][:w]
				simd.Axpby(row, 0.5, row, 0.5, flipped[i*patch:])
			}
			simd.Transpose(below, a.Stride, right, a.Stride, hi-lo, w)
		}
	})
}

func (a Matrix) averageTriangle(lo, hi int) {
	for i := lo; i < hi; i++ {
		row := a.Data[i*a.Stride:][:i]
		for j := lo; j < i; j++ {
			mirror := &a.Data[j*a.Stride+i]
			row[j] = (row[j] + *mirror) / 2
			*mirror = row[j]
		}
	}
}

// symvBand is the number of rows in one task of Symv. Its sums then add 2% to what it reads.
const symvBand = 128

var spareSums = sync.Pool{New: func() any { return new([]float64) }}

// Symv sets y = a·x, reading only the lower triangle of a.
func Symv(pool *rank.Pool, a Matrix, x, y []float64) {
	n, bands := a.Rows, ceilDiv(a.Rows, symvBand)
	if bands < 4 {
		a.symvRows(x, y, 0, n)
		return
	}
	held, _ := spareSums.Get().(*[]float64)
	defer spareSums.Put(held)
	*held = slices.Grow((*held)[:0], bands*n)[:bands*n]
	sums := View(bands, n, *held)
	pool.For(bands, a.size()/2, func(_, task int) {
		k := bands - 1 - task // the longest rows first
		clear(sums.Row(k))
		a.symvRows(x, sums.Row(k), k*symvBand, min(n, (k+1)*symvBand))
	})
	clear(y[:n])
	for k := range bands {
		simd.Axpy(1, sums.Row(k), y)
	}
}

// symvRows sets y[lo:hi] and adds to y[:lo], for what rows [lo, hi) of the lower triangle give.
func (a Matrix) symvRows(x, y []float64, lo, hi int) {
	for i := lo; i < hi; i++ {
		row := a.Row(i)
		y[i] = simd.DotAxpy(row[:i], x, x[i], y) + row[i]*x[i]
	}
}

// Add sets dst = alpha·a + beta·b. dst may be a or b.
func Add(pool *rank.Pool, dst Matrix, alpha float64, a Matrix, beta float64, b Matrix) {
	if dst.Rows <= patch && dst.Stride == dst.Cols && a.Stride == dst.Cols && b.Stride == dst.Cols {
		simd.Axpby(dst.Data[:dst.Rows*dst.Cols], alpha, a.Data, beta, b.Data)
		return
	}
	pool.Range(dst.Rows, patch, dst.size(), func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			simd.Axpby(dst.Row(i), alpha, a.Row(i), beta, b.Row(i))
		}
	})
}
