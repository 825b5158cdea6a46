package solver

import (
	"github.com/parsdp/parsdp/solver/internal/chordal"
	"github.com/parsdp/parsdp/solver/internal/dual"
)

// planDual sets up dual scaling, with a sparse factor of Z where that pays.
func planDual(s *session) (*plan, error) {
	patterns, err := chordal.NewPlan(s.Pool, s.reduction.Problem)
	if err != nil {
		return nil, err
	}
	task, j := s.interiorTask()
	method, err := dual.New(task, patterns.Storage())
	if err != nil {
		return nil, err
	}
	return interiorPlan(method, j), nil
}
