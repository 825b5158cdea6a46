package solver_test

import (
	"bytes"
	"context"
	"errors"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/parsdp/parsdp/sdp"
	"github.com/parsdp/parsdp/sdp/sdpa"
	"github.com/parsdp/parsdp/solver"
	"github.com/parsdp/parsdp/solver/internal/planted"
)

// plantedKinds makes instances by the status that they should get.
var plantedKinds = map[solver.Status]func(seed uint64) *planted.Instance{
	solver.Optimal:          planted.New,
	solver.PrimalInfeasible: planted.NewPrimalInfeasible,
	solver.DualInfeasible:   planted.NewDualInfeasible,
}

func provenStatus(t *testing.T, p *sdp.Problem, sol *sdp.Solution, tolerance float64) solver.Status {
	t.Helper()
	report, err := solver.Check(t.Context(), p, sol, solver.CheckOptions{Tolerance: tolerance})
	if err != nil {
		t.Fatal(err)
	}
	return report.Status
}

func TestCheckNamesWhatASolutionProves(t *testing.T) {
	for want, build := range plantedKinds {
		in := build(1)
		if got := provenStatus(t, in.Problem(), in.Solution(), 0); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
		spoilt := in.Solution()
		spoilt.Y[1] += 100
		spoilt.X[0] = sdp.Symmetric{Order: spoilt.X[0].Order, Elements: []sdp.Element{{Value: 1}}}
		if got := provenStatus(t, in.Problem(), spoilt, 0); got != "" {
			t.Errorf("a spoilt %q solution proves %q", want, got)
		}
	}
}

func TestCheckRefusesBadArguments(t *testing.T) {
	in := planted.New(1)
	p, sol := in.Problem(), in.Solution()
	for name, c := range map[string]struct {
		p   *sdp.Problem
		sol *sdp.Solution
		opt solver.CheckOptions
	}{
		"no problem":    {nil, sol, solver.CheckOptions{}},
		"no blocks":     {&sdp.Problem{}, sol, solver.CheckOptions{}},
		"no solution":   {p, nil, solver.CheckOptions{}},
		"short y":       {p, &sdp.Solution{X: sol.X, Z: sol.Z}, solver.CheckOptions{}},
		"NaN tolerance": {p, sol, solver.CheckOptions{Tolerance: math.NaN()}},
		"threads":       {p, sol, solver.CheckOptions{Threads: -1}},
	} {
		if _, err := solver.Check(t.Context(), c.p, c.sol, c.opt); err == nil {
			t.Errorf("%s: accepted", name)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := solver.Check(ctx, p, sol, solver.CheckOptions{}); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled: got %v", err)
	}
}

func TestCheckAcceptsCSDP(t *testing.T) {
	if _, err := exec.LookPath("csdp"); err != nil {
		t.Skip("csdp is not installed")
	}
	for want, build := range plantedKinds {
		for seed := range uint64(5) {
			p := build(seed).Problem()
			if got := provenStatus(t, p, solveWithCSDP(t, p), 1e-6); got != want {
				t.Errorf("seed %d: got %q, want %q", seed, got, want)
			}
		}
	}
}

func solveWithCSDP(t *testing.T, p *sdp.Problem) *sdp.Solution {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "csdp", "problem", "solution")
	cmd.Dir = t.TempDir()
	var text bytes.Buffer
	if err := errors.Join(sdpa.Write(&text, p), os.WriteFile(filepath.Join(cmd.Dir, "problem"), text.Bytes(), 0o600)); err != nil {
		t.Fatal(err)
	}
	log, status := cmd.CombinedOutput() // a certificate comes with a nonzero status
	written, err := os.ReadFile(filepath.Join(cmd.Dir, "solution"))
	if err != nil {
		t.Fatalf("%v; csdp: %v\n%s", err, status, log)
	}
	sol, err := sdpa.ReadSolution(bytes.NewReader(written), "solution", p, sdpa.ReadOptions{})
	if err != nil {
		t.Fatal(err)
	}
	return sol
}

