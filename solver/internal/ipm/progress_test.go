package ipm

import (
	"testing"

	"github.com/parsdp/parsdp/internal/run"
	"github.com/parsdp/parsdp/sdp"
)

func TestARunStallsUnlessItIsCentring(t *testing.T) {
	for centring, want := range map[bool]run.Stop{false: run.Stalled, true: run.Running} {
		problem := &sdp.Problem{}
		p := NewProgress(&Task{Env: run.Silent(nil), Problem: problem, Units: UnitsOf(problem), Tolerance: 1e-7})
		for range patience + 1 {
			p.Record(Measures{Dual: 5, Gap: 5, PrimalError: 1, Centring: centring})
		}
		if got := p.Assess(nil); got != want {
			t.Errorf("centring %v: stop %d, want %d", centring, got, want)
		}
	}
}
