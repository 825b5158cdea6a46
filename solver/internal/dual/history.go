package dual

import (
	"slices"

	"github.com/parsdp/parsdp/simd"
)

// sample is a point of one iteration, with the pull there and H⁻¹ times it.
type sample struct{ y, pull, centring []float64 }

// history lets the correctors learn how the Hessian has changed since H was
// factored, by the limited-memory BFGS formula.
type history struct {
	last    sample
	changes []sample // from each point to the next
}

func (h *history) forget() { h.last, h.changes = sample{}, h.changes[:0] }

// quasiNewton sets dZ to the next step, and returns the rate at which f falls along it.
func (s *Solver) quasiNewton() (slope float64) {
	now := sample{slices.Clone(s.z.Y), make([]float64, len(s.rhs)), slices.Clone(s.centring)}
	s.pull(now.pull)
	if d := s.last; d.y != nil {
		simd.Axpby(d.y, 1, now.y, -1, d.y)
		simd.Axpy(-1, now.pull, d.pull)
		simd.Axpy(-1, now.centring, d.centring)
		if simd.Dot(d.y, d.pull) > 0 {
			s.changes = append(s.changes, d)
		}
	}
	s.last = now

	descent := s.rhs
	simd.Axpby(descent, 1, now.pull, -s.t, s.Problem.B)
	rest, dy, weights := slices.Clone(descent), s.dZ.Y, make([]float64, len(s.changes))
	s.aim(s.t, 1)
	for k, d := range slices.Backward(s.changes) {
		weights[k] = simd.Dot(d.y, rest) / simd.Dot(d.y, d.pull)
		simd.Axpy(-weights[k], d.pull, rest)
		simd.Axpy(-weights[k], d.centring, dy)
	}
	if n := len(s.changes); n > 0 {
		d := s.changes[n-1]
		simd.Axpby(dy, simd.Dot(d.y, d.pull)/simd.Dot(d.pull, d.centring), dy, 0, dy)
	}
	for k, d := range s.changes {
		simd.Axpy(weights[k]-simd.Dot(d.pull, dy)/simd.Dot(d.y, d.pull), d.y, dy)
	}
	return simd.Dot(descent, dy)
}
