package operator

import (
	"github.com/parsdp/parsdp/internal/dense"
	"github.com/parsdp/parsdp/rank"
	"github.com/parsdp/parsdp/simd"
)

// SandwichByColumns is Sandwich and ApplySandwich for a block without terms in
// Outer, where each rank computes some columns of w·S·x. inner is scratch.
func (d *OnDense) SandwichByColumns(pool *rank.Pool, comm *rank.Comm, terms []float64, inner, w dense.Matrix, v []float64, shift float64, x dense.Matrix) error {
	n := d.Order
	edge := func(r int) int { return min(n, (n*r/comm.Size()+7)/8*8) } // on a whole line
	lo, hi := edge(comm.Rank()), edge(comm.Rank()+1)
	element := func(_, _ int) float64 { return 0 }
	if d.Set(pool, v, shift); lo < hi {
		element = d.columnsOfSandwich(pool, inner.Slice(0, n, lo, hi), w, x.Slice(0, n, lo, hi))
	}
	pool.Range(len(d.Positions), grain/2, float64(len(d.Positions)*(hi-lo))/2, func(_, first, end int) {
		for p := first; p < end; p++ {
			i, j, sum := int(d.Positions[p][0]), int(d.Positions[p][1]), 0.0
			if lo <= j && j < hi {
				sum = element(i, j-lo)
			}
			if lo <= i && i < hi && i != j {
				sum += element(j, i-lo)
			}
			d.samples[p] = sum
		}
	})
	d.Apply(pool, terms, d.samples)
	return rank.AllReduce(comm, rank.Sum, terms[d.First:][:len(d.Terms)])
}

// columnsOfSandwich returns the elements of w·S·x for a narrow x. It discards S.
func (d *OnDense) columnsOfSandwich(pool *rank.Pool, inner, w, x dense.Matrix) func(i, j int) float64 {
	if !d.sparse {
		product := d.square.Slice(0, x.Rows, 0, x.Cols)
		dense.Gemm(pool, dense.NoTrans, dense.NoTrans, 1, d.square, x, 0, inner)
		dense.Gemm(pool, dense.NoTrans, dense.NoTrans, 1, w, inner, 0, product)
		return product.At
	}
	pool.Range(x.Rows, rowsPerTask, float64(x.Cols*len(d.rows.Index))/2, func(_, lo, hi int) { d.rows.Mul(inner, x, lo, hi) })
	columns := d.square.Slice(0, x.Cols, 0, x.Rows)
	dense.TransposeTo(pool, columns, inner)
	return func(i, j int) float64 { return simd.Dot(w.Row(i), columns.Row(j)) }
}
