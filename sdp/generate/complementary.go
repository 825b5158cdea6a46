package generate

import (
	"math"

	"github.com/parsdp/parsdp/sdp"
)

// complementary returns positive semidefinite x and z of order n with xz = 0.
// The trace of x is n, its rank is as given, and z has the rest of the rank.
// Both are diagonal matrices turned by the same reflections.
func (s source) complementary(n, rank int) (x, z sdp.Symmetric) {
	x = sdp.Symmetric{Form: sdp.Dense, Order: n, Values: make([]float64, n*n)}
	z = sdp.Symmetric{Form: sdp.Dense, Order: n, Values: make([]float64, n*n)}
	trace := 0.0
	for i := range n {
		if eigenvalue := 1 + s.Float64(); i < rank {
			x.Values[i*n+i] = eigenvalue
			trace += eigenvalue
		} else {
			z.Values[i*n+i] = eigenvalue
		}
	}
	for i := range rank {
		x.Values[i*n+i] *= float64(n) / trace
	}
	for i := rank - 1; i >= 0; i-- {
		// This reflection takes e_i to a random direction among e_i, ..., e_(n−1).
		u := append(make([]float64, i, n), s.vector(n-i)...)
		u[i] += math.Copysign(math.Sqrt(dot(u, u)), u[i])
		reflect(x.Values, u)
		reflect(z.Values, u)
	}
	return x, z
}

// reflect replaces the symmetric matrix a with HaH, where H = I − 2uu'/u'u.
func reflect(a, u []float64) {
	n, scale := len(u), 2/dot(u, u)
	w := make([]float64, n)
	for i := range w {
		w[i] = scale * dot(a[i*n:][:n], u)
	}
	along := scale / 2 * dot(w, u)
	for i := range w {
		w[i] -= along * u[i]
	}
	for i := range n {
		for j := i; j < n; j++ {
			a[i*n+j] -= u[i]*w[j] + w[i]*u[j]
			a[j*n+i] = a[i*n+j]
		}
	}
}

func dot(u, v []float64) (sum float64) {
	for i := range u {
		sum += u[i] * v[i]
	}
	return sum
}
