package completion

import (
	"slices"

	"github.com/parsdp/parsdp/cholesky"
	"github.com/parsdp/parsdp/sdp"
)

// Aggregate returns the aggregate pattern of each block of a valid problem,
// with the whole diagonal.
func Aggregate(p *sdp.Problem) []cholesky.Pattern {
	return aggregate(p, func(sdp.Block) bool { return true })
}

// aggregate leaves the patterns of unwanted blocks empty.
func aggregate(p *sdp.Problem, wanted func(sdp.Block) bool) []cholesky.Pattern {
	places := make([][][2]int32, len(p.Blocks))
	add := func(a sdp.Matrix) {
		for _, e := range a {
			if e.Row != e.Col && wanted(p.Blocks[e.Block]) {
				places[e.Block] = append(places[e.Block], [2]int32{int32(min(e.Row, e.Col)), int32(max(e.Row, e.Col))})
			}
		}
	}
	add(p.C)
	for _, a := range p.A {
		add(a)
	}
	patterns := make([]cholesky.Pattern, len(p.Blocks))
	for k, b := range p.Blocks {
		if wanted(b) {
			patterns[k] = newPattern(b.Order, places[k])
		}
	}
	return patterns
}

// newPattern returns the pattern of the diagonal and the places (j, i) with
// j < i, which may repeat.
func newPattern(n int, places [][2]int32) cholesky.Pattern {
	end := make([]int, n+1)
	for _, at := range places {
		end[at[1]+1]++
	}
	for i := range n {
		end[i+1] += end[i]
	}
	columns := make([]int32, len(places))
	for _, at := range places {
		columns[end[at[1]]] = at[0]
		end[at[1]]++
	}
	p, from := cholesky.Pattern{Start: make([]int, n+1), Index: make([]int32, 0, len(places)+n)}, 0
	for i := range n {
		row := columns[from:end[i]]
		slices.Sort(row)
		p.Index = append(append(p.Index, slices.Compact(row)...), int32(i))
		p.Start[i+1], from = len(p.Index), end[i]
	}
	return p
}
