package cli

import (
	"fmt"

	"github.com/urfave/cli/v2"

	"github.com/parsdp/parsdp/completion"
	"github.com/parsdp/parsdp/decomposition"
	"github.com/parsdp/parsdp/rank"
	"github.com/parsdp/parsdp/sdp"
)

func convertCommand() *cli.Command {
	var in input
	var form, out string
	return &cli.Command{
		Name:      "convert",
		Usage:     "rewrite a problem as a sparse SDPA file, as it is or in chordal or block-angular form",
		ArgsUsage: "FILE",
		Description: `The chordal form has one block for each clique of a sparse block, and the same
optimal value. The block-angular form is the one that --method decomposition
solves: the local constraints of each piece, then the coupling ones. Examples:

  parsdp convert dense.dat --out sparse.dat-s
  parsdp convert problem.dat-s --form chordal > cliques.dat-s
  parsdp convert maxcut.dat-s --form block-angular --out pieces.dat-s`,
		Flags: append([]cli.Flag{choiceFlag("form", "the `FORM` to write", &form, "sparse", "chordal", "block-angular"), problemOutFlag(&out)}, in.flags()...),
		Action: func(c *cli.Context) error {
			args, err := operands(c)
			if err != nil {
				return err
			}
			if err := checkOutput(out, args[0]); err != nil {
				return err
			}
			p, err := in.problem(args[0])
			if err != nil {
				return err
			}
			pool := rank.NewPool(rank.PoolOptions{Threads: in.threads})
			defer pool.Close()
			var comment string
			switch form {
			case "chordal":
				p, err = chordalForm(pool, p)
			case "block-angular":
				p, comment, err = blockAngularForm(pool, p)
			}
			if err != nil {
				return err
			}
			return writeProblem(out, comment, p)
		},
	}
}

func blockAngularForm(pool *rank.Pool, p *sdp.Problem) (q *sdp.Problem, comment string, err error) {
	form, err := decomposition.NewForm(pool, p.Canonical())
	if err != nil {
		return nil, "", badUsage("there is no block-angular form: %v; try --form chordal", err)
	}
	size := form.Size()
	if size.Pieces == 1 {
		warn("the problem stays in one piece")
	}
	return form.Problem(), fmt.Sprintf("block-angular: %d pieces with %d local constraints, then %d coupling constraints", size.Pieces, size.Local, size.Coupling), nil
}

func chordalForm(pool *rank.Pool, p *sdp.Problem) (*sdp.Problem, error) {
	conversion, err := completion.NewConversion(pool, p)
	if err != nil {
		return nil, err
	}
	if conversion.Estimate().Split == 0 {
		warn("no block is large and sparse enough to gain from being split, so the problem is written as it is")
	}
	return conversion.Problem(), nil
}
