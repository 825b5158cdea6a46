package completion_test

import (
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/parsdp/parsdp/cholesky"
	"github.com/parsdp/parsdp/completion"
	"github.com/parsdp/parsdp/sdp"
	"github.com/parsdp/parsdp/sdp/sdpa"
)

func convert(t *testing.T, p *sdp.Problem) *completion.Conversion {
	t.Helper()
	c, err := completion.NewConversion(nil, p, completion.ConversionOptions{})
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func denseBlock(x mat.Symmetric) sdp.Symmetric {
	return sdp.Symmetric{Form: sdp.Dense, Order: x.SymmetricDim(), Values: mat.DenseCopyOf(x).RawMatrix().Data}
}

// slack returns A'y − C.
func slack(p *sdp.Problem, y []float64) []sdp.Symmetric {
	z := make([]sdp.Symmetric, len(p.Blocks))
	for k, b := range p.Blocks {
		z[k] = denseBlock(mat.NewSymDense(b.Order, nil))
	}
	weights := append([]float64{-1}, y...)
	for i, a := range append([]sdp.Matrix{p.C}, p.A...) {
		for _, e := range a {
			b := z[e.Block]
			b.Values[e.Row*b.Order+e.Col] += weights[i] * e.Value
			b.Values[e.Col*b.Order+e.Row] = b.Values[e.Row*b.Order+e.Col]
		}
	}
	return z
}

func TestConversionKeepsBothSidesOfTheProblem(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 4))
	for _, p := range []*sdp.Problem{lattice(4, 50), randomCut(150, 100), randomCut(300, 330), arrow(150, 3)} {
		n := p.Blocks[0].Order
		p.Blocks = append(p.Blocks, sdp.Block{Order: 2, Diagonal: true})
		p.A, p.B = append(p.A, append(slices.Clone(p.C), sdp.Entry{Block: 1, Row: 1, Col: 1, Value: 3})), append(p.B, 7)
		c := convert(t, p)
		q, tree := c.Problem(), c.Tree(0)
		if err := q.Validate(); err != nil || tree == nil || len(q.A) != c.Estimate().Constraints {
			t.Fatalf("order %d: tree %v, %d constraints, error %v", n, tree, len(q.A), err)
		}
		checkTree(t, tree)

		x, s := gram(n, 3, 1), &sdp.Solution{Y: make([]float64, len(q.A))}
		whole := []sdp.Symmetric{denseBlock(x), {Form: sdp.Diagonal, Order: 2, Values: []float64{1, 2}}}
		diagonal := slices.IndexFunc(q.Blocks, func(b sdp.Block) bool { return b.Diagonal })
		for _, clique := range tree.Cliques() {
			if sub := submatrix(tree, clique, x); len(clique.Members) > 1 {
				s.X = append(s.X, denseBlock(sub))
			} else {
				if len(s.X) == diagonal {
					s.X = append(s.X, sdp.Symmetric{Form: sdp.Diagonal})
				}
				s.X[diagonal].Values = append(s.X[diagonal].Values, sub.At(0, 0))
			}
		}
		for i := range s.Y {
			s.Y[i] = random.NormFloat64()
		}
		s.X, s.Z = append(s.X, whole[1]), slack(q, s.Y)
		back, original := c.Restore(s), append([]sdp.Matrix{p.C}, p.A...)
		for i, a := range append([]sdp.Matrix{q.C}, q.A...) {
			want, restored := 0.0, 0.0
			if i < len(original) {
				want, restored = original[i].Dot(whole), original[i].Dot(back.X)
			}
			if math.Abs(a.Dot(s.X)-want) > 1e-11 || restored != want {
				t.Fatalf("order %d, matrix %d: converted %g, restored %g, want %g", n, i, a.Dot(s.X), restored, want)
			}
		}
		for k, want := range slack(p, back.Y)[0].Values {
			if got := back.Z[0].At(k/n, k%n); math.Abs(got-want) > 1e-12 {
				t.Fatalf("order %d: Z[%d,%d] is %g, want %g", n, k/n, k%n, got, want)
			}
		}
	}
}

