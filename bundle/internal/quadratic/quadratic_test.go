package quadratic

import (
	"math"
	"testing"

	"github.com/parsdp/parsdp/internal/dense"
	"github.com/parsdp/parsdp/internal/subspace"
	"github.com/parsdp/parsdp/simd"
)

// A feasible x is within gap of the optimum if no extreme point of the feasible
// set beats it by more on the linearisation.
func TestSolveMeetsTheOptimalityCondition(t *testing.T) {
	for seed := range uint64(40) {
		const gap = 1e-7
		order, scalars := 1+int(seed%9), int(seed%4)
		n := Packed(order) + scalars
		root := subspace.Random(1+int(seed*7%60), n, seed)
		p := Problem{Order: order, Q: subspace.Gram(nil, root, root), L: subspace.Random(n, 1, seed).Data}
		x := p.Solve(nil, gap)
		descent := dense.View(n, 1, append([]float64{}, p.L...))
		dense.Gemm(nil, dense.NoTrans, dense.NoTrans, -1, p.Q, dense.View(n, 1, x), 1, descent)
		slopes, _ := subspace.Eigen(Unpack(descent.Data, order))
		parts, _ := subspace.Eigen(Unpack(x, order))
		slopes, parts = append(slopes, descent.Data[Packed(order):]...), append(parts, x[Packed(order):]...)
		sum := 0.0
		for j, part := range parts {
			if sum += part; part < 0 || slopes[j]-simd.Dot(descent.Data, x) > gap {
				t.Errorf("seed %d: part %g with a gain of %g", seed, part, slopes[j]-simd.Dot(descent.Data, x))
			}
		}
		if math.Abs(sum-1) > 1e-12 {
			t.Errorf("seed %d: the trace is %v", seed, sum)
		}
	}
}
