package operator_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/mat"

	"github.com/parsdp/parsdp/internal/dense"
	"github.com/parsdp/parsdp/internal/operator"
	"github.com/parsdp/parsdp/sdp"
)

func fill(n int, value func(i, j int) float64) (a sdp.Matrix) {
	for i := range n {
		for j := i; j < n; j++ {
			a = append(a, sdp.Entry{Row: i, Col: j, Value: value(i, j)})
		}
	}
	return a.Canonical()
}

func expand(n int, a sdp.Matrix) *mat.Dense {
	m := mat.NewDense(n, n, nil)
	for _, e := range a {
		m.Set(e.Row, e.Col, e.Value)
		m.Set(e.Col, e.Row, e.Value)
	}
	return m
}

func only(keep bool, v float64) float64 {
	if keep {
		return v
	}
	return 0
}

// shapes returns terms with the number of products that each should take.
func shapes(rng *rand.Rand, n int) (terms []sdp.Matrix, products []int) {
	add := func(count int, value func(i, j int) float64) {
		terms, products = append(terms, fill(n, value)), append(products, count)
	}
	add(1, func(i, j int) float64 { return only(i == 2 && j == 2, 3) })
	add(2, func(i, j int) float64 { return only(i == 1 && j == 5, 3) })
	add(2, func(i, j int) float64 { return only(i == 4 || j == 4, rng.NormFloat64()) })
	add(1, func(i, j int) float64 { return float64((i + 1) * (j + 1)) })
	add(2, func(i, j int) float64 { return math.Cos(float64(i - j)) })
	add(n, func(i, j int) float64 { return only(i == j, rng.NormFloat64()) })
	add(n, func(int, int) float64 { return rng.NormFloat64() })
	return terms, products
}

func TestProductsSumToTheTerm(t *testing.T) {
	const n = 30
	var f operator.Factorizer
	terms, want := shapes(rand.New(rand.NewPCG(1, 1)), n)
	for k, term := range terms {
		var p operator.Products
		f.Append(&p, term)
		rest := expand(n, term)
		for r := range p.Len() {
			rows, u := p.U.Row(r)
			cols, v := p.V.Row(r)
			for a, i := range rows {
				for b, j := range cols {
					rest.Set(int(i), int(j), rest.At(int(i), int(j))-u[a]*v[b])
				}
			}
		}
		if p.Len() != want[k] || !(mat.Norm(rest, 2) < 1e-11) {
			t.Errorf("term %d: %d products that miss by %g, want %d", k, p.Len(), mat.Norm(rest, 2), want[k])
		}
	}
}

func TestSandwichAgainstGonum(t *testing.T) {
	const n = 70
	rng := rand.New(rand.NewPCG(2, 2))
	terms, _ := shapes(rng, n)
	for _, m := range []int{len(terms) - 1, len(terms)} { // the last term makes the pattern dense
		op := operator.New(nil, &sdp.Problem{Blocks: []sdp.Block{{Order: n}}, A: terms[:m]}, func(int) bool { return true })
		b := operator.NewOnDense(&op.Blocks[0], dense.New(n, n))
		if b.IsSparse() != (m < len(terms)) || b.Outer.Len() != 3 {
			t.Fatalf("sparse %v with %d outer products", b.IsSparse(), b.Outer.Len())
		}
		w, x := expand(n, fill(n, func(int, int) float64 { return rng.Float64() })), expand(n, terms[len(terms)-1])
		v, s := make([]float64, m), expand(n, fill(n, func(i, j int) float64 { return only(i == j, 0.5) }))
		for i := range v {
			var term mat.Dense
			v[i] = rng.NormFloat64()
			term.Scale(v[i], expand(n, terms[i]))
			s.Add(s, &term)
		}
		var want, scratch mat.Dense
		want.Product(w, s, x)

		g, got, negated := operator.Sandwich{Inner: dense.New(n, n)}, make([]float64, m), dense.New(n, n)
		b.Sandwich(nil, &g, dense.Matrix(w.RawMatrix()), v, 0.5, dense.Matrix(x.RawMatrix()))
		b.ApplySandwich(nil, got, &g)
		for i := range got {
			scratch.MulElem(&want, expand(n, terms[i]))
			if sum := mat.Sum(&scratch); !(math.Abs(got[i]-sum) < 1e-10*math.Abs(sum)) {
				t.Errorf("%d terms: term %d gives %v, want %v", m, i, got[i], sum)
			}
		}
		g.SubtractFrom(nil, negated, nil)
		scratch.SetRawMatrix(blas64.General(negated))
		scratch.Scale(2, &scratch)
		scratch.Add(&scratch, &want)
		scratch.Add(&scratch, want.T())
		if miss := mat.Norm(&scratch, 2) / mat.Norm(&want, 2); !(miss < 1e-13) {
			t.Errorf("%d terms: the symmetric part misses by %g", m, miss)
		}
	}
}
