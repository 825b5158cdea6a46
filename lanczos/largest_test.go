package lanczos

import (
	"context"
	"errors"
	"math"
	"sync/atomic"
	"testing"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"

	"github.com/parsdp/parsdp/rank"
)

// path is shift·I plus the adjacency matrix of a path, whose leading
// eigenvalues are clustered. It counts its products with single vectors.
type path struct {
	n        int
	shift    float64
	products *atomic.Int64
}

func (p path) eigenvalue(k int) float64 {
	return p.shift + 2*math.Cos(float64(k+1)*math.Pi/float64(p.n+1))
}

func (p path) Order() int { return p.n }

func (p path) MulVec(_ *rank.Pool, dst, x []float64) { p.mul(dst, x, 1, 1, 0, 0) }

func (p path) Mul(_ *rank.Pool, dst, x blas64.General, alpha, beta, gamma float64) error {
	p.mul(dst.Data, x.Data, x.Cols, alpha, beta, gamma)
	return nil
}

func (p path) mul(dst, x []float64, cols int, alpha, beta, gamma float64) {
	p.products.Add(int64(cols))
	for i := range p.n * cols {
		sum := p.shift * x[i]
		if i >= cols {
			sum += x[i-cols]
		}
		if i+cols < p.n*cols {
			sum += x[i+cols]
		}
		dst[i] = alpha*sum + beta*x[i] + gamma*dst[i]
	}
}

func paths(orders []int, shifts []float64) (blocks []Block, products *atomic.Int64) {
	products = new(atomic.Int64)
	for k, n := range orders {
		blocks = append(blocks, path{n, shifts[k], products})
	}
	return blocks, products
}

func TestLargestMatchesKnownSpectra(t *testing.T) {
	for _, n := range []int{1, 2, 20, 31, 32, 150, 399, 400, 1500} {
		const accuracy = 1e-5
		blocks, _ := paths([]int{30, n, 500}, []float64{-3, 7, 1})
		pairs, err := Largest(nil, blocks, Search{Wanted: 3, Accuracy: accuracy})
		if err != nil || len(pairs) != 3 {
			t.Fatalf("order %d: %d pairs, error %v", n, len(pairs), err)
		}
		if lack := (path{n: n, shift: 7}).eigenvalue(0) - pairs[0].Value; lack < -1e-12 || lack > accuracy {
			t.Errorf("order %d: the largest value is off by %g", n, lack)
		}
		for _, pair := range pairs {
			image := make([]float64, len(pair.Vector))
			blocks[pair.Block].MulVec(nil, image, pair.Vector)
			if math.Abs(floats.Norm(pair.Vector, 2)-1) > 1e-10 || math.Abs(floats.Dot(image, pair.Vector)-pair.Value) > 1e-10 {
				t.Errorf("order %d: %g is not the Rayleigh quotient of a unit vector", n, pair.Value)
			}
		}
	}
}

func TestLargestSavesProducts(t *testing.T) {
	count := func(s Search) (float64, int64) {
		blocks, products := paths([]int{200, 200, 600, 200}, []float64{0, 1, 0.5, -1})
		s.Wanted, s.Accuracy = 2, 1e-6
		pairs, err := Largest(nil, blocks, s)
		if err != nil {
			t.Fatal(err)
		}
		return pairs[0].Value, products.Load()
	}
	all, most := count(Search{AllActive: true})
	value, fewer := count(Search{})
	if math.Abs(value-all) > 1e-6 || 3*fewer > most {
		t.Errorf("active blocks give %v in %d products, and all blocks %v in %d", value, fewer, all, most)
	}
	if early, fewest := count(Search{Enough: func(v float64) bool { return v > 2.9 }}); early <= 2.9 || early > all || fewest >= fewer {
		t.Errorf("stopping early gives %v in %d products, against %d", early, fewest, fewer)
	}
}

func TestLargestIsNotMisledByItsGuide(t *testing.T) {
	for _, n := range []int{100, 500} {
		p := path{n, 0, new(atomic.Int64)}
		guide := blas64.General{Rows: n, Cols: 1, Stride: 1, Data: make([]float64, n)}
		for i := range n {
			guide.Data[i] = math.Sin(5 * math.Pi * float64(i+1) / float64(n+1)) // the fifth eigenvector
		}
		pairs, err := Largest(nil, []Block{p}, Search{Accuracy: 1e-6, Guide: guide})
		if err != nil || p.eigenvalue(0)-pairs[0].Value > 1e-5 {
			t.Errorf("order %d: %v, want %v; error %v", n, pairs[0].Value, p.eigenvalue(0), err)
		}
	}
}

func TestLargestFailsCleanly(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for _, n := range []int{50, 500} {
		blocks, _ := paths([]int{n}, []float64{math.NaN()})
		if _, err := Largest(nil, blocks, Search{}); !errors.Is(err, errNotFinite) {
			t.Errorf("order %d with NaN: error %v", n, err)
		}
		blocks, _ = paths([]int{n}, []float64{0})
		if _, err := Largest((*rank.Pool)(nil).WithContext(ctx), blocks, Search{}); !errors.Is(err, context.Canceled) {
			t.Errorf("order %d cancelled: error %v", n, err)
		}
	}
}
