package cholesky

import (
	"slices"

	"github.com/parsdp/parsdp/internal/dense"
	"github.com/parsdp/parsdp/rank"
)

// inversion is the state of InverseOnPattern.
type inversion struct {
	start                  []int // of each column in the result
	known, solved, product []float64
	places                 []int32
}

// InverseOnPattern sets dst to the elements of PA⁻¹P' on the pattern of L, column
// by column as Symbolic.Column lists them. It costs about two factorisations.
func (f *Sparse) InverseOnPattern(pool *rank.Pool, dst []float64) {
	v := &f.inversion
	if v.start == nil {
		v.start = make([]int, len(f.sym.perm)+1)
		for j := range f.sym.perm {
			v.start[j+1] = v.start[j] + len(f.sym.Column(j))
		}
	}
	for k := len(f.sym.panels) - 1; k >= 0 && pool.Err() == nil; k-- {
		p := &f.sym.panels[k]
		known := f.gatherInverse(pool, dst, p.rows[p.width:])
		if p.width == 1 {
			invertColumn(dst[v.start[p.first]:][:len(p.rows)], f.block(p).Row(0), known)
		} else {
			f.invertPanel(pool, dst, p, known)
		}
	}
}

// gatherInverse returns the part of the inverse on rows, which later panels have computed.
func (f *Sparse) gatherInverse(pool *rank.Pool, inverse []float64, rows []int32) dense.Matrix {
	v, n := &f.inversion, len(rows)
	s, places := dense.View(n, n, resize(&v.known, n*n)), resize(&v.places, n)
	for a := 0; a < n; {
		owner, at := &f.sym.panels[f.sym.panelOf[rows[a]]], 0
		for b := a; b < n; b, at = b+1, at+1 {
			if owner.rows[at] != rows[b] {
				skip, _ := slices.BinarySearch(owner.rows[at:], rows[b])
				at += skip
			}
			places[b] = int32(at)
		}
		for ; a < n && rows[a] < owner.first+owner.width; a++ {
			column, out := inverse[v.start[rows[a]]-int(places[a]):], s.Row(a)[a:]
			for b, place := range places[a:] {
				out[b] = column[place]
			}
		}
	}
	dense.MirrorUpper(pool, s)
	return s
}

// invertPanel computes the panel's columns. With [U V] its rows of L', and S the
// known part, they are [U⁻¹U⁻ᵀ + TST', −TS] for T = U⁻¹V.
func (f *Sparse) invertPanel(pool *rank.Pool, inverse []float64, p *panel, known dense.Matrix) {
	v, u, w, h := &f.inversion, f.block(p), int(p.width), len(p.rows)
	solved, out := dense.View(w, h, resize(&v.solved, w*h)), dense.View(w, h, resize(&v.product, w*h))
	for i := range w {
		row := solved.Row(i)
		clear(row[:w])
		row[i] = 1
		copy(row[w:], u.Row(i)[w:])
	}
	dense.SolveUpper(u, solved)
	root, t, corner, side := solved.Slice(0, w, 0, w), solved.Slice(0, w, w, h), out.Slice(0, w, 0, w), out.Slice(0, w, w, h)
	dense.Gemm(pool, dense.NoTrans, dense.NoTrans, -1, t, known, 0, side)
	dense.Gemm(pool, dense.NoTrans, dense.Trans, 1, root, root, 0, corner)
	dense.Gemm(pool, dense.NoTrans, dense.Trans, -1, side, t, 1, corner)
	for i := range w {
		copy(inverse[v.start[int(p.first)+i]:], out.Row(i)[i:])
	}
}

// invertColumn is invertPanel for one column l.
func invertColumn(dst, l []float64, known dense.Matrix) {
	for i := range known.Rows {
		dst[1+i] = -dense.Inner(l[1:], known.Row(i)) / l[0]
	}
	dst[0] = (1/l[0] - dense.Inner(l[1:], dst[1:])) / l[0]
}
