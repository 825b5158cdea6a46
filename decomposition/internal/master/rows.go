package master

import (
	"math"

	"gonum.org/v1/gonum/blas/blas64"

	"github.com/parsdp/parsdp/cholesky"
	"github.com/parsdp/parsdp/internal/dense"
	"github.com/parsdp/parsdp/simd"
)

// pivotFloor is the share of its diagonal element below which a pivot is rounding.
const pivotFloor = 1e-15

// rowSystem eliminates the weights, which suits many terms on few rows. With W
// the inverse of diag(d) on the null space of E, it factors uI + GWG'.
type rowSystem struct {
	*problem
	d        []float64
	pivots   []int
	matrix   dense.Matrix
	cholesky *cholesky.Dense
	centred  []dense.Matrix // √W·G' of each term
	squares  []dense.Matrix // GWG' of each term of a batch
}

// batch is the number of terms whose products are formed side by side.
const batch = 64

func newRowSystem(p *problem) *rowSystem {
	m := len(p.B)
	s := &rowSystem{problem: p, matrix: dense.New(m, m), cholesky: cholesky.NewDense(p.pool, m), squares: make([]dense.Matrix, batch)}
	for _, t := range p.Terms {
		s.centred = append(s.centred, dense.New(len(t.Cuts), len(t.Rows)))
	}
	return s
}

func (s *rowSystem) factor(d []float64, pivots []int) error {
	s.d, s.pivots = d, pivots
	clear(s.matrix.Data)
	for first := 0; first < len(s.Terms); first += batch {
		terms := s.Terms[first:min(first+batch, len(s.Terms))]
		s.pool.For(len(terms), s.work, func(_, k int) { s.square(first+k, &s.squares[k]) })
		if err := s.pool.Err(); err != nil {
			return err
		}
		for k, t := range terms {
			for a, row := range t.Rows {
				sum := s.matrix.Row(row)
				for b, v := range s.squares[k].Row(a)[:a+1] {
					sum[t.Rows[b]] += v
				}
			}
		}
	}
	s.cholesky.Load(s.pool, blas64.General(s.matrix), s.u)
	_, err := s.cholesky.FactorRegularized(s.pool, pivotFloor)
	return err
}

func (s *rowSystem) square(k int, dst *dense.Matrix) {
	t, d, mean := &s.Terms[k], s.of(s.d, k), s.parts[k]
	if clear(mean); !t.Limit {
		total := 0.0
		for _, v := range d {
			total += 1 / v
		}
		for j, c := range t.Cuts {
			simd.Axpy(1/(d[j]*total), c.Slope, mean)
		}
	}
	for j, c := range t.Cuts {
		root := 1 / math.Sqrt(d[j])
		simd.Axpby(s.centred[k].Row(j), root, c.Slope, -root, mean)
	}
	if n := len(t.Rows); dst.Rows != n {
		*dst = dense.New(n, n)
	}
	dense.GemmLower(nil, dense.Trans, dense.NoTrans, 1, s.centred[k], s.centred[k], 0, *dst)
}

// weigh overwrites r with Wr.
func (s *rowSystem) weigh(r []float64) {
	for k, t := range s.Terms {
		part, d := s.of(r, k), s.of(s.d, k)
		var mean, total float64
		for j, v := range part {
			mean, total = mean+v/d[j], total+1/d[j]
		}
		if mean /= total; t.Limit {
			mean = 0
		}
		for j, v := range part {
			part[j] = (v - mean) / d[j]
		}
	}
	s.balance(r, s.pivots)
}

func (s *rowSystem) solve(r []float64) {
	v, y := append([]float64{}, r...), make([]float64, len(s.B))
	s.weigh(v)
	s.subtractTimes(y, v)
	s.cholesky.Solve(s.pool, y)
	s.timesTransposed(v, y)
	simd.Axpy(1, v, r)
	s.weigh(r)
}
