package schur

import (
	"github.com/parsdp/parsdp/internal/operator"
	"github.com/parsdp/parsdp/simd"
)

// linear is the plan for a diagonal block, which adds A·diag(x/z)·A' to M.
type linear struct {
	byTerm, byVariable operator.Rows
	count              []int32
	// apart marks the variables whose columns are left out, if any.
	apart []bool
}

func newLinear(op *operator.Block) *linear {
	l := &linear{byTerm: op.ByTerm, byVariable: op.ByPosition, count: make([]int32, len(op.Terms))}
	for t := range l.count {
		l.count[t] = int32(l.byTerm.Start[t+1] - l.byTerm.Start[t])
	}
	return l
}

// cost returns the cost of the terms [lo, hi), and whether a vector pass over
// all earlier terms beats scalar passes over the columns that they touch.
func (l *linear) cost(lo, hi int) (cost float64, vector bool) {
	touched := 0
	for _, k := range l.byTerm.Index[l.byTerm.Start[lo]:l.byTerm.Start[hi]] {
		touched += l.byVariable.Start[k+1] - l.byVariable.Start[k]
	}
	scalar := float64(touched) * entryCost * float64(hi) / float64(len(l.count))
	if whole := float64(entryCost*l.byTerm.Start[hi] + columnCost*hi); whole < scalar {
		return whole, true
	}
	return scalar, false
}

// add adds the rows of terms [lo, hi) to the strip, for the columns of terms [from, hi).
func (l *linear) add(w *worker, rows []int32, operands *Operands, from, lo, hi int, vector bool) {
	each := func(visit func(k, lane int, weight float64)) {
		for t := lo; t < hi; t++ {
			index, value := l.byTerm.Row(t)
			for e, k := range index {
				if l.apart == nil || !l.apart[k] {
					visit(int(k), int(rows[t]%lanes), value[e]*operands.X.Diagonal[k]*operands.ZInverse.Diagonal[k])
				}
			}
		}
	}
	if vector {
		scaled, start := grown(&w.scaled, lanes*l.byVariable.Len()), l.byTerm.Start
		each(func(k, lane int, weight float64) { scaled[lanes*k+lane] = weight })
		simd.Gather(w.strip, scaled, rows[from:hi], l.count[from:hi], l.byTerm.Index[start[from]:start[hi]], l.byTerm.Value[start[from]:])
		each(func(k, lane int, _ float64) { scaled[lanes*k+lane] = 0 })
		return
	}
	left, right := rows[from], rows[hi-1]
	each(func(k, lane int, weight float64) {
		index, value := l.byVariable.Row(k)
		for e, j := range index {
			if j > right {
				break
			}
			if j >= left {
				w.strip[lanes*int(j)+lane] += weight * value[e]
			}
		}
	})
}
