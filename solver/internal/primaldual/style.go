package primaldual

import (
	"math"

	"github.com/parsdp/parsdp/schur"
	"github.com/parsdp/parsdp/solver/internal/ipm"
)

// style is the choices that decide which path a run takes. On a problem with
// no interior, rounding ends each path at a different error.
type style struct {
	x, z       float64 // the first point, in multiples of the size of the data
	correctors int     // the most in one iteration
	bold       bool    // aim low even after a short predictor step
}

const (
	// maxCorrectors is where further ones stop lengthening the steps.
	maxCorrectors = 4
	// A stalled run always starts again if its error is above farError. Otherwise it does so
	// only if it has cost less than some milliseconds, or than some seconds where a retry is likely to help.
	farError                    = 1e-4
	tinyRun, briefRun, shortRun = 1.6e6, 3e7, 2e10
	// A y whose rounding error is above hugeRounding is far larger than the data.
	hugeRounding = 1e-13
	// modestStyle keeps y small. Only a tiny run goes on to the style after it.
	modestStyle = 2
	// The first Z is slackScale/√m, within these limits. Where the primal has no
	// interior, the error cannot fall below about 1/‖y‖, and y hardly outgrows its
	// first steps. But a huge y makes M singular in more directions than refinement
	// can mend if m is large, and elsewhere it costs an iteration or two.
	slackScale, smallestSlack, largestSlack = 1e4, 200, 1000
)

// listStyles lists the styles to try, the fastest first. A corrector costs about
// half the work on the blocks, so more pay when the Schur complement dominates.
func (s *Solver) listStyles() []style {
	z := min(largestSlack, max(smallestSlack, slackScale/math.Sqrt(float64(len(s.Problem.B)))))
	return []style{
		{x: 0.5, z: z, correctors: int(min(maxCorrectors, 1+s.system.Estimate().Cost/s.Costs.Iteration/2)), bold: true},
		{x: 1000, z: 1e4, correctors: 2},
		{x: 10, z: 10, correctors: 1},
		{x: 0.03, z: largestSlack, correctors: 1},
	}
}

// retryLimit returns the cost up to which a stalled run starts again. It has
// overshot if the gap is what remains, and a huge y has cost the digits for it.
func (s *Solver) retryLimit() (limit float64, overshot bool) {
	err := s.progress.Best()
	overshot = s.gap/s.size() > err/2 && s.measures.Rounding > hugeRounding
	switch near := err <= ipm.CloseEnough*s.Tolerance; {
	case err > farError && !near:
		return math.Inf(1), false
	case overshot && near:
		return briefRun, true
	case overshot:
		return shortRun, true
	case near:
		return 0, false
	}
	return tinyRun, false
}

// restart begins again in a later style, if that is worth its cost.
func (s *Solver) restart() bool {
	limit, overshot := s.retryLimit()
	if s.style >= modestStyle {
		limit = min(limit, tinyRun)
	}
	if s.style+1 == len(s.styles) || s.Pool.Err() != nil || s.iterationCost()*float64(s.progress.Iterations()) >= limit {
		return false
	}
	if s.style++; overshot {
		s.style = max(s.style, modestStyle)
	}
	s.Log("no more progress: starting again from another point")
	s.progress.Restart()
	s.system.SetHistory(schur.History{})
	return s.start(nil)
}
