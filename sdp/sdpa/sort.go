package sdpa

import (
	"slices"

	"github.com/parsdp/parsdp/sdp"
)

// Counting beats comparing from about minCounted entries on, provided that
// there are at most maxBuckets possible keys for each entry.
const (
	minCounted = 32
	maxBuckets = 8
)

func comparePositions(a, b sdp.Entry) int {
	switch {
	case a.Block != b.Block:
		return a.Block - b.Block
	case a.Row != b.Row:
		return a.Row - b.Row
	}
	return a.Col - b.Col
}

// increasing reports whether a is sorted and has no position twice.
func increasing(a sdp.Matrix) bool {
	for k := 1; k < len(a); k++ {
		if comparePositions(a[k-1], a[k]) >= 0 {
			return false
		}
	}
	return true
}

// sorter sorts matrices by position, reusing its scratch space.
type sorter struct {
	spare  sdp.Matrix
	starts []int
}

func (s *sorter) sort(a sdp.Matrix) {
	keys := 0
	for _, e := range a {
		keys = max(keys, e.Block+1, e.Col+1)
	}
	if len(a) < minCounted || keys/maxBuckets > len(a) {
		slices.SortFunc(a, comparePositions)
		return
	}
	s.spare = slices.Grow(s.spare[:0], len(a))[:len(a)]
	s.starts = slices.Grow(s.starts[:0], keys+1)[:keys+1]
	s.distribute(s.spare, a, func(e *sdp.Entry) int { return e.Col })
	s.distribute(a, s.spare, func(e *sdp.Entry) int { return e.Row })
	if !increasing(a) {
		s.distribute(s.spare, a, func(e *sdp.Entry) int { return e.Block })
		copy(a, s.spare)
	}
}

// distribute is one stable pass of a radix sort.
func (s *sorter) distribute(dst, src sdp.Matrix, key func(*sdp.Entry) int) {
	clear(s.starts)
	for k := range src {
		s.starts[key(&src[k])+1]++
	}
	for k := 1; k < len(s.starts); k++ {
		s.starts[k] += s.starts[k-1]
	}
	for k := range src {
		next := &s.starts[key(&src[k])]
		dst[*next] = src[k]
		*next++
	}
}
