package master

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/parsdp/parsdp/simd"
)

// randomModel has terms on random rows, some with repeated cuts, and limits that y = 0 meets.
func randomModel(random *rand.Rand) (b []float64, terms []Term) {
	vector := func(n int) (v []float64) {
		for range n {
			v = append(v, random.NormFloat64())
		}
		return v
	}
	b = vector(1 + random.IntN(30))
	for range 1 + random.IntN(12) {
		t := Term{Rows: random.Perm(len(b))[:random.IntN(len(b)+1)]}
		slices.Sort(t.Rows)
		for range 1 + random.IntN(8) {
			t.Cuts = append(t.Cuts, Cut{Value: random.NormFloat64(), Slope: vector(len(t.Rows))})
		}
		t.Cuts = append(t.Cuts, t.Cuts[:random.IntN(2)]...)
		terms = append(terms, t)
	}
	for _, row := range random.Perm(len(b))[:min(len(b), random.IntN(4))] {
		terms = append(terms, Term{Rows: []int{row}, Cuts: []Cut{{Value: -random.Float64(), Slope: vector(1)}}, Limit: true})
	}
	return b, terms
}

// valueAt evaluates the model plainly, after moving y within the limits.
func valueAt(m *Model, y []float64) float64 {
	for _, t := range m.Terms {
		if c := &t.Cuts[0]; t.Limit && t.At(c, y) > 0 {
			y[t.Rows[0]] = c.Value / c.Slope[0]
		}
	}
	sum := simd.Dot(m.B, y)
	for _, t := range m.Terms {
		top := math.Inf(-1)
		for j := range t.Cuts {
			top = max(top, t.At(&t.Cuts[j], y))
		}
		if !t.Limit {
			sum += top
		}
	}
	return sum
}

// The weights give a lower bound and the point an upper one, so a small gap proves both optimal.
func TestBothSystemsCloseTheDualityGap(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for trial := range 300 {
		b, terms := randomModel(random)
		u := math.Pow(10, 4*random.Float64()-2)
		for _, links := range [][]link{nil, findLinks(terms, usersOf(len(b), terms))} {
			m, x := &Model{B: b, Terms: terms, links: links}, make([]float64, len(b))
			upper := valueAt(m, x)
			step, err := m.Solve(nil, x, u, upper)
			if err != nil {
				t.Fatal(err)
			}
			gradient, value := slices.Clone(b), 0.0
			for _, term := range terms {
				total := 0.0
				for _, c := range term.Cuts {
					total, value = total+c.Weight, value+c.Weight*c.Value
					for at, row := range term.Rows {
						gradient[row] -= c.Weight * c.Slope[at]
					}
				}
				if !term.Limit && math.Abs(total-1) > 1e-10 || slices.ContainsFunc(term.Cuts, func(c Cut) bool { return c.Weight < 0 }) {
					t.Fatalf("trial %d: the weights are %v", trial, term.Cuts)
				}
			}
			y := make([]float64, len(b))
			simd.Axpy(-1/u, step.Gradient, y)
			low, high := value-simd.Dot(gradient, gradient)/(2*u), valueAt(m, y)+u/2*simd.Dot(y, y)
			if !(high-low <= 0.02*(upper-low)+1e-9) || math.Abs(step.Value-value) > 1e-9 {
				t.Errorf("trial %d, %d links: the optimum is between %g and %g, from %g", trial, len(links), low, high, upper)
			}
		}
	}
}

func TestAddKeepsTheAggregate(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	term := Term{Rows: []int{0}}
	aggregate := func() (sums [3]float64) {
		for _, c := range term.Cuts {
			simd.Axpy(c.Weight, []float64{c.Value, c.Slope[0], c.Source[0]}, sums[:])
		}
		return sums
	}
	for range 50 {
		for j := range term.Cuts {
			term.Cuts[j].Weight, term.Cuts[j].Idle = random.Float64(), random.IntN(2)*random.IntN(2*patience)
		}
		before := aggregate()
		term.Add(Cut{Value: random.NormFloat64(), Slope: []float64{random.NormFloat64()}, Source: []float64{random.NormFloat64()}}, 4)
		for k, v := range aggregate() {
			if math.Abs(v-before[k]) > 1e-12 || len(term.Cuts) > 4 {
				t.Fatalf("%d cuts give %v, not %v", len(term.Cuts), aggregate(), before)
			}
		}
	}
}
