package simd

// Dot returns Σ x[i]·y[i] over the length of x.
func Dot(x, y []float64) float64 { return active.dot(x, y[:len(x):len(y)]) }

// Axpy adds alpha·x[i] to y[i] over the length of x.
func Axpy(alpha float64, x, y []float64) {
	y = y[:len(x):len(y)]
	active.axpby(y, alpha, x, 1, y)
}

// Axpby sets dst[i] = alpha·x[i] + beta·y[i] over the length of dst, which may be x or y.
func Axpby(dst []float64, alpha float64, x []float64, beta float64, y []float64) {
	active.axpby(dst, alpha, x[:len(dst):len(x)], beta, y[:len(dst):len(y)])
}

// DotAxpy does Axpy(alpha, a, y) and returns Dot(a, x), reading a once.
func DotAxpy(a, x []float64, alpha float64, y []float64) float64 {
	return active.dotAxpy(a, x[:len(a):len(x)], alpha, y[:len(a):len(y)])
}

func dotGo(x, y []float64) float64 {
	sum := 0.0
	for i, v := range x {
		sum += v * y[i]
	}
	return sum
}

func axpbyGo(dst []float64, alpha float64, x []float64, beta float64, y []float64) {
	for i := range dst {
		dst[i] = alpha*x[i] + beta*y[i]
	}
}

func dotAxpyGo(a, x []float64, alpha float64, y []float64) float64 {
	sum := 0.0
	for i, v := range a {
		sum += v * x[i]
		y[i] += alpha * v
	}
	return sum
}
