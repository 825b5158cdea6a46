package solver_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	"github.com/parsdp/parsdp/sdp"
	"github.com/parsdp/parsdp/sdp/sdpa"
	"github.com/parsdp/parsdp/solver"
	"github.com/parsdp/parsdp/solver/internal/planted"
)

// disguises are in an order in which they can be applied one after another.
var disguises = []struct {
	name  string
	apply func(*planted.Instance)
}{
	{"free", func(in *planted.Instance) { in.AddFreeVariables(3) }},
	{"dependent", func(in *planted.Instance) { in.AddDependentRows(4) }},
	{"inequalities", func(in *planted.Instance) { in.SplitEqualities(2) }},
	{"scaled", func(in *planted.Instance) { in.ScaleRows(1e6) }},
	{"permuted", (*planted.Instance).MergeAndPermuteBlocks},
}

// solveHonestly fails if the result claims more than Check confirms.
func solveHonestly(t *testing.T, p *sdp.Problem) *solver.Result {
	t.Helper()
	result, err := solver.Solve(t.Context(), p, solver.Options{Threads: 1})
	if err != nil {
		t.Fatal(err)
	}
	claim, tolerance := result.Status, solver.DefaultTolerance
	if claim == solver.NearOptimal {
		claim, tolerance = solver.Optimal, 1e-4
	}
	if _, isClaim := plantedKinds[claim]; isClaim {
		if proven := provenStatus(t, p, result.Solution, tolerance); proven != claim {
			t.Fatalf("the status is %q but the solution proves %q", result.Status, proven)
		}
	}
	return result
}

func TestDisguisedPlantedProblems(t *testing.T) {
	const rounds = 4 // of every combination of disguises
	for want, build := range plantedKinds {
		for seed := range uint64(rounds << len(disguises)) {
			in, name := build(seed), fmt.Sprintf("%s/%d", want, seed)
			for k, d := range disguises {
				if seed>>k&1 != 0 {
					d.apply(in)
					name += "," + d.name
				}
			}
			t.Run(name, func(t *testing.T) {
				r := solveHonestly(t, in.Problem())
				if r.Status != want {
					t.Fatalf("status %q after %d iterations, errors %.1e", r.Status, r.Iterations, r.DIMACS)
				}
				if want == solver.Optimal && !matches(r.PrimalObjective, in.Optimum(), 1e-5) {
					t.Errorf("objective %g, want %g", r.PrimalObjective, in.Optimum())
				}
			})
		}
	}
}

func matches(got, want, tolerance float64) bool {
	return math.Abs(got-want) <= tolerance*(1+math.Abs(want))
}

func TestHugeOptimaAreNotCalledInfeasible(t *testing.T) {
	for seed := range uint64(20) {
		in := planted.New(seed)
		p, factor := in.Problem(), math.Pow(10, float64(6+seed/2%7))
		if seed%2 == 0 {
			for i := range p.B {
				p.B[i] *= factor
			}
		} else {
			for k := range p.C {
				p.C[k].Value *= factor
			}
		}
		if r := solveHonestly(t, p); r.Status != solver.Optimal || !matches(r.PrimalObjective/factor, in.Optimum(), 1e-5) {
			t.Errorf("seed %d: status %q, objective %g, want %g", seed, r.Status, r.PrimalObjective, factor*in.Optimum())
		}
	}
}

func TestProblemsWithoutConstraints(t *testing.T) {
	for offDiagonal, want := range map[float64]solver.Status{0: solver.Optimal, 0.5: solver.Optimal, 2: solver.DualInfeasible} {
		p := &sdp.Problem{Blocks: []sdp.Block{{Order: 2}}, C: sdp.Matrix{{Value: -1}, {Col: 1, Value: offDiagonal}, {Row: 1, Col: 1, Value: -1}}}
		if r := solveHonestly(t, p); r.Status != want {
			t.Errorf("C12 = %g: status %q, want %q", offDiagonal, r.Status, want)
		}
	}
}

func TestProblemsWrittenByTools(t *testing.T) {
	corpus := os.Getenv("PARSDP_CORPUS")
	if corpus == "" {
		t.Skip("PARSDP_CORPUS is not set")
	}
	for name, want := range map[string]struct {
		status  solver.Status // empty for any honest one
		optimum float64
	}{
		"sdpa-dense-1.dat":            {solver.Optimal, -41.9},
		"sdpa-sparse-1.dat-s":         {solver.Optimal, -41.9},
		"sdpa-dense-2.dat":            {solver.Optimal, 32.062693},
		"jump-blank-lines.sdpa":       {solver.Optimal, 1},
		"jump-braces.dat-s":           {solver.Optimal, 0},
		"empty-constraint.dat-s":      {solver.Optimal, 30},
		"scip-comments-integer.dat-s": {solver.Optimal, -8.7773404},
		"coq-surplus-numbers.dat-s":   {solver.Optimal, 1},
		"coq-infeasible.dat-s":        {status: solver.DualInfeasible},
		"yalmip-commas.dat-s":         {},
	} {
		t.Run(name, func(t *testing.T) {
			p, err := sdpa.ReadFile(filepath.Join(corpus, "written-by-tools", name), sdpa.ReadOptions{})
			if err != nil {
				t.Fatal(err)
			}
			r := solveHonestly(t, p)
			if want.status != "" && r.Status != want.status || want.status == solver.Optimal && !matches(r.PrimalObjective, want.optimum, 1e-5) {
				t.Errorf("status %q, objective %g; want %v", r.Status, r.PrimalObjective, want)
			}
		})
	}
}

func TestBadlyScaledVariablesAreNotCalledInfeasible(t *testing.T) {
	for seed := range uint64(30) {
		in, rng := planted.New(seed), rand.New(rand.NewPCG(seed, 1))
		p := in.Problem()
		for k, b := range p.Blocks {
			unit := make([]float64, b.Order)
			for j := range unit {
				unit[j] = math.Pow(10, 6*rng.Float64()-3)
			}
			for _, a := range append(p.A, p.C) {
				for n, e := range a {
					if e.Block == k {
						a[n].Value *= unit[e.Row] * unit[e.Col]
					}
				}
			}
		}
		if r := solveHonestly(t, p); r.Status != solver.Optimal || !matches(r.PrimalObjective, in.Optimum(), 1e-5) {
			t.Errorf("seed %d: status %q, errors %.1e, objective %g, want %g", seed, r.Status, r.DIMACS, r.PrimalObjective, in.Optimum())
		}
	}
}
