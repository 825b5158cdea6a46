package cholesky

import (
	"slices"

	"github.com/parsdp/parsdp/internal/dense"
	"github.com/parsdp/parsdp/rank"
	"github.com/parsdp/parsdp/simd"
)

const (
	// sharedPanel is the width from which the products of a panel are worth sharing among workers.
	sharedPanel = 64
	// solvedColumns is the width of the pieces of a panel's triangular solve, which stay in cache.
	solvedColumns = 96
)

// inversion is the state of InverseOnPattern.
type inversion struct {
	start     []int  // of each column in the result
	shared    []bool // the wide panels near the root, on which all workers work together
	side      int    // the most rows of a shared panel
	scratches []inversionScratch
}

type inversionScratch struct {
	known, solved, product []float64
	places                 []int32
}

// InverseOnPattern sets dst to the elements of PA⁻¹P' on the pattern of L, column
// by column as Symbolic.Column lists them. It costs about two factorisations.
func (f *Sparse) InverseOnPattern(pool *rank.Pool, dst []float64) {
	v := &f.inversion
	if v.start == nil {
		v.plan(f.sym)
	}
	if len(v.scratches) < pool.Size() {
		v.scratches = make([]inversionScratch, pool.Size())
	}
	f.invertShared(pool, dst)
	f.descend(pool, f.sym.operations+float64(f.sym.nonzeros), func(worker int, k int32) {
		if v.shared[k] {
			return
		}
		p, scratch := &f.sym.panels[k], &v.scratches[worker]
		n := len(p.rows) - int(p.width)
		known := dense.View(n, n, resize(&scratch.known, n*n))
		if f.gatherInverse(scratch, known, dst, p.rows[p.width:]); p.width == 1 {
			invertColumn(dst[v.start[p.first]:][:n+1], f.block(p).Row(0), known)
			return
		}
		dense.MirrorUpper(nil, known)
		f.invertPanel(nil, scratch, known, dst, p)
	})
}

func (v *inversion) plan(s *Symbolic) {
	v.start, v.shared = make([]int, len(s.perm)+1), make([]bool, len(s.panels))
	for j := range s.perm {
		v.start[j+1] = v.start[j] + len(s.Column(j))
	}
	for k, p := range slices.Backward(s.panels) {
		up := s.parent(int32(k))
		if v.shared[k] = p.width >= sharedPanel && (up < 0 || v.shared[up]); v.shared[k] {
			v.side = max(v.side, len(p.rows))
		}
	}
}

// invertShared computes the shared panels with all workers. The inverse on a panel's
// rows stays in the corner of a square, where the next slice of its supernode finds it.
func (f *Sparse) invertShared(pool *rank.Pool, inverse []float64) {
	v, last := &f.inversion, int32(-1)
	scratch := &v.scratches[0]
	square := dense.View(v.side, v.side, resize(&scratch.known, v.side*v.side))
	corner := func(n int) dense.Matrix { return square.Slice(v.side-n, v.side, v.side-n, v.side) }
	for k := int32(len(f.sym.panels) - 1); k >= 0 && pool.Err() == nil; k-- {
		if !v.shared[k] {
			continue
		}
		p := &f.sym.panels[k]
		w, h := int(p.width), len(p.rows)
		known, all := corner(h-w), corner(h)
		if last < 0 || f.sym.parent(k) != last || len(f.sym.panels[last].rows) != h-w {
			f.gatherInverse(scratch, known, inverse, p.rows[w:])
			dense.MirrorUpper(pool, known)
		}
		out := f.invertPanel(pool, scratch, known, inverse, p)
		dense.MirrorUpper(nil, out.Slice(0, w, 0, w))
		dense.Add(pool, all.Slice(0, w, 0, h), 1, out, 0, out)
		dense.TransposeTo(pool, all.Slice(w, h, 0, w), out.Slice(0, w, w, h))
		last = k
	}
}

// gatherInverse sets the upper triangle of s to the inverse on rows, which later panels have computed.
func (f *Sparse) gatherInverse(v *inversionScratch, s dense.Matrix, inverse []float64, rows []int32) {
	start, n := f.inversion.start, len(rows)
	places := resize(&v.places, n)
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
			column, out := inverse[start[rows[a]]-int(places[a]):], s.Row(a)[a:]
			for b, place := range places[a:] {
				out[b] = column[place]
			}
		}
	}
}

// invertPanel computes the panel's columns, and returns them as rows. With [U V] its rows of L', and S the
// known part, they are [U⁻¹U⁻ᵀ + TST', −TS] for T = U⁻¹V.
func (f *Sparse) invertPanel(pool *rank.Pool, v *inversionScratch, known dense.Matrix, inverse []float64, p *panel) dense.Matrix {
	start, u, w, h := f.inversion.start[p.first:], f.block(p), int(p.width), len(p.rows)
	solved, out := dense.View(w, h, resize(&v.solved, w*h)), dense.View(w, h, resize(&v.product, w*h))
	for i := range w {
		row := solved.Row(i)
		clear(row[:w])
		row[i] = 1
		copy(row[w:], u.Row(i)[w:])
	}
	pool.Range(h, solvedColumns, float64(w*w*h)/16, func(_, lo, hi int) { dense.SolveUpper(u, solved.Slice(0, w, lo, hi)) })
	root, t, corner, side := solved.Slice(0, w, 0, w), solved.Slice(0, w, w, h), out.Slice(0, w, 0, w), out.Slice(0, w, w, h)
	dense.Gemm(pool, dense.NoTrans, dense.NoTrans, -1, t, known, 0, side)
	dense.Gemm(pool, dense.NoTrans, dense.Trans, 1, root, root, 0, corner)
	dense.Gemm(pool, dense.NoTrans, dense.Trans, -1, side, t, 1, corner)
	for i := range w {
		copy(inverse[start[i]:], out.Row(i)[i:])
	}
	return out
}

// invertColumn is invertPanel for one column l.
func invertColumn(dst, l []float64, known dense.Matrix) {
	clear(dst)
	for i := range known.Rows {
		row, x, y := known.Row(i)[i:], l[1+i:], dst[1+i:]
		y[0] = -(y[0] + row[0]*x[0] + simd.DotAxpy(row[1:], x[1:], x[0], y[1:])) / l[0]
	}
	dst[0] = (1/l[0] - dense.Inner(l[1:], dst[1:])) / l[0]
}
