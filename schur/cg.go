package schur

import (
	"math"

	"github.com/parsdp/parsdp/rank"
	"github.com/parsdp/parsdp/simd"
)

// Goal says when the residual r of an iterative solve is small enough. Both bounds must hold.
type Goal struct {
	Energy float64 // bounds r'M⁻¹r
	Norm   float64 // bounds ‖r‖
	// Measured asks for a look at the residual even with a float64 factor, which is otherwise trusted.
	Measured bool
}

// krylov is the state of preconditioned conjugate gradients, in the order of M's rows.
type krylov struct {
	x, r, z, p, mp []float64
	gains          []float64 // by how much each step lowered r'M⁻¹r
	// The residual of conjugate gradients can jump by orders of magnitude.
	// smoothX is a combination of the iterates whose residual smoothR only falls.
	smoothX, smoothR []float64
}

func newKrylov(m int) krylov {
	v := func() []float64 { return make([]float64, m) }
	return krylov{x: v(), r: v(), z: v(), p: v(), mp: v(), smoothX: v(), smoothR: v()}
}

// iterate improves x and its residual r by at most limit steps.
func (k *krylov) iterate(pool *rank.Pool, on *rung, multiply func(dst, v []float64), goal Goal, limit int) (steps int, met bool) {
	k.gains = k.gains[:0]
	copy(k.smoothX, k.x)
	copy(k.smoothR, k.r)
	defer func() {
		if steps > 0 && math.Sqrt(simd.Dot(k.r, k.r)) > goal.Norm {
			copy(k.x, k.smoothX)
		}
	}()
	for previous := 0.0; pool.Err() == nil; steps++ {
		small := math.Sqrt(simd.Dot(k.smoothR, k.smoothR)) <= goal.Norm
		if small && k.recentGain() <= goal.Energy {
			return steps, true
		}
		copy(k.z, k.r)
		on.solve(pool, k.z)
		rz := simd.Dot(k.r, k.z)
		if rz == 0 || small && on.quality != rough && steps > 0 && rz <= goal.Energy {
			return steps, true
		}
		if steps >= limit || !(rz > 0) {
			break
		}
		if steps == 0 {
			copy(k.p, k.z)
		} else {
			simd.Axpby(k.p, 1, k.z, rz/previous, k.p)
		}
		multiply(k.mp, k.p)
		alpha := rz / simd.Dot(k.p, k.mp)
		if !(alpha > 0) || math.IsInf(alpha, 0) {
			break
		}
		simd.Axpy(alpha, k.p, k.x)
		simd.Axpy(-alpha, k.mp, k.r)
		k.gains, previous = append(k.gains, alpha*rz), rz
		k.smooth(steps == 0 && on.quality != rough)
	}
	return steps, false
}

// smooth moves the smooth iterate towards x as far as lowers its residual, or all the way.
func (k *krylov) smooth(fully bool) {
	simd.Axpby(k.z, 1, k.smoothR, -1, k.r)
	eta := 1.0
	if !fully {
		eta = min(1, max(0, simd.Dot(k.smoothR, k.z)/simd.Dot(k.z, k.z)))
	}
	if eta > 0 {
		simd.Axpby(k.smoothX, eta, k.x, 1-eta, k.smoothX)
		simd.Axpby(k.smoothR, eta, k.r, 1-eta, k.smoothR)
	}
}

// recentGain estimates r'M⁻¹r by what the last fifth of the steps took off it.
func (k *krylov) recentGain() float64 {
	n := len(k.gains)
	if n == 0 {
		return math.Inf(1)
	}
	sum := 0.0
	for _, g := range k.gains[n-1-n/5:] {
		sum += g
	}
	return sum
}
