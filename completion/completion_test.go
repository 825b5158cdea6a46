package completion_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/parsdp/parsdp/cholesky"
	"github.com/parsdp/parsdp/completion"
	"github.com/parsdp/parsdp/sdp"
)

// maxCut returns a max-cut problem on a graph with shuffled vertices.
func maxCut(n int, edges [][2]int) *sdp.Problem {
	random := rand.New(rand.NewPCG(1, uint64(n)))
	p, label := &sdp.Problem{Blocks: []sdp.Block{{Order: n}}}, random.Perm(n)
	for _, e := range edges {
		p.C = append(p.C, sdp.Entry{Row: label[e[0]], Col: label[e[1]], Value: random.NormFloat64()})
	}
	for i := range n {
		p.A, p.B = append(p.A, sdp.Matrix{{Row: i, Col: i, Value: 1}}), append(p.B, 1)
	}
	return p.Canonical()
}

func lattice(width, length int) *sdp.Problem {
	var edges [][2]int
	for v := range width * length {
		if v%width > 0 {
			edges = append(edges, [2]int{v - 1, v})
		}
		if v >= width {
			edges = append(edges, [2]int{v - width, v})
		}
	}
	return maxCut(width*length, edges)
}

func randomCut(n, count int) *sdp.Problem {
	random, edges := rand.New(rand.NewPCG(2, uint64(n))), make([][2]int, count)
	for k := range edges {
		edges[k] = [2]int{random.IntN(n), random.IntN(n)}
	}
	return maxCut(n, edges)
}

func arrow(n, hubs int) *sdp.Problem {
	var edges [][2]int
	for k := range hubs * n {
		edges = append(edges, [2]int{k / n, k % n})
	}
	return maxCut(n, edges)
}

func samples() []*sdp.Problem {
	return []*sdp.Problem{lattice(1, 1), lattice(4, 50), lattice(12, 12), randomCut(150, 100), randomCut(120, 300), randomCut(20, 900), arrow(150, 3)}
}

// gram returns VV' + shift·I for a random V.
func gram(n, rank int, shift float64) *mat.SymDense {
	random, v := rand.New(rand.NewPCG(3, uint64(rank))), mat.NewDense(n, rank, nil)
	v.Apply(func(int, int, float64) float64 { return random.NormFloat64() / math.Sqrt(float64(rank)) }, v)
	x := mat.NewSymDense(n, nil)
	x.SymOuterK(1, v)
	for i := range n {
		x.SetSym(i, i, x.At(i, i)+shift)
	}
	return x
}

func lowest(x mat.Symmetric) float64 {
	var eigen mat.EigenSym
	if !eigen.Factorize(x, false) {
		return math.NaN()
	}
	return eigen.RawValues()[0]
}

func submatrix(tree *completion.Tree, c completion.Clique, x mat.Symmetric) *mat.SymDense {
	var rows []int
	for _, j := range c.Members {
		rows = append(rows, int(tree.Rows()[j]))
	}
	var sub mat.SymDense
	sub.SubsetSym(x, rows)
	return &sub
}

func lowestOfCliques(tree *completion.Tree, x mat.Symmetric) float64 {
	low := math.Inf(1)
	for _, c := range tree.Cliques() {
		low = min(low, lowest(submatrix(tree, c, x)))
	}
	return low
}

func project(tree *completion.Tree, x mat.Symmetric) []float64 {
	values := make([]float64, tree.Len())
	for i := range x.SymmetricDim() {
		for j := range i + 1 {
			if k := tree.Index(i, j); k >= 0 {
				values[k] = x.At(i, j)
			}
		}
	}
	return values
}

func analyze(p *sdp.Problem) (*cholesky.Symbolic, *completion.Tree) {
	sym, err := cholesky.Analyze(nil, completion.Aggregate(p)[0], cholesky.AnalyzeOptions{})
	if err != nil {
		panic(err)
	}
	return sym, completion.NewTree(sym)
}

func checkTree(t *testing.T, tree *completion.Tree) {
	t.Helper()
	cliques, owned := tree.Cliques(), 0
	for k, c := range cliques {
		owned += c.Own
		for _, j := range c.Members[c.Own:] {
			if c.Parent <= k || !slices.Contains(cliques[c.Parent].Members, j) {
				t.Fatalf("the separator of clique %d is not in a later parent", k)
			}
		}
		if c.Parent >= 0 && len(c.Members)-c.Own == len(cliques[c.Parent].Members) {
			t.Fatalf("clique %d is not maximal", c.Parent)
		}
	}
	if owned != len(tree.Rows()) {
		t.Fatalf("the cliques own %d of %d rows", owned, len(tree.Rows()))
	}
}

