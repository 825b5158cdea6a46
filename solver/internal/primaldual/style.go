package primaldual

import "github.com/parsdp/parsdp/solver/internal/ipm"

// style is the choices that decide which path a run takes. On a problem with
// no interior, rounding ends each path at a different error.
type style struct {
	start      float64 // the first point, in multiples of the size of the data
	correctors int     // the most in one iteration
	bold       bool    // aim low even after a short predictor step
	inside     bool    // leave some primal infeasibility, as keptInfeasibility says
}

const (
	// maxCorrectors is where further ones stop lengthening the steps.
	maxCorrectors = 4
	// A stalled run starts again if its error is above farError, or if it costs
	// less than cheapRun and its error is not close enough.
	farError = 1e-4
	cheapRun = 1e8
)

// listStyles lists the styles to try, the fastest first. A corrector costs about
// half the work on the blocks, so more pay when the Schur complement dominates.
func (s *Solver) listStyles() []style {
	schurCost, _ := s.system.Estimate()
	return []style{
		{start: 10, correctors: int(min(maxCorrectors, 1+schurCost/s.Costs.Iteration/2)), bold: true},
		{start: 1000, correctors: 3, inside: true},
		{start: 10, correctors: 1},
	}
}

// restart begins again in the next style, if that is worth its cost.
func (s *Solver) restart() bool {
	err := s.progress.Best()
	if cost, _ := s.Estimate(); s.style+1 == len(s.styles) || s.Pool.Err() != nil ||
		err <= ipm.CloseEnough*s.Tolerance || err <= farError && cost >= cheapRun {
		return false
	}
	s.Log("no more progress: starting again from another point")
	s.progress.Restart()
	s.style++
	return s.start(nil)
}
