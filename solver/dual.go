package solver

import "github.com/parsdp/parsdp/solver/internal/dual"

// planDual sets up dual scaling, with a sparse factor of Z where that pays.
func planDual(s *session) (*plan, error) {
	patterns, err := s.chordalPatterns()
	if err != nil {
		return nil, err
	}
	if s.hasChoice() && patterns.Blocks == 0 && !dual.IsEasy(s.reduction.Problem) {
		return nil, unsuitableError("it takes more iterations, which cost no less without a sparse factor of Z")
	}
	task, j := s.interiorTask()
	method, err := dual.New(task, patterns.Storage())
	if err != nil {
		return nil, err
	}
	return s.withFallback(interiorPlan(method, j)), nil
}
