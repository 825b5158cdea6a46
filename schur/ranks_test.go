package schur

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/parsdp/parsdp/internal/ranktest"
	"github.com/parsdp/parsdp/rank"
)

func TestEveryStrategyOnRanks(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 5))
	for name, in := range instances(rng) {
		m := len(in.problem.A)
		if testing.Short() && m > 50 {
			continue
		}
		planted, rhs := randomVector(rng, m), make([]float64, m)
		in.multiply(rhs, planted)
		for k, strategy := range []Strategy{Auto, Dense, Sparse, CG, MatrixFree} {
			results := make([][]float64, []int{6, 4, 3, 2, 3}[k])
			err := cmp.Or(ranktest.Run(len(results), func(comm *rank.Comm, pool *rank.Pool) error {
				x := make([]float64, m)
				results[comm.Rank()] = x
				met, err := in.system(t, pool, Options{Strategy: strategy, Comm: comm}).Solve(pool, x, rhs, Goal{Energy: 1e-16, Norm: 1e-7})
				if miss := floats.Distance(x, planted, 2); !met || !(miss < 1e-6) {
					return errors.Join(err, fmt.Errorf("off by %g, met %v", miss, met))
				}
				return err
			})...)
			if err != nil || len(slices.CompactFunc(results, slices.Equal)) != 1 {
				t.Errorf("%s, strategy %d: the ranks differ, or %v", name, strategy, err)
			}
		}
	}
}
