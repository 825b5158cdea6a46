package ipm

import (
	"math"
	"sync"

	"github.com/parsdp/parsdp/schur"
	"github.com/parsdp/parsdp/sdp"
	"github.com/parsdp/parsdp/solver/internal/cone"
)

// The phases that both methods report, beside those of package schur.
const (
	PhaseDirection = "direction"
	PhaseStep      = "step length"
	PhaseFactor    = "block cholesky"
)

// NewSystem plans the Schur complement for variables that take blockBytes, and
// divides the work on both among the ranks.
func (t *Task) NewSystem(v *cone.Variables, blockBytes int64) (*schur.System, error) {
	v.Distribute(t.Comm)
	opt := schur.Options{Strategy: t.Schur, Comm: t.Comm, MultiplyCost: v.Costs.Product, Implicit: v.Implicit, Phase: t.Clock.Phase, Activity: t.Activity}
	if t.MaxMemory > 0 {
		opt.MaxMemory = max(1, t.MaxMemory-blockBytes)
	}
	var system *schur.System
	if t.Comm.Size() > 1 { // many systems are planned, and only one is used
		announce := sync.OnceFunc(func() {
			if system.Estimate().Sparse {
				t.Log("ranks: the rows of the Schur complement are divided; every rank repeats its sparse factorisation")
			} else {
				t.Log("ranks: the Schur complement, its factors and the solves with them are divided")
			}
			t.Log("ranks: " + v.Placement())
		})
		opt.Phase = func(name string) func() {
			announce()
			return t.Clock.Phase(name)
		}
	}
	system, err := schur.New(t.Pool, t.Problem, opt)
	return system, err
}

// Frobenius returns the Frobenius norm of a.
func Frobenius(a sdp.Matrix) float64 {
	sum := 0.0
	for _, e := range a {
		if sum += e.Value * e.Value; e.Row != e.Col {
			sum += e.Value * e.Value
		}
	}
	return math.Sqrt(sum)
}

// smallestStart keeps the first point well inside when the data are small.
const smallestStart = 10

// DataScale returns multiples of the identity that are about as large as the
// data suggest X and Z to be. With the second as D, Z is positive definite at y = 0.
func (t *Task) DataScale(v *cone.Variables) (x, z float64) {
	for k := range v.Operator.Blocks {
		op := &v.Operator.Blocks[k]
		root := math.Sqrt(float64(op.Order))
		x, z = max(x, smallestStart, root), max(z, smallestStart, root, 2*Frobenius(op.C))
		for _, term := range op.Terms {
			norm := Frobenius(term.Entries)
			x, z = max(x, root*(1+math.Abs(t.Problem.B[term.Constraint]))/(1+norm)), max(z, norm)
		}
	}
	return x, z
}