func TestMaxDeterminantAgreesOnThePattern(t *testing.T) {
	for _, p := range samples() {
		sym, tree := analyze(p)
		checkTree(t, tree)
		n, f := p.Blocks[0].Order, cholesky.NewSparse(sym)
		x := project(tree, gram(n, 5, 0.1))
		if err := tree.MaxDeterminant(nil, x, f); err != nil {
			t.Fatal(err)
		}
		full := make([]float64, n*n)
		for i := range n {
			full[i*n+i] = 1
		}
		f.SolveMany(blas64.General{Rows: n, Cols: n, Stride: n, Data: full})
		if !floats.EqualApprox(project(tree, mat.NewSymDense(n, full)), x, 1e-11) {
			t.Errorf("order %d: the completion differs from the partial matrix", n)
		}
		got, err := completion.Complete(nil, &sdp.Symmetric{Form: sdp.Partial, Order: n, Elements: tree.Elements(x)})
		if err != nil || !floats.EqualApprox(got.Values, full, 1e-9) {
			t.Errorf("order %d: Complete differs from the factor; error %v", n, err)
		}
		x[tree.Index(n/2, n/2)] = -1
		if err := tree.MaxDeterminant(nil, x, f); !errors.Is(err, cholesky.ErrNotPositiveDefinite) {
			t.Errorf("order %d: a negative diagonal gave %v", n, err)
		}
	}
}

func TestMaxStepReachesTheBoundary(t *testing.T) {
	for _, p := range samples() {
		_, tree := analyze(p)
		x, dx := gram(p.Blocks[0].Order, 4, 0.01), gram(p.Blocks[0].Order, 3, -5)
		step := tree.MaxStep(nil, project(tree, x), project(tree, dx), 1e3)
		for _, factor := range []float64{1, 1.003} {
			var at mat.SymDense
			at.ScaleSym(factor*step, dx)
			at.AddSym(&at, x)
			if inside := lowestOfCliques(tree, &at) > 0; inside != (factor == 1) {
				t.Errorf("order %d: %g times the step is inside: %v", p.Blocks[0].Order, factor, inside)
			}
		}
	}
}

func TestCompleteWithNearlySingularCliques(t *testing.T) {
	for _, p := range samples() {
		_, tree := analyze(p)
		n := p.Blocks[0].Order
		for k, shift := range []float64{0, 0, 0, 0, 1e-15, 1e-12, 1e-9, -1e-12, -1e-8, -0.1} {
			full := gram(n, 1+3*(k%4), shift)
			for i := range n * (k % 2) {
				full.SetSym(0, i, 0)
			}
			x := &sdp.Symmetric{Form: sdp.Partial, Order: n, Elements: tree.Elements(project(tree, full))}
			want := lowestOfCliques(tree, full)
			if got, err := completion.SmallestEigenvalue(nil, x, math.Inf(1)); err != nil || math.Abs(got-want) > 1e-13 {
				t.Errorf("order %d, shift %g: eigenvalue %g, want %g; error %v", n, shift, got, want, err)
			}
			done, err := completion.Complete(nil, x)
			if err != nil {
				t.Fatal(err)
			}
			for _, e := range x.Elements {
				if done.At(int(e.Row), int(e.Col)) != e.Value || done.At(int(e.Col), int(e.Row)) != e.Value {
					t.Fatalf("order %d: element (%d, %d) changed", n, e.Row, e.Col)
				}
			}
			if got := lowest(mat.NewSymDense(n, done.Values)); !(got > 1.125*min(want, 0)-1e-11) {
				t.Errorf("order %d, case %d: the completion has eigenvalue %g, its cliques %g", n, k, got, want)
			}
		}
	}
}

func TestBadPartialMatricesAreRejected(t *testing.T) {
	with := func(places ...[2]int32) *sdp.Symmetric {
		x := &sdp.Symmetric{Form: sdp.Partial, Order: 4}
		for _, at := range append(places, [2]int32{0, 0}, [2]int32{1, 1}, [2]int32{2, 2}) {
			x.Elements = append(x.Elements, sdp.Element{Row: at[0], Col: at[1], Value: 1})
		}
		return x
	}
	last := [2]int32{3, 3}
	cycle := with(last, [2]int32{0, 1}, [2]int32{1, 2}, [2]int32{2, 3}, [2]int32{0, 3})
	if _, err := completion.SmallestEigenvalue(nil, cycle, 0); !errors.Is(err, completion.ErrNotChordal) {
		t.Errorf("a cycle gave %v", err)
	}
	nan := with(last)
	nan.Elements[0].Value = math.NaN()
	for k, x := range []*sdp.Symmetric{with(), with([2]int32{2, 2}), with(last, [2]int32{1, 0}), with(last, [2]int32{1, 4}), nan, {Order: 4}} {
		if _, err := completion.Complete(nil, x); err == nil {
			t.Errorf("case %d was accepted", k)
		}
	}
}

func TestSmallestEigenvalueAtAnyScale(t *testing.T) {
	for exponent := -300; exponent <= 300; exponent += 20 {
		// s·(J − I) has the eigenvalues (n−1)·s and −s.
		for _, n := range []int32{1, 3, 70} {
			s, x := math.Pow10(exponent), &sdp.Symmetric{Form: sdp.Partial, Order: int(n)}
			for i := range n {
				x.Elements = append(x.Elements, sdp.Element{Row: i, Col: i})
				for j := i + 1; j < n; j++ {
					x.Elements = append(x.Elements, sdp.Element{Row: i, Col: j, Value: s})
				}
			}
			if got, err := completion.SmallestEigenvalue(nil, x, 0); err != nil || !(math.Abs(got/s+float64(min(1, n-1))) < 1e-11) {
				t.Errorf("order %d, scale %g: eigenvalue %g, error %v", n, s, got, err)
			}
		}
	}
}
