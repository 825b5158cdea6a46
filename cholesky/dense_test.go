package cholesky_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/parsdp/parsdp/cholesky"
	"github.com/parsdp/parsdp/rank"
)

// dominant returns a well-conditioned symmetric matrix with both triangles set.
func dominant(rng *rand.Rand, n int) *mat.Dense {
	a := mat.NewDense(n, n, nil)
	for i := range n {
		a.Set(i, i, 3*math.Sqrt(float64(n))+rng.Float64())
		for j := range i {
			a.Set(i, j, rng.Float64()*2-1)
			a.Set(j, i, a.At(i, j))
		}
	}
	return a
}

func setByPanels(d *cholesky.Dense, a blas64.General) {
	for row := 0; row < a.Rows; row += 8 {
		panel := make([]float64, 8*(row+8))
		for i := row; i < min(row+8, a.Rows); i++ {
			for j := 0; j <= i; j++ {
				panel[8*j+i-row] = a.Data[i*a.Stride+j]
			}
		}
		d.SetRows(row, panel)
	}
}

func TestDenseAgainstGonum(t *testing.T) {
	pool := rank.NewPool(rank.PoolOptions{Threads: 3})
	defer pool.Close()
	rng := rand.New(rand.NewPCG(1, 1))
	for _, n := range []int{1, 2, 7, 8, 9, 17, 40, 128, 129, 203, 530} {
		a, planted := dominant(rng, n), dominant(rng, n).RawRowView(0)
		var b mat.VecDense
		b.MulVec(a, mat.NewVecDense(n, planted))
		near := func(what string, got, want []float64, tol float64) {
			if !floats.EqualApprox(got, want, tol) {
				t.Errorf("order %d: %s is off by %g", n, what, floats.Distance(got, want, 2))
			}
		}
		d := cholesky.NewDense(pool, n)
		solve := func(pool *rank.Pool) []float64 {
			if err := d.Factor(pool); err != nil {
				t.Fatal(n, err)
			}
			x := slices.Clone(b.RawVector().Data)
			d.Solve(pool, x)
			return x
		}

		setByPanels(d, a.RawMatrix())
		product := make([]float64, n)
		d.MulVec(pool, product, planted)
		near("the product", product, b.RawVector().Data, 1e-11)
		serial := solve(nil)
		near("the solution", serial, planted, 1e-12)

		d.UseSingle(pool, true)
		setByPanels(d, a.RawMatrix())
		near("the float32 solution", solve(pool), planted, 1e-4)

		d.Load(pool, a.RawMatrix(), 0)
		if !slices.Equal(solve(pool), serial) {
			t.Errorf("order %d: the bits depend on the workers", n)
		}
		logDet, _ := mat.LogDet(a)
		near("the determinant", []float64{d.LogDet()}, []float64{logDet}, 1e-12)
		var want mat.Dense
		if err := want.Inverse(a); err != nil {
			t.Fatal(err)
		}
		inverse := mat.NewDense(n, n, nil).RawMatrix()
		d.Inverse(pool, inverse, slices.Repeat([]float64{math.NaN()}, (n+8)*(n+8)))
		near("the inverse", inverse.Data, want.RawMatrix().Data, 1e-13)
	}
}

func TestDenseFailures(t *testing.T) {
	pool := rank.NewPool(rank.PoolOptions{Threads: 3})
	defer pool.Close()
	const n = 300
	d := cholesky.NewDense(pool, n)
	for _, bad := range []float64{-1, math.NaN(), math.Inf(1)} {
		a := dominant(rand.New(rand.NewPCG(2, 2)), n)
		a.Set(200, 200, bad)
		d.Load(pool, a.RawMatrix(), 0)
		if err := d.Factor(pool); !errors.Is(err, cholesky.ErrNotPositiveDefinite) {
			t.Errorf("diagonal element %v: got %v", bad, err)
		}
	}

	ones := mat.NewDense(n, n, slices.Repeat([]float64{1}, n*n)).RawMatrix()
	d.Load(pool, ones, 0)
	if replaced, err := d.FactorRegularized(pool, 1e-12); err != nil || replaced != n-1 {
		t.Errorf("rank one: replaced %d pivots, %v; want %d", replaced, err, n-1)
	}

	ctx, cancel := context.WithCancel(t.Context())
	d.Load(pool, ones, 1)
	d.SetProgress(func(float64) { cancel() })
	if err := d.Factor(pool.WithContext(ctx)); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled: got %v", err)
	}
}

func BenchmarkDense(b *testing.B) {
	pool := rank.NewPool(rank.PoolOptions{})
	defer pool.Close()
	for _, n := range []int{160, 500, 1000, 2000, 4000} {
		a, d := dominant(rand.New(rand.NewPCG(3, 3)), n).RawMatrix(), cholesky.NewDense(pool, n)
		for _, single := range []bool{true, false} {
			b.Run(fmt.Sprintf("n=%d/single=%v", n, single), func(b *testing.B) {
				d.UseSingle(pool, single)
				for b.Loop() {
					b.StopTimer()
					setByPanels(d, a)
					b.StartTimer()
					if err := d.Factor(pool); err != nil {
						b.Fatal(err)
					}
				}
				b.ReportMetric(math.Pow(float64(n), 3)/3*float64(b.N)/b.Elapsed().Seconds()/1e9, "GFLOP/s")
			})
		}
	}
}
