// Package primaldual is the infeasible-start predictor-corrector method with
// the HKM direction. For a target mu, a direction solves
//
//	A(dX) = b − A(X)
//	dZ    = A'dy + dτ·D
//	dX    = mu·Z⁻¹ − X − sym(X·dZ·Z⁻¹) − sym(K)
//
// where K is the second-order term of an earlier direction, and τ and D are as
// in package ipm. The loop sees the matrices through cone.Variables and the
// Schur complement through schur.System.
package primaldual

import (
	"github.com/parsdp/parsdp/internal/archive"
	"github.com/parsdp/parsdp/internal/run"
	"github.com/parsdp/parsdp/schur"
	"github.com/parsdp/parsdp/solver/internal/cone"
	"github.com/parsdp/parsdp/solver/internal/ipm"
)

const (
	// A solve takes about feasibleIterations from a feasible X, and otherwise typicalIterations.
	feasibleIterations, typicalIterations = 11, 16
	stateVersion                          = 1
)

// Solver is the method, set up for one task.
type Solver struct {
	*ipm.Task
	*cone.Variables
	system   *schur.System
	progress *ipm.Progress
	styles   []style
	style    int // the one in use

	iterate
	newton
}

// New plans the solve. It allocates no matrix yet.
func New(task *ipm.Task, storage cone.Storage) (s *Solver, err error) {
	m := len(task.Problem.B)
	s = &Solver{Task: task, iterate: newIterate(m), newton: newNewton(m)}
	if s.Variables, err = cone.New(task.Pool, task.Problem, storage); err != nil {
		return nil, err
	}
	if s.system, err = task.NewSystem(s.Variables, s.Costs.Bytes); err != nil {
		return nil, err
	}
	s.styles = s.listStyles()
	return s, nil
}

// Estimate returns the vector operations and the bytes of a typical solve.
func (s *Solver) Estimate() (cost float64, bytes int64) {
	iterations := float64(typicalIterations)
	if s.feasibleScale() > 0 {
		iterations = feasibleIterations
	}
	return iterations * s.iterationCost(), s.system.Estimate().Bytes + s.Costs.Bytes
}

func (s *Solver) iterationCost() float64 { return s.system.Estimate().Cost + s.Costs.Iteration }

// Solve runs the method. If it stalls far from the tolerance, it starts again in
// another style, and returns the best point of all.
func (s *Solver) Solve() (ipm.Outcome, error) {
	s.progress, s.style, s.norms = ipm.NewProgress(s.Task), 0, s.Units.Norms(s.Problem)
	s.Uncancelled().Call(cone.Block.Allocate)
	if s.Resume != nil {
		if err := archive.Read(s.Resume, s.list); err != nil {
			return ipm.Outcome{}, err
		}
	} else if !s.start(s.Initial) {
		return s.progress.Outcome(run.Stalled, nil), nil
	}
	stop, err := s.follow()
	for stop == run.Stalled && err == nil && s.restart() {
		stop, err = s.follow()
	}
	return s.progress.Outcome(stop, s.best), err
}

// follow iterates from the current point.
func (s *Solver) follow() (run.Stop, error) {
	for {
		s.measurePoint()
		if err := s.Save(s.list); err != nil {
			return run.Stalled, err
		}
		if s.progress.Record(s.measures) {
			s.keep()
		}
		if stop := s.progress.Assess(s.current); stop != run.Running {
			return stop, nil
		}
		if !s.findDirection() || !s.move() {
			return run.Stalled, nil
		}
	}
}

// list shows the state between two iterations to an archive.
func (s *Solver) list(a *archive.Archive) {
	a.Same("version", stateVersion)
	a.Count("style", &s.style, len(s.styles)-1)
	a.Float(&s.Weight, &s.measures.PrimalStep, &s.measures.DualStep)
	s.z.List(a)
	s.keptZ.List(a)
	s.progress.List(a)
	s.ListSystem(a, s.system)
	s.Variables.List(a)
	if a.Reading() && a.Err() == nil {
		if s.Accept(&s.x); !s.SetSlack(s.z) {
			a.Fail(cone.ErrNotInterior)
		}
	}
}
