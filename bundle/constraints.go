package bundle

import (
	"cmp"
	"math"
	"slices"

	"github.com/parsdp/parsdp/internal/operator"
	"github.com/parsdp/parsdp/sdp"
)

// constraints holds the A_i over the positions that any of them uses, with the
// rows of all blocks numbered in turn.
type constraints struct {
	// positions has the whole diagonal and part of the upper triangle, sorted.
	positions [][2]int32
	// rows has one row of positions for each constraint. Entry (p, q) has been
	// multiplied by scale[p]·scale[q], and the constraint divided by its norm.
	rows  operator.Rows
	norms []float64
}

func newConstraints(p *sdp.Problem, scale []float64) *constraints {
	first := starts(p.Blocks)
	key := func(e sdp.Entry) uint64 { return uint64(first[e.Block]+e.Row)<<32 | uint64(first[e.Block]+e.Col) }
	var keys []uint64
	for i := range uint64(len(scale)) {
		keys = append(keys, i<<32|i)
	}
	for _, a := range p.A {
		for _, e := range a {
			if e.Row != e.Col {
				keys = append(keys, key(e))
			}
		}
	}
	slices.Sort(keys)
	keys = slices.Compact(keys)
	c := &constraints{positions: make([][2]int32, len(keys)), norms: make([]float64, len(p.A))}
	for k, at := range keys {
		c.positions[k] = [2]int32{int32(at >> 32), int32(uint32(at))}
	}
	c.rows.Start = []int{0}
	for i, a := range p.A {
		norm := 0.0
		for _, e := range a {
			k, _ := slices.BinarySearch(keys, key(e))
			v := e.Value * scale[c.positions[k][0]] * scale[c.positions[k][1]]
			c.rows.Push(int32(k), v)
			norm = math.Hypot(norm, v*math.Sqrt(copies(c.positions[k])))
		}
		c.rows.EndRow()
		c.norms[i] = cmp.Or(norm, 1)
		_, values := c.rows.Row(i)
		for k := range values {
			values[k] /= c.norms[i]
		}
	}
	return c
}

// copies is how often a position occurs in a symmetric matrix.
func copies(at [2]int32) float64 {
	if at[0] == at[1] {
		return 1
	}
	return 2
}
