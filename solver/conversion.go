package solver

import (
	"fmt"
	"math"
	"slices"

	"github.com/parsdp/parsdp/completion"
	"github.com/parsdp/parsdp/solver/internal/cone"
	"github.com/parsdp/parsdp/solver/internal/ipm"
	"github.com/parsdp/parsdp/solver/internal/primaldual"
)

const (
	// roughCost turns the work of one iteration, as estimated before converting,
	// into a cost that the plan will rarely be below.
	roughCost = 0.7
	// Many small blocks take smallBlockCost times as long for each operation as one large one.
	// degeneracyRisk also allows for the last digits, which overlaps make slow to
	// reach unless the constraints bound the diagonal of X.
	smallBlockCost, degeneracyRisk = 2.0, 4.0
)

// planConversion sets up the primal-dual loop on one block for each clique.
// The judge sees restored points, so overlap residuals count as errors.
func planConversion(s *session) (*plan, error) {
	var opt completion.ConversionOptions
	if s.patterns != nil {
		opt.Analyzed = s.patterns.Analyzed()
	}
	conversion, err := completion.NewConversion(s.Pool, s.reduction.Problem, opt)
	if err != nil {
		return nil, err
	}
	size := conversion.Estimate()
	if size.Split == 0 && s.opt.Method != MethodConversion {
		return nil, unsuitableError("no block is worth splitting into cliques")
	}
	risk := smallBlockCost
	if !ipm.BoundsDiagonal(s.reduction.Problem) {
		risk = degeneracyRisk
	}
	if s.toBeat > 0 && risk*roughCost*size.Work > s.toBeat {
		return nil, unsuitableError("its cliques are too large to pay")
	}
	task, j := s.interiorTask()
	task.Problem, task.Units, j.restore = conversion.Problem(), convertedUnits(task.Units, conversion), conversion.Restore
	if task.Initial != nil {
		task.Initial = conversion.Project(task.Initial)
	}
	method, err := primaldual.New(task, cone.Storage{})
	if err != nil {
		return nil, err
	}
	note := fmt.Sprintf("conversion: %d of %d blocks split, giving %d blocks and %d constraints",
		size.Split, len(s.reduction.Problem.Blocks), len(size.Blocks), size.Constraints)
	p := s.announce(interiorPlan(method, j), note)
	p.cost *= risk
	return s.withFallback(p), nil
}

// convertedUnits extends units to the overlaps and the cliques. The dual
// residuals of a block's k cliques lie mostly apart, so the norm of their sum is
// about the sum of their norms over √k.
func convertedUnits(u ipm.Units, conversion *completion.Conversion) ipm.Units {
	if u.Row != nil {
		u.Row = slices.Concat(u.Row, slices.Repeat([]float64{1}, conversion.Estimate().Constraints-len(u.Row)))
	}
	origins := conversion.Origins()
	cliques, weights := make([]float64, len(origins)), make([]float64, len(origins))
	for _, block := range origins {
		cliques[block]++
	}
	for k, block := range origins {
		if weights[k] = 1 / math.Sqrt(cliques[block]); u.Block != nil {
			weights[k] *= u.Block[block]
		}
	}
	u.Block = weights
	return u
}
