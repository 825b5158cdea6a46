package solver

import (
	"fmt"

	"github.com/parsdp/parsdp/solver/internal/chordal"
	"github.com/parsdp/parsdp/solver/internal/primaldual"
)

// planCompletion sets up the primal-dual loop with sparse blocks held on their chordal patterns.
func planCompletion(s *session) (*plan, error) {
	p, err := planOnlyCompletion(s)
	if err != nil {
		return nil, err
	}
	return s.withFallback(p), nil
}

// chordalPatterns analyses the presolved problem once for all methods.
func (s *session) chordalPatterns() (patterns *chordal.Plan, err error) {
	if s.patterns == nil {
		s.patterns, err = chordal.NewPlan(s.Pool, s.reduction.Problem)
	}
	return s.patterns, err
}

func planOnlyCompletion(s *session) (*plan, error) {
	patterns, err := s.chordalPatterns()
	if err != nil {
		return nil, err
	}
	if patterns.Blocks == 0 && s.opt.Method != MethodCompletion {
		return nil, unsuitableError("no block has a sparse chordal extension")
	}
	task, j := s.interiorTask()
	method, err := primaldual.New(task, patterns.Storage())
	if err != nil {
		return nil, err
	}
	note := fmt.Sprintf("completion: %d of %d blocks on chordal patterns, with %d elements", patterns.Blocks, len(task.Problem.Blocks), patterns.Elements)
	return s.announce(interiorPlan(method, j), note), nil
}

// announce makes a plan log a note when it runs.
func (s *session) announce(p *plan, note string) *plan {
	solve := p.solve
	p.solve = func() (outcome, error) {
		s.Log(note)
		return solve()
	}
	return p
}
