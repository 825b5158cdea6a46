package lanczos

import "math"

// tridiagonal is a symmetric tridiagonal matrix. beside[i] joins rows i and i+1.
type tridiagonal struct{ diagonal, beside []float64 }

// above reports whether every eigenvalue exceeds x.
func (t *tridiagonal) above(x float64) bool {
	pivot := t.diagonal[0] - x
	for i := 1; i < len(t.diagonal) && pivot > 0; i++ {
		pivot = t.diagonal[i] - x - t.beside[i-1]*t.beside[i-1]/pivot
	}
	return pivot > 0
}

// smallest bisects for the smallest eigenvalue, to within tolerance times the
// larger of scale and its magnitude.
func (t *tridiagonal) smallest(tolerance, scale float64) float64 {
	lo, hi, before := math.Inf(1), math.Inf(1), 0.0
	for i, d := range t.diagonal {
		lo, hi, before = min(lo, d-before-t.beside[i]), min(hi, d), t.beside[i]
	}
	for hi-lo > tolerance*max(scale, min(math.Abs(lo), math.Abs(hi))) {
		mid := lo + (hi-lo)/2
		if mid <= lo || mid >= hi {
			break
		}
		if t.above(mid) {
			lo = mid
		} else {
			hi = mid
		}
	}
	return hi
}

// lastComponent returns the size of the last element of the unit eigenvector
// for value. The recurrence runs upwards, the direction in which a converged
// Ritz vector grows.
func (t *tridiagonal) lastComponent(value float64) float64 {
	x, below, squares := 1.0, 0.0, 1.0
	for i := len(t.diagonal) - 1; i > 0 && squares < 1e100; i-- {
		x, below = ((value-t.diagonal[i])*x-t.beside[i]*below)/t.beside[i-1], x
		squares += x * x
	}
	return 1 / math.Sqrt(squares)
}
