// Package planted builds small problems around a known solution or certificate,
// and disguises them the way that modelling tools do. It serves tests.
package planted

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/parsdp/parsdp/sdp"
)

// Instance is a problem with an optimal point or a certificate. Matrices are
// vectors over positions, so that a disguise is a few vector operations.
type Instance struct {
	rng       *rand.Rand
	blocks    []sdp.Block
	positions []sdp.Entry
	a         [][]float64
	b, y      []float64
	c, x, z   []float64
}

// New returns a problem with an optimal point. Both sides have an interior.
func New(seed uint64) *Instance {
	in := complementary(seed)
	// The first row is the identity, which gives the dual an interior. All
	// rows are orthogonal to x's difference from an interior point of its trace.
	identity := in.identity()
	toInterior := slices.Clone(in.x)
	floats.AddScaled(toInterior, -in.dot(identity, in.x)/in.dot(identity, identity), identity)
	for _, a := range in.a {
		in.setDot(a, toInterior, 0)
	}
	in.a[0] = identity
	in.b, in.c = in.apply(in.x), in.adjoint(in.y)
	floats.Sub(in.c, in.z)
	return in
}

// NewPrimalInfeasible returns a problem whose dual is feasible, and a
// certificate in y and Z.
func NewPrimalInfeasible(seed uint64) *Instance {
	in := complementary(seed)
	floats.Add(in.z, in.identity())
	in.y[0] = 1
	missing := in.adjoint(in.y)
	floats.Add(in.a[0], floats.SubTo(missing, in.z, missing))
	in.b = in.normal(len(in.a))
	in.b[0] -= 1 + floats.Dot(in.b, in.y)
	in.c = in.normal(len(in.z))
	clear(in.x)
	return in
}

// NewDualInfeasible returns a problem with a strictly feasible primal, and a
// certificate in X.
func NewDualInfeasible(seed uint64) *Instance {
	in := complementary(seed)
	floats.Add(in.x, in.identity())
	for _, a := range in.a {
		in.setDot(a, in.x, 0)
	}
	in.b, in.c = in.apply(in.identity()), in.normal(len(in.x))
	in.setDot(in.c, in.x, 1)
	clear(in.y)
	clear(in.z)
	return in
}

// complementary returns random rows and y, and x, z ⪰ 0 with xz = 0 and x + z ≻ 0.
// The last block is diagonal.
func complementary(seed uint64) *Instance {
	in := &Instance{rng: rand.New(rand.NewPCG(seed, 0))}
	for k := range 2 + in.rng.IntN(2) {
		n := 4 + in.rng.IntN(5)
		var qr mat.QR
		var q mat.Dense
		qr.Factorize(mat.NewDense(n, n, in.normal(n*n)))
		qr.QTo(&q)
		rank := 1 + in.rng.IntN(n-1)
		in.blocks = append(in.blocks, sdp.Block{Order: n})
		for i := range n {
			for j := i; j < n; j++ {
				u, v := q.RawRowView(i), q.RawRowView(j)
				in.positions = append(in.positions, sdp.Entry{Block: k, Row: i, Col: j})
				in.x, in.z = append(in.x, floats.Dot(u[:rank], v[:rank])), append(in.z, floats.Dot(u[rank:], v[rank:]))
			}
		}
	}
	in.blocks = append(in.blocks, sdp.Block{Diagonal: true})
	for j := range 4 {
		in.addScalar(nil, 0, float64(j%2), float64(1-j%2))
	}
	for range 6 + in.rng.IntN(8) {
		in.a = append(in.a, in.normal(len(in.x)))
	}
	in.y = in.normal(len(in.a))
	return in
}

// AddFreeVariables adds variables, each as the difference of two scalars.
func (in *Instance) AddFreeVariables(count int) {
	isPrimalRay, isDualRay := floats.Norm(in.x, 1) == 0, floats.Norm(in.y, 1) == 0
	for k := range count {
		column, value, cost := in.normal(len(in.a)), 0.0, 0.0
		switch {
		case isPrimalRay:
			floats.AddScaled(column, -floats.Dot(column, in.y)/floats.Dot(in.y, in.y), in.y)
		case !isDualRay:
			value, cost = in.rng.NormFloat64(), floats.Dot(column, in.y)
			floats.AddScaled(in.b, value, column)
		}
		ratio := 1 + 0.7*float64(k%2)
		in.addScalar(column, cost, max(value, 0), 0)
		floats.Scale(-ratio, column)
		in.addScalar(column, -ratio*cost, max(-value, 0)/ratio, 0)
	}
}

// AddDependentRows inserts combinations of two rows at random places.
func (in *Instance) AddDependentRows(count int) {
	for range count {
		from, at := in.rng.Perm(len(in.a))[:2], in.rng.IntN(len(in.a))
		row, b, y := make([]float64, len(in.x)), 0.0, in.y[at]
		for _, i := range from {
			w := 0.5 + in.rng.Float64()
			floats.AddScaled(row, w, in.a[i])
			b += w * in.b[i]
			in.y[i] -= w * y
		}
		in.a, in.b, in.y = slices.Insert(in.a, at, row), slices.Insert(in.b, at, b), slices.Insert(in.y, at, y)
	}
}

