package bundle

import (
	"math"

	"github.com/parsdp/parsdp/internal/dense"
	"github.com/parsdp/parsdp/internal/subspace"
)

// These were chosen by the total number of refinement steps on max-cut, theta
// and electronic structure problems.
const (
	// A refinement ends at a residual of some share of the predicted decrease. The
	// share starts at firstResidual, is halved by a null step that it explains, and
	// grows by relax with a serious one.
	firstResidual, leastResidual, mostResidual, relax = 0.5, 1e-3, 4, 1.2
	// The weight rises by heavier where pull is under lowPull of the predicted
	// decrease and the refinement took over slowSteps, and falls by lighter over highPull.
	lowPull, highPull, heavier, lighter, slowSteps = 0.02, 0.15, 3, 2, 30
	// A factor is too narrow if its least squared singular value is saturated
	// times the median one. A random one is too, so that counts only after
	// tellingSteps, or once the predicted decrease is under settled of the value.
	saturated, tellingSteps, settled = 0.1, 20, 0.1
	// A streak of null steps after finished refinements widens it every starvedSteps.
	starvedSteps = 4
	// New columns start with seedShare of the trace, and get seedSteps to grow.
	seedShare, seedSteps = 1e-5, 30
)

// pacing is the state that sets the effort of a refinement.
type pacing struct {
	residualShare float64
	starved       int  // null steps in a row after refinements that finished
	widen         bool // the next refinement gets more columns
	steps         int  // of the last refinement
}

// refined returns the better of w and its refinement.
func (m *model) refined(w cut, weight float64) (cut, error) {
	defer m.opt.Phase("refinement")()
	start, least := w.factor, 0
	if m.widen {
		start, least, m.widen = m.widened(start), seedSteps, false
		w.factor = subspace.Join(m.pool, start.Cols, w.factor)
	}
	better, steps, err := m.refine(start, m.centre, weight, m.opt.Model.Refinement, func(predicted, residual float64) bool {
		least--
		return least < 0 && residual <= m.residualShare*m.scope(m.driver.Value-predicted)
	})
	if m.steps = steps; err == nil && m.merit(better, m.centre, weight) > m.merit(w, m.centre, weight) {
		return better, nil
	}
	return w, err
}

// widened adds small random columns to a factor.
func (m *model) widened(factor dense.Matrix) dense.Matrix {
	r := factor.Cols
	noise := subspace.Random(m.n, min(subspace.Lines(r/4), m.opt.Model.MaxRank-r), uint64(r))
	return m.padded(factor, m.scaled(m.withTrace(noise), math.Sqrt(seedShare)))
}

// adapt sets the weight, the width and the accuracy of the next refinement.
//
// A refined model's null steps come from unfinished refinements and not from
// long steps, so this replaces Kiwiel's rule. A low weight slows the refinement
// and a high one the centre, and pull tells which holds the run back.
func (m *model) adapt(serious bool) {
	w, pull, finished := &m.driver.Weight, m.pull/m.driver.Decrease, m.steps < m.opt.Model.Refinement
	switch {
	case pull < lowPull && m.steps > slowSteps:
		w.Value = m.weight * heavier
	case pull > highPull && finished && serious:
		w.Value = max(m.weight/lighter, w.Floor)
	default:
		w.Value = m.weight
	}
	if m.starved++; serious || !finished {
		m.starved = 0
	}
	if m.widen = !serious && m.narrow(); serious {
		m.residualShare = min(m.residualShare*relax, mostResidual)
	} else if !m.widen && finished {
		m.residualShare = max(m.residualShare/2, leastResidual)
	}
}

// narrow reports whether a null step is down to the width of the factor.
func (m *model) narrow() bool {
	r := m.last.factor.Cols
	telling := m.steps >= tellingSteps || m.driver.Decrease <= settled*(1+math.Abs(m.driver.Value))
	switch {
	case r >= m.opt.Model.MaxRank:
		return false
	case m.starved%starvedSteps == starvedSteps-1 && (telling || m.starved > starvedSteps) && m.steps > 0:
		return true
	case !telling:
		return false
	}
	sizes, _ := subspace.Eigen(subspace.Gram(m.pool, m.last.factor, m.last.factor))
	return sizes[r-1] >= saturated*sizes[r/2]
}
