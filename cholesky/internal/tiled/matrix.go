// Package tiled stores a lower triangle in square tiles and factors it.
//
// A tile is a stack of panels (see package simd), which is the layout that the
// micro-kernel reads, so the factorisation never packs. The order is padded to
// a whole panel with rows of the identity. In a diagonal tile, elements above
// the diagonal are undefined.
package tiled

import (
	"unsafe"

	"github.com/parsdp/parsdp/rank"
	"github.com/parsdp/parsdp/simd"
)

const (
	// oneTileOrder is the order up to which a second worker has nothing to gain.
	oneTileOrder = 128
	// tilesPerSide is how many tiles a side should have, so that the critical
	// path is a small part of the work.
	tilesPerSide = 10
	// residentTiles is how many tiles share the second-level cache in an update:
	// the target, one operand and the next operand.
	residentTiles = 3
	// maxSide keeps a panel within the first-level cache.
	maxSide = 288
)

type layout struct {
	n      int // order
	padded int
	side   int // of a full tile
	count  int // tiles along a side
}

// Matrix is a symmetric matrix or its factor.
type Matrix[T simd.Float] struct {
	layout
	tiles [][]T
	// pivots has the 8×8 diagonal blocks of L in the form of simd.Substitute.
	pivots   [][64]T
	original []T // the diagonal before factoring
	schedule
}

func shape[T simd.Float](n int) layout {
	lanes := simd.Lanes[T]()
	a := layout{n: n, padded: (n + lanes - 1) / lanes * lanes}
	a.side = max(a.padded, lanes)
	if n > oneTileOrder {
		_, l2 := simd.Caches()
		step := simd.TileLines * lanes
		fits := func(side int) bool { return residentTiles*side*side*int(unsafe.Sizeof(T(0))) <= l2 }
		for a.side = 48; a.side+step <= min(maxSide, n/tilesPerSide) && fits(a.side+step); {
			a.side += step
		}
	}
	a.count = (a.padded + a.side - 1) / a.side
	return a
}

// Elements returns the length of the storage that New needs.
func Elements[T simd.Float](n int) int {
	a := shape[T](n)
	squares := 0
	for i := range a.count {
		squares += a.span(i) * a.span(i)
	}
	return (a.padded*a.padded + squares) / 2
}

// New lays out a matrix of order n in storage, and places each tile row on the
// memory node of the workers that will factor it.
func New[T simd.Float](pool *rank.Pool, n int, storage []T) *Matrix[T] {
	a := Matrix[T]{layout: shape[T](n)}
	a.tiles = make([][]T, 0, a.count*(a.count+1)/2)
	for i := range a.count {
		if a.count > 1 {
			rank.Place(pool, storage[:a.span(i)*(i*a.side+a.span(i))], i%pool.Nodes())
		}
		for j := 0; j <= i; j++ {
			size := a.span(i) * a.span(j)
			a.tiles, storage = append(a.tiles, storage[:size]), storage[size:]
		}
	}
	a.pivots, a.original = make([][64]T, a.padded/8), make([]T, n)
	return &a
}

// span returns the height of tile row i, which is the width of tile column i.
func (a *layout) span(i int) int { return min(a.side, a.padded-i*a.side) }

func tileIndex(i, j int) int { return i*(i+1)/2 + j }

func (a *Matrix[T]) tile(i, j int) []T { return a.tiles[tileIndex(i, j)] }

// from returns tile column j from its first element in the given row on.
// Consecutive columns of that row are a line apart.
func (a *Matrix[T]) from(row, j int) []T {
	lanes := simd.Lanes[T]()
	i := row / a.side
	r := row - i*a.side
	return a.tile(i, j)[r/lanes*lanes*a.span(j)+r%lanes:]
}

// corner returns the matrix from element (row, row) to the end of its tile.
func (a *Matrix[T]) corner(row int) []T {
	j := row / a.side
	return a.from(row, j)[(row-j*a.side)*simd.Lanes[T]():]
}

// Diagonal returns element (i, i).
func (a *Matrix[T]) Diagonal(i int) float64 { return float64(a.corner(i)[0]) }

// AddDiagonal adds v to element (i, i).
func (a *Matrix[T]) AddDiagonal(i int, v float64) { a.corner(i)[0] += T(v) }

// SetRows sets rows [row, row+8), for row a multiple of 8, from a float64 panel
// of row+8 columns.
func (a *Matrix[T]) SetRows(row int, panel []float64) {
	for j := 0; j*a.side <= row; j++ {
		src := panel[8*j*a.side : 8*min((j+1)*a.side, row+8)]
		switch dst := any(a.from(row, j)).(type) {
		case []float64:
			copy(dst, src)
		case []float32:
			simd.Narrow(dst, src)
		}
	}
}

// Load sets a to the lower triangle of the row-major matrix src.
func Load(pool *rank.Pool, a *Matrix[float64], src []float64, stride int) {
	pool.Range(a.n, a.side, float64(a.n)*float64(a.n)/2, func(_, lo, hi int) {
		for row := lo; row < hi; row += 8 {
			end := min(a.n, row+8)
			for j := 0; j*a.side <= row; j++ {
				simd.Transpose(a.from(row, j), 8, src[row*stride+j*a.side:], stride, end-row, min(a.side, end-j*a.side))
			}
		}
	})
}

// pad makes the rows past the order those of the identity.
func (a *Matrix[T]) pad() {
	lanes, extra := simd.Lanes[T](), a.padded-a.n
	if extra == 0 {
		return
	}
	for j := range a.count {
		rows := a.from(a.n, j)
		for c := range a.span(j) {
			clear(rows[c*lanes:][:extra])
		}
	}
	last := a.corner(a.n)
	for r := range extra {
		last[r*lanes+r] = 1
	}
}
