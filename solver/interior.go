package solver

import (
	"github.com/parsdp/parsdp/schur"
	"github.com/parsdp/parsdp/sdp"
	"github.com/parsdp/parsdp/solver/internal/cone"
	"github.com/parsdp/parsdp/solver/internal/ipm"
	"github.com/parsdp/parsdp/solver/internal/primaldual"
)

var strategies = map[Schur]schur.Strategy{
	SchurAuto: schur.Auto, SchurDense: schur.Dense, SchurSparse: schur.Sparse, SchurCG: schur.CG, SchurMatrixFree: schur.MatrixFree,
}

// interiorTask states the presolved problem for an interior-point method.
func (s *session) interiorTask() (*ipm.Task, *judge) {
	r := s.reduction
	j := &judge{session: s, restore: func(point *sdp.Solution) *sdp.Solution { return point }}
	task := &ipm.Task{
		Env: s.Env, Problem: r.Problem, Units: ipm.UnitsOf(s.original), Tolerance: s.opt.Tolerance,
		Schur: strategies[s.opt.Schur], HasFree: len(r.FreePairs) > 0, Judge: j,
	}
	task.Units.Row, task.Units.Block, task.Units.Offset = r.RowWeight, r.BlockWeight, r.Offset
	if s.opt.Initial != nil {
		task.Initial = r.Project(s.opt.Initial)
	}
	return task, j
}

// interiorMethod is an interior-point method that is set up for a task.
type interiorMethod interface {
	Estimate() (cost float64, bytes int64)
	Solve() (ipm.Outcome, error)
}

// interiorPlan makes a plan of a method whose task has the judge j.
func interiorPlan(method interiorMethod, j *judge) *plan {
	p := &plan{solve: func() (outcome, error) {
		out, err := method.Solve()
		point := j.accepted
		if point == nil && out.Best != nil {
			point = j.toOriginal(out.Best)
		}
		return outcome{stop: out.Stop, point: point, iterations: out.Iterations}, err
	}}
	p.cost, p.bytes = method.Estimate()
	return p
}

func planPrimalDual(s *session) (*plan, error) {
	task, j := s.interiorTask()
	method, err := primaldual.New(task, cone.Storage{})
	if err != nil {
		return nil, err
	}
	return interiorPlan(method, j), nil
}
