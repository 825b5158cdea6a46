package dense

import (
	"math"

	"github.com/parsdp/parsdp/simd"
)

const (
	// upperLeaf is the order at which the recursions below turn to row operations.
	upperLeaf = 8
	// shortRow is the length below which a plain loop beats a call to a kernel.
	shortRow = 8
)

// AddScaled adds alpha·x to y. It suits rows that are often very short.
func AddScaled(alpha float64, x, y []float64) {
	y = y[:len(x)]
	if len(x) >= shortRow {
		simd.Axpy(alpha, x, y)
		return
	}
	for i, v := range x {
		y[i] += alpha * v
	}
}

// Inner returns x'y. It suits rows that are often very short.
func Inner(x, y []float64) float64 {
	y = y[:len(x)]
	if len(x) >= shortRow {
		return simd.Dot(x, y)
	}
	sum := 0.0
	for i, v := range x {
		sum += v * y[i]
	}
	return sum
}

// DivideRow divides every element of x by a number.
func DivideRow(x []float64, by float64) {
	r := 1 / by
	if len(x) >= shortRow {
		simd.Axpby(x, r, x, 0, x)
		return
	}
	for i := range x {
		x[i] *= r
	}
}

func upperSplit(n int) int { return (n/2 + upperLeaf - 1) / upperLeaf * upperLeaf }

// FactorUpper overwrites a = [A B], where the upper triangle of the square A
// stands for a symmetric matrix, with [U U⁻ᵀB] such that U'U = A. What lies
// below the diagonal is scratch. If mend is not nil, pivot k is mend(k, pivot).
// The result is false if a pivot is not positive and finite.
func FactorUpper(a Matrix, mend func(k int, pivot float64) float64) bool {
	return factorUpper(a, 0, mend)
}

func factorUpper(a Matrix, first int, mend func(int, float64) float64) bool {
	if n := a.Rows; n > upperLeaf {
		h := upperSplit(n)
		if !factorUpper(a.Slice(0, h, 0, a.Cols), first, mend) {
			return false
		}
		rest := a.Slice(h, n, h, a.Cols)
		Gemm(nil, Trans, NoTrans, -1, a.Slice(0, h, h, n), a.Slice(0, h, h, a.Cols), 1, rest)
		return factorUpper(rest, first+h, mend)
	}
	for k := range a.Rows {
		row := a.Row(k)[k:]
		for i := range k {
			above := a.Row(i)[k:]
			AddScaled(-above[0], above, row)
		}
		if mend != nil {
			row[0] = mend(first+k, row[0])
		}
		if !(row[0] > 0 && row[0] <= math.MaxFloat64) {
			return false
		}
		row[0] = math.Sqrt(row[0])
		DivideRow(row[1:], row[0])
	}
	return true
}

// SolveUpperTrans overwrites b with U⁻ᵀb, where U is the upper triangle of the
// leading square of u.
func SolveUpperTrans(u, b Matrix) {
	if n := b.Rows; n > upperLeaf && b.Cols > 0 {
		h := upperSplit(n)
		top, bottom := b.Slice(0, h, 0, b.Cols), b.Slice(h, n, 0, b.Cols)
		SolveUpperTrans(u, top)
		Gemm(nil, Trans, NoTrans, -1, u.Slice(0, h, h, n), top, 1, bottom)
		SolveUpperTrans(u.Slice(h, n, h, n), bottom)
		return
	}
	for k := 0; k < b.Rows && b.Cols > 0; k++ {
		row := b.Row(k)
		for i := range k {
			AddScaled(-u.At(i, k), b.Row(i), row)
		}
		DivideRow(row, u.At(k, k))
	}
}

// SolveUpper overwrites b with U⁻¹b, where U is as for SolveUpperTrans.
func SolveUpper(u, b Matrix) {
	if n := b.Rows; n > upperLeaf && b.Cols > 0 {
		h := upperSplit(n)
		top, bottom := b.Slice(0, h, 0, b.Cols), b.Slice(h, n, 0, b.Cols)
		SolveUpper(u.Slice(h, n, h, n), bottom)
		Gemm(nil, NoTrans, NoTrans, -1, u.Slice(0, h, h, n), bottom, 1, top)
		SolveUpper(u, top)
		return
	}
	for k := b.Rows - 1; k >= 0 && b.Cols > 0; k-- {
		row := b.Row(k)
		for i := k + 1; i < b.Rows; i++ {
			AddScaled(-u.At(k, i), b.Row(i), row)
		}
		DivideRow(row, u.At(k, k))
	}
}
