package generate

import (
	"cmp"
	"math"

	"github.com/parsdp/parsdp/sdp"
	"github.com/parsdp/parsdp/sdp/internal/model"
)

// entriesPerRow of a block make a sparse constraint, yet leave few elements
// of X out of every constraint.
const entriesPerRow = 2

// Dense returns a random problem with one block of the given order, and an
// optimal solution; the optimum is p.C.Dot(s.X). The first constraint fixes the
// trace, and the others are dense. Both sides have strictly feasible points.
func Dense(order, constraints int, seed uint64) (p *sdp.Problem, s *sdp.Solution, err error) {
	return plant(BlockOptions{Blocks: 1, Order: order, Local: constraints, Seed: seed}, triangle(order))
}

// BlockOptions describes a block-angular problem.
type BlockOptions struct {
	Blocks   int // at least 1
	Order    int // of each block, at least 2
	Local    int // constraints on each block alone, at least 1
	Coupling int // constraints that involve every block
	Seed     uint64
}

// BlockAngular returns a random problem with sparse constraints, and an optimal
// solution; the optimum is p.C.Dot(s.X). The local constraints come first,
// block by block, and the first of each block fixes its trace, so that every
// subproblem is bounded. Both sides have strictly feasible points.
func BlockAngular(opt BlockOptions) (p *sdp.Problem, s *sdp.Solution, err error) {
	return plant(opt, min(triangle(opt.Order), entriesPerRow*int64(opt.Order)))
}

func (opt BlockOptions) check(entries int64) error {
	// X and the interior point satisfy the same equations, which leaves one dimension fewer.
	free := triangle(opt.Order) - 1
	return cmp.Or(
		checkAtLeast("the number of blocks", opt.Blocks, 1),
		checkAtLeast("the order", opt.Order, 2),
		model.CheckSize(float64(opt.Blocks)*(float64(opt.Order)*float64(opt.Order)+
			float64(entries)*(float64(opt.Local)+float64(opt.Coupling)))),
		checkRange("the number of constraints on a block", opt.Local, 1, free),
		checkRange("the number of coupling constraints", opt.Coupling, 0, int64(opt.Blocks)*(free+1-int64(opt.Local))-1),
	)
}

// plant picks complementary X and Z and any y, then the constraints, each with
// this many entries in a block, and sets b = A(X) and C = A'y − Z.
func plant(opt BlockOptions, entries int64) (*sdp.Problem, *sdp.Solution, error) {
	if err := opt.check(entries); err != nil {
		return nil, nil, err
	}
	random := newSource(opt.Seed, problemStream)
	p, s := &sdp.Problem{}, &sdp.Solution{}
	// A unique solution of rank r needs r(r+1)/2 constraints; this leaves a margin.
	rank := max(1, min(opt.Order/2, int(math.Sqrt(float64(opt.Local))/2)))
	for range opt.Blocks {
		x, z := random.complementary(opt.Order, rank)
		p.Blocks, s.X, s.Z = append(p.Blocks, sdp.Block{Order: opt.Order}), append(s.X, x), append(s.Z, z)
	}
	constrain := func(a sdp.Matrix) { model.Constrain(p, a, a.Dot(s.X)) }
	for k := range opt.Blocks {
		constrain(model.Identity(k, opt.Order))
		for range opt.Local - 1 {
			constrain(centre(random.appendBlock(nil, k, opt.Order, entries), s.X))
		}
	}
	for range opt.Coupling {
		var a sdp.Matrix
		for k := range opt.Blocks {
			a = random.appendBlock(a, k, opt.Order, entries)
		}
		constrain(centre(a, s.X))
	}
	s.Y = random.vector(len(p.B))
	p.C = objective(p, s)
	return p, s, nil
}

// appendBlock appends count random entries in a block of order n.
func (s source) appendBlock(a sdp.Matrix, block, n int, count int64) sdp.Matrix {
	if count < triangle(n) {
		for _, at := range s.positions(n, int(count)) {
			a = append(a, sdp.Entry{Block: block, Row: at[0], Col: at[1], Value: s.symmetric()})
		}
		return a
	}
	for i := range n {
		for j := i; j < n; j++ {
			a = append(a, sdp.Entry{Block: block, Row: i, Col: j, Value: s.symmetric()})
		}
	}
	return a
}

// centre changes the values of a so that a•X = a•I, which makes the identity
// a strictly feasible point.
func centre(a sdp.Matrix, x []sdp.Symmetric) sdp.Matrix {
	direction := make([]float64, len(a)) // X − I on the pattern of a
	var along, length float64
	for k, e := range a {
		weight := 2.0
		if direction[k] = x[e.Block].At(e.Row, e.Col); e.Row == e.Col {
			weight, direction[k] = 1, direction[k]-1
		}
		along += weight * e.Value * direction[k]
		length += weight * direction[k] * direction[k]
	}
	for k, d := range direction {
		a[k].Value -= along / length * d
	}
	return a
}

// objective returns A'y − Z.
func objective(p *sdp.Problem, s *sdp.Solution) (c sdp.Matrix) {
	n := p.Blocks[0].Order
	sum := make([]float64, len(p.Blocks)*n*n)
	for i, a := range p.A {
		for _, e := range a {
			sum[(e.Block*n+e.Row)*n+e.Col] += s.Y[i] * e.Value
		}
	}
	for k := range p.Blocks {
		for i := range n {
			for j := i; j < n; j++ {
				c = append(c, sdp.Entry{Block: k, Row: i, Col: j, Value: sum[(k*n+i)*n+j] - s.Z[k].At(i, j)})
			}
		}
	}
	return c.Canonical()
}
