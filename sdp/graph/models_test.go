package graph_test

import (
	"math"
	"math/rand/v2"
	"reflect"
	"testing"

	"github.com/parsdp/parsdp/sdp"
	"github.com/parsdp/parsdp/sdp/graph"
)

type builder func(*graph.Graph) (*sdp.Problem, error)

func build(t *testing.T, model builder, g *graph.Graph) *sdp.Problem {
	t.Helper()
	p, err := model(g)
	if err != nil || p.Validate() != nil || !reflect.DeepEqual(p, p.Canonical()) {
		t.Fatalf("the model is not valid and canonical: %v", err)
	}
	return p
}

// evaluate returns the objective at X = vv', and whether X is feasible.
func evaluate(p *sdp.Problem, v []float64) (objective float64, feasible bool) {
	x := []sdp.Symmetric{{Form: sdp.Factored, Order: len(v), Rank: 1, Values: v}}
	for i, a := range p.A {
		if math.Abs(a.Dot(x)-p.B[i]) > 1e-12 {
			return p.C.Dot(x), false
		}
	}
	return p.C.Dot(x), true
}

// On every set of vertices of small multigraphs, each model agrees with the
// combinatorial problem that it relaxes.
func TestModelsOnEverySubset(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for n := 1; n <= 8; n++ {
		g := &graph.Graph{Vertices: n}
		for range n + 2 {
			g.Edges = append(g.Edges, graph.Edge{U: r.IntN(n), V: r.IntN(n), Weight: float64(r.IntN(7) - 3)})
		}
		for set := 1; set < 1<<n; set++ {
			checkSubset(t, g, func(v int) float64 { return float64(set >> v & 1) })
		}
	}
}

func checkSubset(t *testing.T, g *graph.Graph, in func(v int) float64) {
	t.Helper()
	cut, size, stable := 0.0, 0.0, true
	for _, e := range g.Edges {
		cut += e.Weight * math.Abs(in(e.U)-in(e.V))
		stable = stable && (e.U == e.V || in(e.U)*in(e.V) == 0)
	}
	for v := range g.Vertices {
		size += in(v)
	}
	var signs, unit, sums []float64
	sum := 0.0
	for v := range g.Vertices {
		sum += in(v) / math.Sqrt(size)
		signs, unit, sums = append(signs, 2*in(v)-1), append(unit, in(v)/math.Sqrt(size)), append(sums, sum)
	}
	for name, c := range map[string]struct {
		model     builder
		v         []float64
		objective float64
		feasible  bool
	}{
		"MaxCut":          {graph.MaxCut, signs, cut, true},
		"Theta":           {graph.Theta, unit, size, stable},
		"LiftedTheta":     {graph.LiftedTheta, append(signs, 1), size, stable},
		"DifferenceTheta": {graph.DifferenceTheta, sums, size, stable},
	} {
		if objective, feasible := evaluate(build(t, c.model, g), c.v); math.Abs(objective-c.objective) > 1e-12 || feasible != c.feasible {
			t.Fatalf("%s of %v at %v: got %v, %v; want %v, %v", name, g, signs, objective, feasible, c.objective, c.feasible)
		}
	}
}

func TestBadGraphs(t *testing.T) {
	for _, g := range []*graph.Graph{
		{},
		{Vertices: sdp.MaxOrder - 1},
		{Vertices: 2, Edges: []graph.Edge{{V: 2}}},
		{Vertices: 2, Edges: []graph.Edge{{U: -1}}},
		{Vertices: 2, Edges: []graph.Edge{{V: 1, Weight: math.NaN()}}},
	} {
		for k, model := range []builder{graph.MaxCut, graph.Theta, graph.LiftedTheta, graph.DifferenceTheta} {
			if _, err := model(g); err == nil {
				t.Errorf("model %d accepts %v", k, g)
			}
		}
	}
}
