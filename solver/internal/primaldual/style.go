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
	// A stalled run starts again if its error is above farError, or if its error is
	// not close enough and it has cost less than cheapRun, a few milliseconds.
	farError = 1e-4
	cheapRun = 1.6e6
	// One whose y is so large that its rounding error is hugeRounding may cost up to
	// shortRun, some seconds, and still start again in modestStyle, the last.
	shortRun, hugeRounding, modestStyle = 2e10, 1e-13, 2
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
	}
}

// restart begins again in a later style, if that is worth its cost.
func (s *Solver) restart() bool {
	err := s.progress.Best()
	cost, _ := s.Estimate()
	spent := cost / typicalIterations * float64(s.progress.Iterations())
	// Where the gap is what remains, a huge y has cost digits that it did not need to gain.
	overshot := err <= farError && s.gap/s.size() > err/2 && s.measures.Rounding > hugeRounding
	if s.style == modestStyle || s.Pool.Err() != nil || err <= ipm.CloseEnough*s.Tolerance ||
		err <= farError && spent >= cheapRun && !(overshot && spent < shortRun) {
		return false
	}
	if s.style++; overshot {
		s.style = modestStyle
	}
	s.Log("no more progress: starting again from another point")
	s.progress.Restart()
	s.system.SetHistory(schur.History{})
	return s.start(nil)
}
