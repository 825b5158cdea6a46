package decomposition

import (
	"slices"

	"github.com/parsdp/parsdp/sdp"
)

// shape numbers the rows of a problem through all its blocks, and knows its slacks.
type shape struct {
	*sdp.Problem
	start []int // the first row of each block, then the total
	uses  []int // the constraints on each row of a diagonal block
}

func shapeOf(p *sdp.Problem) shape {
	s := shape{Problem: p, start: make([]int, len(p.Blocks)+1)}
	for k, b := range p.Blocks {
		s.start[k+1] = s.start[k] + b.Order
	}
	s.uses = make([]int, s.start[len(p.Blocks)])
	for _, a := range p.A {
		for _, e := range a {
			if p.Blocks[e.Block].Diagonal {
				s.uses[s.row(e)]++
			}
		}
	}
	return s
}

func (s shape) rows() int           { return len(s.uses) }
func (s shape) row(e sdp.Entry) int { return s.start[e.Block] + e.Row }

// slack reports whether an entry is on a scalar that just one constraint has.
func (s shape) slack(e sdp.Entry) bool { return s.uses[s.row(e)] == 1 }

// body returns the entries of a constraint that are not on slacks.
func (s shape) body(a sdp.Matrix) sdp.Matrix {
	if !slices.ContainsFunc(a, s.slack) {
		return a
	}
	return slices.DeleteFunc(slices.Clone(a), s.slack)
}

// atom names the least part of X that a piece can have of an entry: its block
// or its scalar. The name is the first row of that part.
func (s shape) atom(e sdp.Entry) int {
	if s.Blocks[e.Block].Diagonal {
		return s.row(e)
	}
	return s.start[e.Block]
}

// bounding reports whether a constraint bounds every row that it has: it is
// diagonal, with entries of one sign.
func bounding(a sdp.Matrix) bool {
	return len(a) > 0 && !slices.ContainsFunc(a, func(e sdp.Entry) bool { return e.Row != e.Col || e.Value > 0 != (a[0].Value > 0) })
}
