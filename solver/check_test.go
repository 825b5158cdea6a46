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
