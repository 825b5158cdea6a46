package generate_test

import (
	"math"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/parsdp/parsdp/sdp"
	"github.com/parsdp/parsdp/sdp/generate"
	"github.com/parsdp/parsdp/sdp/graph"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// slack returns block k of A'y − C.
func slack(p *sdp.Problem, y []float64, k int) *mat.SymDense {
	z := mat.NewSymDense(p.Blocks[k].Order, nil)
	weights := append([]float64{-1}, y...)
	for i, a := range append([]sdp.Matrix{p.C}, p.A...) {
		for _, e := range a {
			if e.Block == k {
				z.SetSym(e.Row, e.Col, z.At(e.Row, e.Col)+weights[i]*e.Value)
			}
		}
	}
	return z
}

func smallest(a mat.Symmetric) float64 {
	var eigen mat.EigenSym
	if !eigen.Factorize(a, false) {
		return math.NaN()
	}
	return eigen.Values(nil)[0]
}

func near(t *testing.T, what string, got, want float64) {
	t.Helper()
	if !(math.Abs(got-want) <= 1e-10) {
		t.Fatalf("%s is %v, want %v", what, got, want)
	}
}

func checkPlanted(t *testing.T, p *sdp.Problem, s *sdp.Solution) {
	t.Helper()
	must(0, p.Validate())
	var identity []sdp.Symmetric
	for k, b := range p.Blocks {
		z := mat.NewSymDense(b.Order, s.Z[k].Values)
		near(t, "λmin(X)", smallest(mat.NewSymDense(b.Order, s.X[k].Values)), 0)
		near(t, "λmin(Z)", smallest(z), 0)
		if !mat.EqualApprox(z, slack(p, s.Y, k), 1e-10) {
			t.Fatal("Z is not A'y − C")
		}
		identity = append(identity, sdp.Symmetric{Form: sdp.Diagonal, Order: b.Order, Values: slices.Repeat([]float64{1}, b.Order)})
	}
	dual := 0.0
	for i, a := range p.A {
		near(t, "A•X", a.Dot(s.X), p.B[i])
		near(t, "A•I", a.Dot(identity), p.B[i])
		dual += p.B[i] * s.Y[i]
	}
	near(t, "C•X", p.C.Dot(s.X), dual)
}

func TestPlantedSolutionsAreOptimal(t *testing.T) {
	for seed := range 12 {
		n := 2 + 2*seed
		p, s, err := generate.Dense(n, n*n/3, uint64(seed))
		checkPlanted(t, must(p, err), s)

		opt := generate.BlockOptions{Blocks: 2 + seed%3, Order: n, Local: 1 + seed, Coupling: seed % 4, Seed: uint64(seed)}
		p, s, err = generate.BlockAngular(opt)
		checkPlanted(t, must(p, err), s)
		coupling := 0
		for _, a := range p.A {
			if a[0].Block != a[len(a)-1].Block {
				coupling++
			}
		}
		if coupling != opt.Coupling || len(p.A) != opt.Blocks*opt.Local+coupling {
			t.Errorf("%+v: %d constraints, %d of them coupling", opt, len(p.A), coupling)
		}
	}
}

func TestMinNormMeasuresTheNorm(t *testing.T) {
	const rows, cols = 3, 5
	p := must(generate.MinNorm(rows, cols, 2, 1))
	z := mat.DenseCopyOf(slack(p, []float64{0.3, -2, 0}, 0))
	var svd mat.SVD
	svd.Factorize(z.Slice(cols, rows+cols, 0, cols), mat.SVDNone)
	near(t, "λmin(Z) at the norm", smallest(slack(p, []float64{0.3, -2, svd.Values(nil)[0]}, 0)), 0)
}

// With P = I and D = 0 the slack is −[F+F' G; G' 0], and its trace is negative.
func TestControlIsUnstable(t *testing.T) {
	const n = 4
	for seed := range uint64(10) {
		p := must(generate.Control(n, seed))
		y := make([]float64, len(p.B))
		for i, k := 0, 0; i < n; i, k = i+1, k+n-i {
			y[k] = 1
		}
		near(t, "‖P − I‖", mat.Norm(slack(p, y, 1), 1), 0)
		if trace := slack(p, y, 0).Trace(); trace >= 0 {
			t.Errorf("seed %d: trace %v", seed, trace)
		}
	}
}

func TestSizes(t *testing.T) {
	lattice := must(generate.Lattice(10, 500, generate.GraphOptions{}))
	for name, c := range map[string]struct {
		p    *sdp.Problem
		m, n int
	}{
		"cut":     {must(graph.MaxCut(lattice)), 5000, 5000},
		"clique":  {must(generate.MaxClique(10, 200)), 3791, 2000},
		"norm":    {must(generate.MinNorm(10, 990, 10, 1)), 11, 1000},
		"control": {must(generate.Control(5, 1)), 21, 10},
		"box":     {must(generate.BoxQP(lattice, 1)), 5000, 5000},
	} {
		if len(c.p.B) != c.m || c.p.Blocks[0].Order != c.n || c.p.Validate() != nil || !reflect.DeepEqual(c.p, c.p.Canonical()) {
			t.Errorf("%s: m = %d, blocks %v, %v", name, len(c.p.B), c.p.Blocks, c.p.Validate())
		}
	}
}

func TestGraphsAreSimpleAndSeeded(t *testing.T) {
	for _, c := range []struct {
		generator   func(int, int, generate.GraphOptions) (*graph.Graph, error)
		a, b, edges int
	}{
		{generate.RandomGraph, 30, 100, 100},
		{generate.RandomGraph, 9, 36, 36},
		{generate.Lattice, 4, 6, 38},
		{generate.Torus, 4, 6, 48},
		{generate.Torus, 2, 6, 18},
	} {
		opt := generate.GraphOptions{Seed: 1, Signed: true, Shuffle: true}
		g := must(c.generator(c.a, c.b, opt))
		pairs, weights := map[[2]int]bool{}, map[float64]bool{}
		for _, e := range g.Edges {
			pairs[[2]int{min(e.U, e.V), max(e.U, e.V)}], weights[e.Weight] = true, true
		}
		loops := slices.ContainsFunc(g.Edges, func(e graph.Edge) bool { return e.U == e.V })
		if g.Validate() != nil || loops || len(g.Edges) != c.edges || len(pairs) != c.edges || !weights[1] || !weights[-1] {
			t.Errorf("%d, %d: got %v", c.a, c.b, g)
		}
		same := func(opt generate.GraphOptions) bool { return reflect.DeepEqual(g, must(c.generator(c.a, c.b, opt))) }
		if !same(opt) || same(generate.GraphOptions{Seed: 2, Signed: true, Shuffle: true}) || same(generate.GraphOptions{Seed: 1, Signed: true}) {
			t.Errorf("%d, %d: the options do not decide the graph", c.a, c.b)
		}
	}
}

func TestBadSizes(t *testing.T) {
	failure := func(_ *sdp.Problem, err error) error { return err }
	graphFailure := func(_ *graph.Graph, err error) error { return err }
	plantFailure := func(_ *sdp.Problem, _ *sdp.Solution, err error) error { return err }
	for k, err := range []error{
		graphFailure(generate.RandomGraph(0, 0, generate.GraphOptions{})),
		graphFailure(generate.RandomGraph(4, 7, generate.GraphOptions{})),
		graphFailure(generate.Torus(math.MaxInt, math.MaxInt, generate.GraphOptions{})),
		failure(generate.MaxClique(-1, 3)),
		failure(generate.MinNorm(1<<20, 1<<20, 1, 0)),
		failure(generate.Control(1<<20, 0)),
		failure(generate.BoxQP(&graph.Graph{}, 0)),
		plantFailure(generate.Dense(3, 6, 0)),
		plantFailure(generate.BlockAngular(generate.BlockOptions{Blocks: 2, Order: 3})),
		plantFailure(generate.BlockAngular(generate.BlockOptions{Blocks: 1 << 27, Order: 1 << 27, Local: 1})),
	} {
		if err == nil {
			t.Errorf("case %d is accepted", k)
		}
	}
}
