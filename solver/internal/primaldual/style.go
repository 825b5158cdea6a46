package primaldual

import (
	"math"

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
	cheapRun = 1e6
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

// restart begins again in the next style, if that is worth its cost.
func (s *Solver) restart() bool {
	err := s.progress.Best()
	cost, _ := s.Estimate()
	spent := cost / typicalIterations * float64(s.progress.Iterations())
	if s.style+1 == len(s.styles) || s.Pool.Err() != nil ||
		err <= ipm.CloseEnough*s.Tolerance || err <= farError && spent >= cheapRun {
		return false
	}
	s.Log("no more progress: starting again from another point")
	s.progress.Restart()
	s.style++
	return s.start(nil)
}
