// Package lanczos finds extreme eigenvalues of a symmetric operator.
//
// The Ritz values of an operator lie inside its spectrum. So an estimate of the
// smallest eigenvalue is never too small, and is no proof of a lower bound.
// Likewise an estimate of the largest is no proof of an upper bound.
package lanczos

// Operator sets dst to the product of a symmetric matrix with x.
type Operator func(dst, x []float64)
