package sdpa

import (
	"io"
	"iter"
	"slices"

	"github.com/parsdp/parsdp/sdp"
)

// WriteSolution writes s in CSDP's layout, with the fewest digits that read
// back as the same values: y, then the upper triangles of Z and X. If a block
// is Partial or Factored, the file has an extended layout that only
// ReadSolution reads. A value that is not finite is an error.
func WriteSolution(w io.Writer, s *sdp.Solution) error {
	out := printer{w: w, format: 'e'}
	out.values(s.Y)
	out.text("\n")
	if slices.ContainsFunc(s.Z, needsExtension) || slices.ContainsFunc(s.X, needsExtension) {
		out.extension(s)
	}
	for k, blocks := range [][]sdp.Symmetric{s.Z, s.X} {
		for b := range blocks {
			for e := range elements(&blocks[b]) {
				out.entry(matrixZ+k, b, int(e.Row), int(e.Col), e.Value)
			}
		}
	}
	return out.flush()
}

func needsExtension(s sdp.Symmetric) bool { return s.Form == sdp.Partial || s.Form == sdp.Factored }

// extension prints what the extended layout has between y and the entries.
func (p *printer) extension(s *sdp.Solution) {
	p.text(extensionWord + " ")
	p.line(extensionVersion)
	count := 0
	for k, blocks := range [][]sdp.Symmetric{s.Z, s.X} {
		for b, block := range blocks {
			for range elements(&block) {
				count++
			}
			if block.Form == sdp.Partial {
				p.text(partialWord + " ")
				p.line(matrixZ+k, b+1)
			}
			if block.Form == sdp.Factored {
				p.text(factoredWord + " ")
				p.line(matrixZ+k, b+1, block.Rank)
				for row := range slices.Chunk(block.Values, max(1, block.Rank)) {
					p.values(row)
					p.endLine()
				}
			}
		}
	}
	p.text(entriesWord + " ")
	p.line(count)
}

// elements yields what a file lists of s: the nonzeros of its upper triangle,
// the whole pattern of a Partial, and nothing of a Factored.
func elements(s *sdp.Symmetric) iter.Seq[sdp.Element] {
	return func(yield func(sdp.Element) bool) {
		switch s.Form {
		case sdp.Sparse, sdp.Partial:
			for _, e := range s.Elements {
				if (e.Value != 0 || s.Form == sdp.Partial) && !yield(e) {
					return
				}
			}
		case sdp.Dense, sdp.Diagonal:
			for i := range s.Order {
				row := s.Values[i : i+1]
				if s.Form == sdp.Dense {
					row = s.Values[i*s.Order+i : (i+1)*s.Order]
				}
				for j, v := range row {
					if v != 0 && !yield(sdp.Element{Row: int32(i), Col: int32(i + j), Value: v}) {
						return
					}
				}
			}
		case sdp.Factored:
		}
	}
}
