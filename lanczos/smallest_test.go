package lanczos_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/parsdp/parsdp/lanczos"
)

func TestSmallestAgainstGonum(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	var w lanczos.Workspace
	for _, n := range []int{1, 2, 3, 10, 60, 200} {
		a := mat.NewSymDense(n, nil)
		for i := range n {
			for j := range i + 1 {
				a.SetSym(i, j, rng.NormFloat64())
			}
		}
		var eigen mat.EigenSym
		if !eigen.Factorize(a, false) {
			t.Fatal("gonum did not converge")
		}
		want := eigen.Values(nil)[0]
		apply := func(dst, x []float64) { mat.NewVecDense(n, dst).MulVec(a, mat.NewVecDense(n, x)) }
		for _, tol := range []float64{1e-3, 1e-9} {
			got, residual := w.Smallest(n, apply, lanczos.Stop{Tolerance: tol})
			if !(got >= want-1e-12 && got-want <= tol*math.Abs(want)) {
				t.Errorf("order %d, tolerance %g: got %v ± %g, want %v", n, tol, got, residual, want)
			}
		}
	}
}

func TestSmallestOfDegenerateOperators(t *testing.T) {
	var w lanczos.Workspace
	for _, scale := range []float64{0, -3, math.NaN()} {
		got, _ := w.Smallest(50, func(dst, x []float64) {
			for i, v := range x {
				dst[i] = scale * v
			}
		}, lanczos.Stop{Tolerance: 1e-9})
		if math.IsNaN(got) != math.IsNaN(scale) || math.Abs(got-scale) > 1e-8 {
			t.Errorf("%v times the identity: got %v", scale, got)
		}
	}
}