func TestProjectKeepsAPointFeasible(t *testing.T) {
	for _, p := range []*sdp.Problem{lattice(4, 50), randomCut(150, 100), arrow(150, 3)} {
		c, n := convert(t, p), p.Blocks[0].Order
		edge := lowest(mat.NewSymDense(n, slack(p, make([]float64, n))[0].Values))
		s := &sdp.Solution{Y: slices.Repeat([]float64{1e-6 - edge}, n), X: []sdp.Symmetric{denseBlock(gram(n, 3, 1))}}
		point := c.Project(s)
		for k, z := range slack(c.Problem(), point.Y) {
			if low := lowest(mat.NewSymDense(z.Order, z.Values)); !(low > -1e-12) {
				t.Errorf("order %d: block %d of Z has eigenvalue %g", n, k, low)
			}
		}
		for _, e := range c.Restore(point).X[0].Elements {
			if e.Value != s.X[0].At(int(e.Row), int(e.Col)) {
				t.Fatalf("order %d: element (%d, %d) of X changed", n, e.Row, e.Col)
			}
		}
	}
}

func TestConversionLeavesSmallAndDenseBlocks(t *testing.T) {
	for _, p := range []*sdp.Problem{lattice(2, 10), randomCut(100, 9000), randomCut(300, 3000)} {
		if e := convert(t, p).Estimate(); e.Split != 0 || len(e.Blocks) != 1 || e.Constraints != len(p.A) {
			t.Errorf("order %d was split: %+v", p.Blocks[0].Order, e)
		}
	}
}

func TestConversionGrowsLinearly(t *testing.T) {
	for _, family := range []func(int) *sdp.Problem{
		func(n int) *sdp.Problem { return lattice(10, n/10) },
		func(n int) *sdp.Problem { return arrow(n, 10) },
	} {
		small, large := convert(t, family(4000)).Estimate(), convert(t, family(40000)).Estimate()
		if growth := large.Work / small.Work; growth > 11 || large.Constraints > 4*40000 {
			t.Errorf("work grows %.1f-fold, to %d constraints", growth, large.Constraints)
		}
		elements := 0
		for _, b := range large.Blocks {
			elements += b.Order * b.Order
		}
		if elements > 100*40000 {
			t.Errorf("the blocks have %d elements", elements)
		}
	}
}

func TestConversionOfTheCorpus(t *testing.T) {
	corpus := os.Getenv("PARSDP_CORPUS")
	if corpus == "" {
		t.Skip("PARSDP_CORPUS is not set")
	}
	for name, saving := range map[string]float64{"maxG11": 15, "maxG32": 5, "qpG11": 50, "thetaG11": 10, "mcp500-1": 5} {
		paths, _ := filepath.Glob(filepath.Join(corpus, "sdplib", name+".dat-s*"))
		if len(paths) == 0 {
			t.Fatalf("the corpus has no %s", name)
		}
		p, err := sdpa.ReadFile(paths[0], sdpa.ReadOptions{})
		if err != nil {
			t.Fatal(err)
		}
		e := convert(t, p).Estimate()
		if whole := completion.WholeWork(p.Blocks[0].Order, len(p.A)); whole < saving*e.Work {
			t.Errorf("%s: work %g, against %g unconverted", name, e.Work, whole)
		}
	}
}

func TestConversionTakesAnAnalysis(t *testing.T) {
	p := randomCut(300, 330)
	sym, _ := analyze(p)
	opt := completion.ConversionOptions{Analyzed: []*cholesky.Symbolic{sym}}
	if c, err := completion.NewConversion(nil, p, opt); err != nil || !reflect.DeepEqual(c.Problem(), convert(t, p).Problem()) {
		t.Errorf("the converted problem differs; error %v", err)
	}
	if _, err := completion.NewConversion(nil, lattice(4, 50), opt); err == nil {
		t.Error("the analysis of another order was accepted")
	}
}
