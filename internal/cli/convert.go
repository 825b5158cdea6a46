package cli

import (
	"github.com/urfave/cli/v2"

	"github.com/parsdp/parsdp/completion"
	"github.com/parsdp/parsdp/rank"
	"github.com/parsdp/parsdp/sdp"
)

func convertCommand() *cli.Command {
	var in input
	var form, out string
	return &cli.Command{
		Name:      "convert",
		Usage:     "rewrite a problem as a sparse SDPA file, as it is or in chordal form",
		ArgsUsage: "FILE",
		Description: `The chordal form has one block for each clique of a sparse block, and the same
optimal value. Examples:

  parsdp convert dense.dat --out sparse.dat-s
  parsdp convert problem.dat-s --form chordal > cliques.dat-s`,
		Flags: append([]cli.Flag{choiceFlag("form", "the `FORM` to write", &form, "sparse", "chordal"), problemOutFlag(&out)}, in.flags()...),
		Action: func(c *cli.Context) error {
			args, err := operands(c)
			if err != nil {
				return err
			}
			if err := checkOutput(out, args[0]); err != nil {
				return err
			}
			p, err := in.problem(args[0])
			if err == nil && form == "chordal" {
				p, err = chordalForm(p, in.threads)
			}
			if err != nil {
				return err
			}
			return writeProblem(out, "", p)
		},
	}
}

func chordalForm(p *sdp.Problem, threads int) (*sdp.Problem, error) {
	pool := rank.NewPool(rank.PoolOptions{Threads: threads})
	defer pool.Close()
	conversion, err := completion.NewConversion(pool, p)
	if err != nil {
		return nil, err
	}
	if conversion.Estimate().Split == 0 {
		warn("no block is large and sparse enough to gain from being split, so the problem is written as it is")
	}
	return conversion.Problem(), nil
}