func scalarRow(values ...float64) (a sdp.Matrix) {
	for j, v := range values {
		a = append(a, sdp.Entry{Row: j, Col: j, Value: v})
	}
	return a
}

func TestStrayEntriesProveNothing(t *testing.T) {
	for _, tiny := range []float64{1e-8, 1e-12, 1e-17, 1e-32, 1e-100} {
		// The optimum is 3, at x = (3, 0) and y = 1.
		p := &sdp.Problem{Blocks: []sdp.Block{{Order: 2, Diagonal: true}}, C: scalarRow(1, tiny), A: []sdp.Matrix{scalarRow(1, 1)}, B: []float64{3}}
		x := []sdp.Symmetric{{Form: sdp.Diagonal, Order: 2, Values: []float64{1, 0}}}
		if got := provenStatus(t, p, &sdp.Solution{Y: []float64{0}, X: x, Z: make([]sdp.Symmetric, 1)}, 1e-6); got != "" {
			t.Errorf("a cost of %g: X proves %q", tiny, got)
		}
		// x = (1, 1) is feasible.
		p.A, p.B = []sdp.Matrix{scalarRow(1, -2), scalarRow(tiny, 1)}, []float64{-1, 1 + tiny}
		if got := provenStatus(t, p, &sdp.Solution{Y: []float64{1, 0}, X: x, Z: make([]sdp.Symmetric, 1)}, 1e-6); got != "" {
			t.Errorf("a coefficient of %g: y proves %q", tiny, got)
		}
	}
}

func TestRoundingInTheDataIsHarmless(t *testing.T) {
	const tiny = 3e-17
	scalars := func(c sdp.Matrix, b []float64, a ...sdp.Matrix) *sdp.Problem {
		return &sdp.Problem{Blocks: []sdp.Block{{Order: len(c), Diagonal: true}}, C: c, A: a, B: b}
	}
	for name, c := range map[string]struct {
		p       *sdp.Problem
		optimum float64
	}{
		"cost of an unconstrained variable":  {scalars(scalarRow(1, tiny), []float64{2}, scalarRow(1)), 2},
		"cost of a free variable":            {scalars(scalarRow(1, tiny, -tiny), []float64{2}, scalarRow(1)), 2},
		"right-hand sides of dependent rows": {scalars(scalarRow(-1, -1), []float64{0, tiny}, scalarRow(1, -1), scalarRow(3, -3)), 0},
		"row that substitution cancels":      {scalars(scalarRow(-3, 2, -2), []float64{4, -4}, scalarRow(tiny, 1, -1), scalarRow(tiny, -1, 1)), 8},
		// The constraints fix the second block at [6 2; 2 3].
		"block in no constraint": {&sdp.Problem{
			Blocks: []sdp.Block{{Order: 1}, {Order: 2}},
			C:      sdp.Matrix{{Value: -3}, {Block: 1, Value: -5}, {Block: 1, Col: 1, Value: -1}, {Block: 1, Row: 1, Col: 1, Value: -4}},
			A: []sdp.Matrix{
				{{Block: 1, Col: 1, Value: 3}},
				{{Block: 1, Value: 2}, {Block: 1, Col: 1, Value: 1}, {Block: 1, Row: 1, Col: 1, Value: -1}},
				{{Value: tiny}, {Block: 1, Value: 3}, {Block: 1, Col: 1, Value: -3}, {Block: 1, Row: 1, Col: 1, Value: -2}},
				{{Block: 1, Row: 1, Col: 1, Value: -2}},
			},
			B: []float64{12, 13, 0, -6},
		}, -46},
	} {
		if r := solveHonestly(t, c.p); r.Status != solver.Optimal || !matches(r.PrimalObjective, c.optimum, 1e-6) {
			t.Errorf("%s: status %q, objective %g, want %g", name, r.Status, r.PrimalObjective, c.optimum)
		}
	}
}
