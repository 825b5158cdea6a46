package presolve

import (
	"slices"

	"github.com/parsdp/parsdp/completion"
	"github.com/parsdp/parsdp/sdp"
)

// placeholder is a cost that is far below rounding in the dual residual.
const placeholder = 0x1p-100

// holdPattern keeps the positions of the removed rows in p's pattern, by
// placeholders in C, if their block is too large to complete. A method that
// holds X only on the pattern would not compute them otherwise.
func (s *substitution) holdPattern(p *sdp.Problem) {
	lost := map[sdp.Entry]bool{}
	for _, row := range s.removed {
		for _, e := range row {
			if e.Value = placeholder; e.Row != e.Col && p.Blocks[e.Block].Order > denseOrder {
				lost[e] = true
			}
		}
	}
	if len(lost) == 0 {
		return
	}
	for _, a := range append([]sdp.Matrix{p.C}, p.A...) {
		for _, e := range a {
			e.Value = placeholder
			delete(lost, e)
		}
	}
	for e := range lost {
		p.C = append(p.C, e)
	}
	p.C = p.C.Canonical()
}

// completeLacking completes the Partial blocks of x that lack a position of a
// removed row. One that is not finite stays as it is.
func (s *substitution) completeLacking(x []sdp.Symmetric) {
	for _, row := range s.removed {
		for _, e := range row {
			block := &x[e.Block]
			if block.Form != sdp.Partial {
				continue
			}
			if _, found := slices.BinarySearchFunc(block.Elements, sdp.Element{Row: int32(e.Row), Col: int32(e.Col)}, compareElements); found {
				continue
			}
			if full, err := completion.Complete(nil, block); err == nil {
				*block = full
			}
		}
	}
}
