// Package primaldual is the infeasible-start predictor-corrector method with
// the HKM direction. For a target mu, a direction solves
//
//	A(dX) = b − A(X)
//	dZ    = A'dy + dτ·D
//	dX    = mu·Z⁻¹ − X − sym(X·dZ·Z⁻¹) − sym(K)
//
// where K is the second-order term of an earlier direction, and τ and D are as
// in package ipm. The loop sees the matrices through Block and the Schur
// complement through schur.System.
package primaldual

import (
	"github.com/parsdp/parsdp/internal/operator"
	"github.com/parsdp/parsdp/internal/run"
	"github.com/parsdp/parsdp/schur"
	"github.com/parsdp/parsdp/sdp"
	"github.com/parsdp/parsdp/solver/internal/ipm"
)

const (
	phaseDirection = "direction"
	phaseStep      = "step length"
	phaseFactor    = "block cholesky"

	// typicalIterations scales the estimate of a whole solve.
	typicalIterations = 18
)

// Storage chooses how blocks are held. The zero value holds them all in full.
type Storage struct {
	// Implicit tells the blocks that New makes. Their operands use
	// schur.Operand.Mul, and their terms are never kept as products.
	Implicit func(block int) bool
	New      func(block int, op *operator.Block) Block
}

// Solver is the method, set up for one task.
type Solver struct {
	*ipm.Task
	variables
	system *schur.System

	blockCost  float64 // of an iteration
	blockBytes int64
	order      float64 // of X
	style      style

	iterate
	newton
}

// New plans the solve. It allocates no matrix yet.
func New(task *ipm.Task, storage Storage) (*Solver, error) {
	p, m := task.Problem, len(task.Problem.B)
	implicit := func(k int) bool { return storage.Implicit != nil && storage.Implicit(k) }
	s := &Solver{Task: task, iterate: newIterate(m), newton: newNewton(m)}
	s.op = operator.New(task.Pool, p, func(k int) bool { return !implicit(k) })
	if err := task.Pool.Err(); err != nil {
		return nil, err
	}
	costs, productCost := make([]float64, len(p.Blocks)), 0.0
	for k := range p.Blocks {
		if implicit(k) {
			s.blocks = append(s.blocks, storage.New(k, &s.op.Blocks[k]))
		} else {
			s.blocks = append(s.blocks, NewBlock(&s.op.Blocks[k]))
		}
		iteration, product, bytes := s.blocks[k].Costs()
		costs[k], productCost = iteration, productCost+product
		s.blockCost, s.blockBytes, s.order = s.blockCost+iteration, s.blockBytes+bytes, s.order+float64(p.Blocks[k].Order)
	}
	s.schedule = newSchedule(task.Pool, costs)
	s.terms, s.scalars, s.operands = make([]float64, s.op.Terms), make([][2]float64, len(costs)), make([]schur.Operands, len(costs))

	opt := schur.Options{Strategy: task.Schur, MultiplyCost: productCost, Implicit: implicit, Phase: task.Clock.Phase, Activity: task.Activity}
	if task.MaxMemory > 0 {
		opt.MaxMemory = max(1, task.MaxMemory-s.blockBytes)
	}
	var err error
	if s.system, err = schur.New(task.Pool, p, opt); err != nil {
		return nil, err
	}
	return s, nil
}

// Estimate returns the vector operations and the bytes of a typical solve.
func (s *Solver) Estimate() (cost float64, bytes int64) {
	cost, bytes = s.system.Estimate()
	return typicalIterations * (cost + s.blockCost), bytes + s.blockBytes
}

// Solve runs the method. If it stalls far from the tolerance, it starts again in
// another style, and returns the best point of all.
func (s *Solver) Solve() ipm.Outcome {
	progress, initial := ipm.NewProgress(s.Task), s.Initial
	cost, _ := s.Estimate()
	var best func() *sdp.Solution
	stop := run.Stalled
	for k, next := range s.styles() {
		if k > 0 {
			if stop != run.Stalled || !worthRetrying(progress.Best(), s.Tolerance, cost) || s.Pool.Err() != nil {
				break
			}
			s.Log("no more progress: starting again from another point")
			progress.Restart()
			initial = nil
		}
		if s.style = next; s.start(initial) {
			best, stop = s.best, s.follow(progress)
		}
	}
	return progress.Outcome(stop, best)
}

// follow iterates from the current point.
func (s *Solver) follow(progress *ipm.Progress) run.Stop {
	for {
		s.measurePoint()
		if progress.Record(s.measures) {
			s.keep()
		}
		if stop := progress.Assess(s.current); stop != run.Running {
			return stop
		}
		if !s.findDirection() || !s.move() {
			return run.Stalled
		}
	}
}
