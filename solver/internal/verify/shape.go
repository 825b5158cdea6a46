package verify

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/parsdp/parsdp/sdp"
)

var errNoSolution = errors.New("there is no solution to check")

// Shape reports the first way in which sol does not fit p. Its messages count
// blocks, rows and columns from 1, as files do.
func Shape(p *sdp.Problem, sol *sdp.Solution) error {
	if sol == nil {
		return errNoSolution
	}
	return cmp.Or(vectorShape(p, sol.Y), matrixShape(p, "X", sol.X), matrixShape(p, "Z", sol.Z))
}

func vectorShape(p *sdp.Problem, y []float64) error {
	if len(y) != len(p.B) {
		return fmt.Errorf("y has %d values but the problem has %d constraints", len(y), len(p.B))
	}
	return nil
}

func matrixShape(p *sdp.Problem, name string, blocks []sdp.Symmetric) error {
	if len(blocks) != len(p.Blocks) {
		return fmt.Errorf("%s has %d blocks but the problem has %d", name, len(blocks), len(p.Blocks))
	}
	for k := range blocks {
		if err := blockShape(&blocks[k], p.Blocks[k].Order); err != nil {
			return fmt.Errorf("block %d of %s: %w", k+1, name, err)
		}
	}
	return nil
}

func blockShape(s *sdp.Symmetric, n int) error {
	if s.Form == sdp.Sparse && s.Order == 0 && len(s.Elements) == 0 {
		return nil
	}
	if s.Order != n {
		return fmt.Errorf("its order is %d but the problem's is %d", s.Order, n)
	}
	var columns int
	switch s.Form {
	case sdp.Sparse, sdp.Partial:
		return elementShape(s.Elements, n)
	case sdp.Dense:
		columns = n
	case sdp.Diagonal:
		columns = 1
	case sdp.Factored:
		columns = s.Rank
	default:
		return fmt.Errorf("there is no form %d", s.Form)
	}
	if len(s.Values)%n != 0 || len(s.Values)/n != columns {
		return fmt.Errorf("it has %d values, not %d×%d", len(s.Values), n, columns)
	}
	return nil
}

func elementShape(elements []sdp.Element, n int) error {
	for k, e := range elements {
		if e.Row < 0 || e.Row > e.Col || int(e.Col) >= n {
			return fmt.Errorf("(%d, %d) is outside the upper triangle", int(e.Row)+1, int(e.Col)+1)
		}
		if k > 0 && compareElements(elements[k-1], e) >= 0 {
			return fmt.Errorf("(%d, %d) is repeated or out of order", e.Row+1, e.Col+1)
		}
	}
	return nil
}

func compareElements(a, b sdp.Element) int {
	return cmp.Compare(int64(a.Row)<<32|int64(a.Col), int64(b.Row)<<32|int64(b.Col))
}

// covers checks that the Partial blocks of x list every element that the data
// or z multiplies; the others have no definite value. z may be nil.
func covers(p *sdp.Problem, x, z []sdp.Symmetric) (err error) {
	if !slices.ContainsFunc(x, isPartial) {
		return nil
	}
	need := func(k, i, j int) {
		if err != nil || x[k].Form != sdp.Partial {
			return
		}
		if _, found := slices.BinarySearchFunc(x[k].Elements, sdp.Element{Row: int32(i), Col: int32(j)}, compareElements); !found {
			err = fmt.Errorf("block %d of X: its pattern lacks (%d, %d), where the problem or Z is nonzero", k+1, i+1, j+1)
		}
	}
	for i := -1; i < len(p.A); i++ {
		for _, e := range matrix(p, i) {
			need(e.Block, e.Row, e.Col)
		}
	}
	for k := range z {
		if isPartial(x[k]) {
			eachNonzero(&z[k], func(i, j int, _ float64) { need(k, i, j) })
		}
	}
	return err
}

func isPartial(s sdp.Symmetric) bool { return s.Form == sdp.Partial }

// withoutPartial reads Partial blocks as Sparse.
func withoutPartial(blocks []sdp.Symmetric) []sdp.Symmetric {
	if !slices.ContainsFunc(blocks, isPartial) {
		return blocks
	}
	blocks = slices.Clone(blocks)
	for k := range blocks {
		if isPartial(blocks[k]) {
			blocks[k].Form = sdp.Sparse
		}
	}
	return blocks
}
