// Package run is what every method needs of its surroundings: workers, limits,
// a clock for its phases and a place to report.
package run

import (
	"time"

	"github.com/parsdp/parsdp/rank"
)

// Env is the surroundings of one solve. No field but Activity is nil.
type Env struct {
	// Pool's context ends at an interrupt or at the time limit.
	Pool          *rank.Pool
	Clock         *Clock
	MaxIterations int // zero means the method's own limit
	MaxMemory     int64
	Report        func(Iteration)
	Log           func(line string)
	Activity      func(phase string, done float64)
}

// Silent returns surroundings that report nothing and set no limits.
func Silent(pool *rank.Pool) *Env {
	return &Env{Pool: pool, Clock: new(Clock), Report: func(Iteration) {}, Log: func(string) {}}
}

// Iteration has the fields of solver.Iteration.
type Iteration struct {
	Number                                 int
	PrimalObjective, DualObjective         float64
	PrimalInfeasibility, DualInfeasibility float64
	Gap                                    float64
	PrimalStep, DualStep                   float64
	Note                                   string
	Elapsed                                time.Duration
}

// Stop is why a method ended.
type Stop int

// The reasons to end.
const (
	Running   Stop = iota
	Finished       // the method met its stopping rule
	Stalled        // no more progress
	Exhausted      // the iteration limit
	Cancelled      // the pool's context ended
)
