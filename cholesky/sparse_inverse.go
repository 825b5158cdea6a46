package cholesky

import (
	"slices"

	"github.com/parsdp/parsdp/internal/dense"
	"github.com/parsdp/parsdp/rank"
	"github.com/parsdp/parsdp/simd"
)

// sharedPanel is the width from which the products of a panel are worth sharing among workers.
const sharedPanel = 64

// inversion is the state of InverseOnPattern.
type inversion struct {
	start     []int  // of each column in the result
	done      []bool // the panels near the root that all workers have shared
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
		v.start, v.done = make([]int, len(f.sym.perm)+1), make([]bool, len(f.sym.panels))
		for j := range f.sym.perm {
			v.start[j+1] = v.start[j] + len(f.sym.Column(j))
		}
	}
	if len(v.scratches) < pool.Size() {
		v.scratches = make([]inversionScratch, pool.Size())
	}
	for k := int32(len(f.sym.panels) - 1); k >= 0 && pool.Err() == nil; k-- {
		up := f.sym.parent(k)
		if v.done[k] = f.sym.panels[k].width >= sharedPanel && (up < 0 || v.done[up]); v.done[k] {
			f.invertPanel(pool, &v.scratches[0], dst, &f.sym.panels[k])
		}
	}
	f.descend(pool, f.sym.operations+float64(f.sym.nonzeros), func(worker int, k int32) {
		if !v.done[k] {
			f.invertPanel(nil, &v.scratches[worker], dst, &f.sym.panels[k])
		}
	})
}

// gatherInverse returns the upper triangle of the inverse on rows, which later panels have computed.
func (f *Sparse) gatherInverse(v *inversionScratch, inverse []float64, rows []int32) dense.Matrix {
	start, n := f.inversion.start, len(rows)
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
			column, out := inverse[start[rows[a]]-int(places[a]):], s.Row(a)[a:]
			for b, place := range places[a:] {
				out[b] = column[place]
			}
		}
	}
	return s
}

// invertPanel computes the panel's columns. With [U V] its rows of L', and S the
// known part, they are [U⁻¹U⁻ᵀ + TST', −TS] for T = U⁻¹V.
func (f *Sparse) invertPanel(pool *rank.Pool, v *inversionScratch, inverse []float64, p *panel) {
	start, u, w, h := f.inversion.start[p.first:], f.block(p), int(p.width), len(p.rows)
	known := f.gatherInverse(v, inverse, p.rows[w:])
	if w == 1 {
		invertColumn(inverse[start[0]:][:h], u.Row(0), known)
		return
	}
	dense.MirrorUpper(pool, known)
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
		copy(inverse[start[i]:], out.Row(i)[i:])
	}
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