// SplitEqualities writes the first rows as two inequalities each.
func (in *Instance) SplitEqualities(count int) {
	for i := range count {
		y := in.y[i]
		in.y[i] = max(y, 0)
		in.a, in.b, in.y = append(in.a, slices.Clone(in.a[i])), append(in.b, in.b[i]), append(in.y, min(y, 0))
		in.addScalar(nil, 0, 0, max(y, 0))
		in.addScalar(nil, 0, 0, max(-y, 0))
		in.a[i][len(in.x)-2], in.a[len(in.a)-1][len(in.x)-1] = 1, -1
	}
}

// ScaleRows multiplies each row by a factor of size 1/spread to spread.
func (in *Instance) ScaleRows(spread float64) {
	for i, a := range in.a {
		f := math.Copysign(math.Pow(spread, 2*in.rng.Float64()-1), in.rng.NormFloat64())
		floats.Scale(f, a)
		in.b[i] *= f
		in.y[i] /= f
	}
}

// MergeAndPermuteBlocks deals the blocks into two semidefinite ones, and
// shuffles their rows. It must be the last disguise.
func (in *Instance) MergeAndPermuteBlocks() {
	merged, target, offset := make([]sdp.Block, 2), in.rng.Perm(len(in.blocks)), make([]int, len(in.blocks))
	for k, b := range in.blocks {
		target[k] %= 2
		offset[k] = merged[target[k]].Order
		merged[target[k]].Order += b.Order
	}
	rows := [][]int{in.rng.Perm(merged[0].Order), in.rng.Perm(merged[1].Order)}
	for n, e := range in.positions {
		to := rows[target[e.Block]][offset[e.Block]:]
		in.positions[n] = sdp.Entry{Block: target[e.Block], Row: to[e.Row], Col: to[e.Col]}
	}
	in.blocks = merged
}

// Problem returns the problem, in canonical form.
func (in *Instance) Problem() *sdp.Problem {
	p := &sdp.Problem{Blocks: slices.Clone(in.blocks), C: in.matrix(in.c), B: slices.Clone(in.b)}
	for _, a := range in.a {
		p.A = append(p.A, in.matrix(a))
	}
	return p
}

// Solution returns the planted point or certificate.
func (in *Instance) Solution() *sdp.Solution {
	return &sdp.Solution{Y: slices.Clone(in.y), X: in.symmetric(in.x), Z: in.symmetric(in.z)}
}

// Optimum returns the objective of the planted point.
func (in *Instance) Optimum() float64 { return in.dot(in.c, in.x) }

func (in *Instance) matrix(v []float64) sdp.Matrix {
	a := slices.Clone(in.positions)
	for n := range a {
		a[n].Value = v[n]
	}
	return sdp.Matrix(a).Canonical()
}

func (in *Instance) symmetric(v []float64) []sdp.Symmetric {
	blocks := make([]sdp.Symmetric, len(in.blocks))
	for k, b := range in.blocks {
		blocks[k].Order = b.Order
	}
	for _, e := range in.matrix(v) {
		blocks[e.Block].Elements = append(blocks[e.Block].Elements, sdp.Element{Row: int32(e.Row), Col: int32(e.Col), Value: e.Value})
	}
	return blocks
}

// addScalar extends the last block. A nil column is zero.
func (in *Instance) addScalar(column []float64, cost, x, z float64) {
	k := len(in.blocks) - 1
	in.positions = append(in.positions, sdp.Entry{Block: k, Row: in.blocks[k].Order, Col: in.blocks[k].Order})
	in.blocks[k].Order++
	in.c, in.x, in.z = append(in.c, cost), append(in.x, x), append(in.z, z)
	for i := range in.a {
		in.a[i] = append(in.a[i], 0)
	}
	for i, v := range column {
		in.a[i][len(in.x)-1] = v
	}
}

func (in *Instance) normal(n int) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = in.rng.NormFloat64()
	}
	return v
}

func (in *Instance) identity() []float64 {
	v := make([]float64, len(in.positions))
	for n, e := range in.positions {
		if e.Row == e.Col {
			v[n] = 1
		}
	}
	return v
}

// dot is the inner product of the matrices that u and v stand for.
func (in *Instance) dot(u, v []float64) float64 {
	sum := 0.0
	for n, diagonal := range in.identity() {
		sum += (2 - diagonal) * u[n] * v[n]
	}
	return sum
}

// setDot moves u along v until their inner product is want.
func (in *Instance) setDot(u, v []float64, want float64) {
	floats.AddScaled(u, (want-in.dot(u, v))/in.dot(v, v), v)
}

func (in *Instance) apply(x []float64) []float64 {
	b := make([]float64, len(in.a))
	for i, a := range in.a {
		b[i] = in.dot(a, x)
	}
	return b
}

func (in *Instance) adjoint(y []float64) []float64 {
	sum := make([]float64, len(in.positions))
	for i, a := range in.a {
		floats.AddScaled(sum, y[i], a)
	}
	return sum
}
