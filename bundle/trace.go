package bundle

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/parsdp/parsdp/rank"
	"github.com/parsdp/parsdp/sdp"
	"github.com/parsdp/parsdp/simd"
)

const (
	// identityResidual is the ‖A'y − I‖ per row that counts as rounding.
	identityResidual = 1e-11
	// outOfRange is the cosine between the residual and the constraints below
	// which the identity is not among their combinations.
	outOfRange = 1e-7
	// identitySteps bounds the least-squares search.
	identitySteps = 1000
)

// Trace says that the constraints fix a weighted trace of X.
type Trace struct {
	value     float64   // of Σ weights[i]·X_ii
	direction []float64 // the y with A'y = Diag(weights)
	weights   []float64 // positive, for the rows of all blocks in turn
}

// Value returns the weighted trace. No weight is far from 1 unless the
// constraints weigh the diagonal unevenly. If it is negative, no X is feasible.
func (t *Trace) Value() float64 { return t.value }

// starts numbers the rows of all blocks in turn, and ends with their count.
func starts(blocks []sdp.Block) []int {
	first := make([]int, len(blocks)+1)
	for k, b := range blocks {
		first[k+1] = first[k] + b.Order
	}
	return first
}

// TraceOptions configures FindTrace.
type TraceOptions struct {
	// Quick leaves out the least-squares search.
	Quick bool
}

// FindTrace returns the trace that the constraints of a canonical problem fix,
// or nil if there is none or it is zero. One pass over the data looks for diagonal constraints that
// together cover every row. If there are none, least
// squares looks for any combination that gives the identity.
func FindTrace(pool *rank.Pool, p *sdp.Problem, opt TraceOptions) *Trace {
	t := coveringTrace(p)
	if t == nil && !opt.Quick && touchesDiagonal(p) {
		t = impliedTrace(pool, p)
	}
	if t == nil {
		return nil
	}
	if t.value = simd.Dot(p.B, t.direction); !(math.Abs(t.value) > 0) || math.IsInf(t.value, 0) {
		return nil
	}
	return t
}

func coveringTrace(p *sdp.Problem) *Trace {
	first := starts(p.Blocks)
	t := &Trace{direction: make([]float64, len(p.A)), weights: make([]float64, first[len(p.Blocks)])}
	for i, a := range p.A {
		if slices.ContainsFunc(a, func(e sdp.Entry) bool { return e.Row != e.Col || e.Value > 0 != (a[0].Value > 0) }) ||
			!slices.ContainsFunc(a, func(e sdp.Entry) bool { return t.weights[first[e.Block]+e.Row] == 0 }) {
			continue
		}
		sum := 0.0
		for _, e := range a {
			sum += e.Value
		}
		t.direction[i] = float64(len(a)) / sum
		for _, e := range a {
			t.weights[first[e.Block]+e.Row] += t.direction[i] * e.Value
		}
	}
	if slices.Contains(t.weights, 0) {
		return nil
	}
	return t
}

func touchesDiagonal(p *sdp.Problem) bool {
	first := starts(p.Blocks)
	touched := make([]bool, first[len(p.Blocks)])
	for _, a := range p.A {
		for _, e := range a {
			if e.Row == e.Col {
				touched[first[e.Block]+e.Row] = true
			}
		}
	}
	return !slices.Contains(touched, false)
}

// impliedTrace minimises ‖A'y − I‖ by conjugate gradients.
func impliedTrace(pool *rank.Pool, p *sdp.Problem) *Trace {
	ones := slices.Repeat([]float64{1}, starts(p.Blocks)[len(p.Blocks)])
	c := newConstraints(p, ones)
	m, byPosition := len(p.A), c.rows.Transpose(len(c.positions), func(i int) int { return i })
	residual, image := make([]float64, len(c.positions)), make([]float64, len(c.positions))
	for k, at := range c.positions {
		if at[0] == at[1] {
			residual[k] = 1
		}
	}
	y, gradient, direction, before := make([]float64, m), make([]float64, m), make([]float64, m), 1.0
	for step := 0; step < identitySteps && pool.Err() == nil; step++ {
		left := simd.Dot(residual, residual)
		if left <= identityResidual*identityResidual*float64(len(ones)) {
			floats.Div(y, c.norms)
			return &Trace{direction: y, weights: ones}
		}
		c.rows.MulVec(pool, gradient, residual)
		slope := simd.Dot(gradient, gradient)
		if !(slope > outOfRange*outOfRange*left) {
			break
		}
		simd.Axpby(direction, 1, gradient, slope/before, direction)
		byPosition.MulVec(pool, image, direction)
		length := slope / simd.Dot(image, image)
		simd.Axpy(length, direction, y)
		simd.Axpy(-length, image, residual)
		before = slope
	}
	return nil
}
