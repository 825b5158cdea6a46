package cli

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/parsdp/parsdp/completion"
	"github.com/parsdp/parsdp/sdp"
)

// shapesShown keeps the list of blocks on one line.
const shapesShown = 6

func infoCommand() *cli.Command {
	var in input
	var asJSON bool
	return &cli.Command{
		Name:      "info",
		Usage:     "show a problem's sizes and sparsity",
		ArgsUsage: "FILE",
		Description: `Example:

  parsdp info problem.dat-s`,
		Flags: append([]cli.Flag{jsonFlag(&asJSON)}, in.flags()...),
		Action: func(c *cli.Context) error {
			args, err := operands(c)
			if err != nil {
				return err
			}
			p, err := in.problem(args[0])
			if err != nil {
				return err
			}
			return showReport(newInfoReport(p), asJSON)
		},
	}
}

type infoReport struct {
	dimensions
	Shapes  []shape `json:"block_shapes"`
	Density number  `json:"density"`
}

// shape stands for all the blocks of one order and type.
type shape struct {
	Order    int  `json:"order"`
	Diagonal bool `json:"diagonal"`
	Count    int  `json:"count"`
}

func newInfoReport(p *sdp.Problem) *infoReport {
	return &infoReport{dimensions: measure(p), Shapes: shapes(p.Blocks), Density: density(p)}
}

// shapes groups the blocks, largest first.
func shapes(blocks []sdp.Block) []shape {
	var list []shape
	place := map[sdp.Block]int{}
	for _, b := range blocks {
		if _, seen := place[b]; !seen {
			place[b], list = len(list), append(list, shape{Order: b.Order, Diagonal: b.Diagonal})
		}
		list[place[b]].Count++
	}
	slices.SortStableFunc(list, func(a, b shape) int { return cmp.Compare(b.Order, a.Order) })
	return list
}

// density is the share of the aggregate pattern in the blocks that are not diagonal.
func density(p *sdp.Problem) number {
	var used, all float64
	for k, pattern := range completion.Aggregate(p) {
		if n := float64(p.Blocks[k].Order); !p.Blocks[k].Diagonal {
			used, all = used+2*float64(len(pattern.Index))-n, all+n*n
		}
	}
	return number(used / all)
}

func (r *infoReport) describe(s *summary) {
	var listed []string
	for _, b := range r.Shapes[:min(len(r.Shapes), shapesShown)] {
		listed = append(listed, b.String())
	}
	if len(r.Shapes) > shapesShown {
		listed = append(listed, "and smaller ones")
	}
	s.add("constraints", "%d", r.Constraints)
	s.add("order", "%d", r.Order)
	s.add("blocks", "%d (%s)", r.Blocks, strings.Join(listed, ", "))
	s.add("nonzeros", "%d in the upper triangles of C and the A_i", r.Nonzeros)
	if r.Density.exists() {
		s.add("density", "%.3g%% of the places in the semidefinite blocks are used", 100*r.Density)
	}
}

func (b shape) String() string {
	if b.Diagonal {
		return fmt.Sprintf("%d diagonal of order %d", b.Count, b.Order)
	}
	return fmt.Sprintf("%d of order %d", b.Count, b.Order)
}
