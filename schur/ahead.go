package schur

import (
	"gonum.org/v1/gonum/blas/blas64"

	"github.com/parsdp/parsdp/internal/dense"
	"github.com/parsdp/parsdp/internal/operator"
)

// aheadWidth is the number of vectors that a wide operand takes at once. A solve
// with a large factor is bound by reading it, and costs little more for 48 than for 8.
const aheadWidth = 48

// ahead holds the images of one run of aheadWidth vectors.
type ahead struct {
	vectors *operator.Rows // nil if it is empty
	first   int
	images  []float64
}

// imagesOf returns, as columns, the images of the vectors from first on. first may be negative.
func (w *worker) imagesOf(s *Operand, n int, vectors *operator.Rows, first int) dense.Matrix {
	at := 0
	for at < len(w.ahead)-1 && (w.ahead[at].vectors != vectors || w.ahead[at].first != first) {
		at++
	}
	found := w.ahead[at] // or else the least recently used
	images := dense.View(n, aheadWidth, grown(&found.images, n*aheadWidth))
	if found.vectors != vectors || found.first != first {
		found.vectors, found.first = vectors, first
		clear(images.Data)
		for k := max(first, 0); k < min(first+aheadWidth, vectors.Len()); k++ {
			index, value := vectors.Row(k)
			for e, i := range index {
				images.Set(int(i), k-first, value[e])
			}
		}
		s.Mul(blas64.General(images))
	}
	copy(w.ahead[1:], w.ahead[:at])
	w.ahead[0] = found
	return images
}

// copyImages is formImages for a wide operand and a zero dst. Runs start where
// tasks do if the block has one product in each row from firstRow on.
func (w *worker) copyImages(dst dense.Matrix, s *Operand, vectors *operator.Rows, spans *[lanes]span, skip, firstRow int) {
	for lane, at := range spans {
		for k, column := at.lo+skip, lane; k < at.hi && column < dst.Cols; k, column = k+1, column+lanes {
			place := (firstRow + k) % aheadWidth
			images := w.imagesOf(s, dst.Rows, vectors, k-place)
			for i := range dst.Rows {
				dst.Data[i*dst.Stride+column] = images.Data[i*aheadWidth+place]
			}
		}
	}
}

// forgetImages is called when the operands change. It returns how many
// consecutive panels a worker should take to use all that it computes ahead.
func (a *assembler) forgetImages() (panels int) {
	for _, w := range a.workers {
		for k := 0; w != nil && k < len(w.ahead); k++ {
			w.ahead[k].vectors = nil
		}
	}
	for k := range a.operands {
		if a.operands[k].ZInverse.Wide {
			return aheadWidth / lanes
		}
	}
	return 1
}
