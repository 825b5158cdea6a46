package solver

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"unsafe"

	"github.com/parsdp/parsdp/sdp"
)

// plan is a method that is ready to run, with its estimates.
type plan struct {
	method Method
	cost   float64 // in vector operations, as in package schur
	bytes  int64   // beyond the session's overhead
	// reserve says that the method cannot be expected to reach the tolerance, and is only for when nothing else fits.
	reserve bool
	solve   func() (outcome, error)
}

// ErrUnsuitable is wrapped by the error of a Solve whose Options.Method cannot
// solve the problem, such as MethodBundle where the trace of X has no bound.
var ErrUnsuitable = errors.New("the method does not suit the problem")

// unsuitableError says why a method cannot solve a problem.
type unsuitableError string

func (e unsuitableError) Error() string { return string(e) }
func (e unsuitableError) Unwrap() error { return ErrUnsuitable }

// runtimeBytes is what the process needs before it holds any problem.
const runtimeBytes = 12 << 20

// overhead estimates the memory that every method needs: the runtime and the
// problem, as given and presolved.
func (s *session) overhead() int64 {
	return runtimeBytes + 2*int64(s.entries())*int64(unsafe.Sizeof(sdp.Entry{}))
}

func (s *session) entries() int {
	entries := len(s.original.C)
	for _, a := range s.original.A {
		entries += len(a) + 1
	}
	return entries
}

func (s *session) plan(name Method) (*plan, error) {
	p, err := plannerOf(name)(s)
	if err != nil {
		return nil, fmt.Errorf("method %s: %w", name, err)
	}
	p.method = name
	return p, nil
}

// comparisonCost is what the first plan must cost, for each entry of the
// problem, before planning the other methods adds less than a tenth to it.
const comparisonCost = 15000

// candidates returns the plans that the automatic choice compares.
func (s *session) candidates() ([]*plan, error) {
	first, err := s.plan(methods[0].name)
	if err != nil || s.settles(first) {
		return []*plan{first}, err
	}
	s.toBeat = s.lowest(math.Inf(1), first)
	others, err := s.planAll(1)
	s.toBeat = 0
	return append([]*plan{first}, others...), err
}

// lowest returns the lower of cost and that of p, if p could be chosen.
func (s *session) lowest(cost float64, p *plan) float64 {
	if s.fits(p) && !p.reserve {
		return min(cost, p.cost)
	}
	return cost
}

// hasChoice reports whether the automatic choice has already found a method that fits.
func (s *session) hasChoice() bool { return s.toBeat > 0 && !math.IsInf(s.toBeat, 1) }

// settles reports whether the first plan is too cheap for a comparison to pay.
func (s *session) settles(first *plan) bool {
	return s.fits(first) && first.cost < comparisonCost*float64(s.entries())
}

// planAll returns the plans of the methods from the given one on that suit the problem.
func (s *session) planAll(from int) ([]*plan, error) {
	var plans []*plan
	for _, m := range methods[from:] {
		p, err := s.plan(m.name)
		if err == nil {
			plans, s.toBeat = append(plans, p), s.lowest(s.toBeat, p)
		} else if !errors.Is(err, ErrUnsuitable) {
			return nil, err
		}
	}
	return plans, nil
}

func (s *session) fits(p *plan) bool { return p.bytes <= s.MaxMemory }

// choose returns the plan to run, and why.
func (s *session) choose() (chosen *plan, reason string, err error) {
	if s.opt.Method == MethodAuto {
		plans, err := s.candidates()
		if err != nil {
			return nil, "", err
		}
		chosen, reason = s.cheapest(plans)
	} else if chosen, err = s.plan(s.opt.Method); err != nil {
		return nil, "", err
	} else {
		reason = "as asked"
	}
	if !s.fits(chosen) {
		return nil, "", s.tooLarge(chosen)
	}
	return chosen, reason, nil
}

// cheapest returns the plan with the least work among those that fit, or else the smallest.
func (s *session) cheapest(plans []*plan) (best *plan, reason string) {
	best = plans[0]
	for _, p := range plans[1:] {
		if s.fits(p) && (!s.fits(best) || !p.reserve && p.cost < best.cost) || !s.fits(best) && p.bytes < best.bytes {
			best = p
		}
	}
	reason = fmt.Sprintf("about %.1e operations and %s", operations(best), formatBytes(best.bytes+s.overhead()))
	for _, p := range plans {
		switch {
		case p == best:
		case s.fits(p) && p.reserve:
			reason += fmt.Sprintf("; %s suits a looser tolerance", p.method)
		case s.fits(p):
			reason += fmt.Sprintf("; %s would take %.1f times the work", p.method, p.cost/best.cost)
		default:
			reason += fmt.Sprintf("; %s would need %s", p.method, formatBytes(p.bytes+s.overhead()))
		}
	}
	return best, reason
}

// operations converts a plan's cost to floating-point operations.
func operations(p *plan) float64 { return 16 * p.cost }

// tooLarge describes a plan that does not fit, and what would.
func (s *session) tooLarge(p *plan) error {
	message := fmt.Sprintf("method %s needs about %s, but the limit is %s",
		p.method, formatBytes(p.bytes+s.overhead()), formatBytes(s.opt.MaxMemory))
	s.opt.Schur = SchurAuto
	plans, err := s.planAll(0)
	if err != nil {
		return err
	}
	var fitting []string
	for _, other := range plans {
		if s.fits(other) {
			fitting = append(fitting, fmt.Sprintf("%s (%s)", other.method, formatBytes(other.bytes+s.overhead())))
		}
	}
	if len(fitting) == 0 {
		return errors.New(message + "; no method fits")
	}
	return fmt.Errorf("%s; with the automatic Schur solver these fit: %s", message, strings.Join(fitting, ", "))
}

func formatBytes(n int64) string {
	size, units := float64(n)/(1<<20), []string{"MiB", "GiB", "TiB", "PiB", "EiB"}
	for ; size >= 1000; size /= 1024 {
		units = units[1:]
	}
	return fmt.Sprintf("%.3g %s", size, units[0])
}
