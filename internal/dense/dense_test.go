package dense

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"

	"github.com/parsdp/parsdp/rank"
)

// randomView returns a matrix inside a larger one, so that its stride is not its width.
func randomView(rng *rand.Rand, rows, cols int) Matrix {
	a := New(rows+1, cols+1+rng.IntN(3))
	for i := range a.Data {
		a.Data[i] = rng.NormFloat64()
	}
	a.Rows, a.Cols = rows, cols
	return a
}

func (a Matrix) clone() Matrix {
	a.Data = slices.Clone(a.Data)
	return a
}

func TestGemmAgainstGonum(t *testing.T) {
	pool := rank.NewPool(rank.PoolOptions{Threads: 3})
	defer pool.Close()
	rng := rand.New(rand.NewPCG(3, 4))
	sizes := []int{0, 1, 3, 8, 17, 24, 49, 130, 255, 401}
	flag := map[Transpose]blas.Transpose{NoTrans: blas.NoTrans, Trans: blas.Trans}
	for trial := range 200 {
		m, n, k := sizes[rng.IntN(10)], sizes[rng.IntN(10)], sizes[rng.IntN(10)]
		tA, tB, lower := Transpose(trial&1 == 0), Transpose(trial&2 == 0), trial&4 == 0
		operand := func(t Transpose, rows, cols int) Matrix {
			rows, cols = Matrix{Rows: rows, Cols: cols}.dims(t)
			return randomView(rng, rows, cols)
		}
		a, b, want, beta := operand(tA, m, k), operand(tB, k, n), randomView(rng, m, n), float64(trial%3)
		got, serial, gemm := want.clone(), want.clone(), Gemm
		if lower {
			gemm = GemmLower
		}
		blas64.Gemm(flag[tA], flag[tB], -0.5, blas64.General(a), blas64.General(b), beta, blas64.General(want))
		gemm(pool, tA, tB, -0.5, a, b, beta, got)
		gemm(nil, tA, tB, -0.5, a, b, beta, serial)
		for at, v := range want.Data {
			if i, j := at/want.Stride, at%want.Stride; lower && i < j && j < n {
				continue
			}
			if !(math.Abs(got.Data[at]-v) < 1e-11) || got.Data[at] != serial.Data[at] {
				t.Fatalf("trial %d, %d×%d×%d: element %d is %v (serial %v), want %v", trial, m, n, k, at, got.Data[at], serial.Data[at], v)
			}
		}
	}
}

func TestSymmetricRoutines(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	for _, n := range []int{1, 7, 32, 33, 101, 400} {
		a, x, y := randomView(rng, n, n), randomView(rng, 1, n).Row(0), make([]float64, n)
		flipped, mirrored, averaged, sum := a.clone(), a.clone(), a.clone(), New(n, n)
		TransposeTo(nil, flipped, a)
		Mirror(nil, mirrored)
		Symmetrize(nil, averaged)
		Add(nil, sum, 0.5, a, 0.5, flipped)
		Symv(nil, a, x, y)
		for i := range n {
			for j := range n {
				mean := (a.At(i, j) + a.At(j, i)) / 2
				if flipped.At(i, j) != a.At(j, i) || mirrored.At(i, j) != a.At(max(i, j), min(i, j)) ||
					averaged.At(i, j) != mean || sum.At(i, j) != mean {
					t.Fatalf("order %d: wrong element (%d, %d)", n, i, j)
				}
				y[i] -= mirrored.At(i, j) * x[j]
			}
			if math.Abs(y[i]) > 1e-12 {
				t.Fatalf("order %d: Symv is off by %g in row %d", n, y[i], i)
			}
		}
	}
}

func BenchmarkGemm(b *testing.B) {
	pool := rank.NewPool(rank.PoolOptions{})
	defer pool.Close()
	rng := rand.New(rand.NewPCG(7, 8))
	for _, n := range []int{11, 40, 160, 500, 2000} {
		x, y, z := randomView(rng, n, n), randomView(rng, n, n), New(n, n)
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			for b.Loop() {
				Gemm(pool, NoTrans, NoTrans, 1, x, y, 0, z)
			}
			b.ReportMetric(2*math.Pow(float64(n), 3)*float64(b.N)/b.Elapsed().Seconds()/1e9, "GFLOP/s")
		})
	}
}
