// Package theory evaluates both sides of the inequalities between unbalanced
// optimal transport, the Wasserstein cost and the maximum mean discrepancy.
//
// The measures μ and ν have masses A and B, and P = μ/A and Q = ν/B. The value
// is that of package sinkhorn, UOT is the same without regularisation, and w_r
// is the exact transport cost between P and Q, without the root.
//
// Numbers such as 2.9 refer to Lakshmanan and Pichler, "Unbalanced Optimal
// Transport and Maximum Mean Discrepancies: Interconnections and Rapid
// Evaluation" (2024). Several statements are false as printed there, and this
// package has the corrected ones: see docs/theory.md.
//
// An error that wraps [ErrNotApplicable] or [ErrTooLarge] is the reason why an
// inequality was not evaluated. It is a [notice.Notice], and names any setting that cures it.
package theory

import (
	"errors"
	"math"

	"github.com/massdist/massdist/fastsum"
	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/setting"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/notice"
	"github.com/massdist/massdist/sinkhorn"
)

var (
	// ErrNotApplicable is wrapped where an inequality says nothing about the problem.
	ErrNotApplicable = errors.New("does not apply")
	// ErrTooLarge is wrapped where a side needs more work than Settings allow, or overflows.
	ErrTooLarge = errors.New("too large")
)

// Inequality is the claim Left ≤ Right.
type Inequality struct {
	Left, Right float64
	// Error estimates the error of Right − Left, from the solvers, the sums and rounding.
	Error float64
}

// Holds reports whether Left ≤ Right, to within Error.
func (q Inequality) Holds() bool { return q.Left <= q.Right+q.Error }

// Settings adjust the work. Nil means the defaults.
type Settings struct {
	// Tol is the relative tolerance of each solver and sum; 0 means 1e-6.
	Tol float64
	// MaxIter is as in sinkhorn.Settings.
	MaxIter int
	// MaxExact is the most points of positive weight on a side that an exact
	// solver is given; 0 means 2,000. On a line it gets 50 times as many.
	MaxExact int
	// MaxPairs is the most pairs of points in a sum that has no fast method, as
	// above three dimensions; 0 means 10⁸.
	MaxPairs int64

	// These are as in fastsum.Settings.
	Method    fastsum.Method
	Threads   int
	MaxMemory int64
}

const (
	defaultTol      = 1e-6
	defaultMaxExact = 2000
	defaultMaxPairs = 1e8
)

// Bounds evaluates the inequalities for one problem. It keeps what it has
// solved, since they share many sides, and so serves one goroutine at a time.
//
// A transport solver that does not converge gives no inequality, and an error that
// wraps the ErrNotConverged of its package. An MMD that does not converge gives that
// error together with the inequality, whose Error covers the MMD's.
type Bounds struct {
	problem    sinkhorn.Problem
	normalized sinkhorn.Problem // between P and Q
	diameter   float64
	settings   Settings

	optima    memo[sinkhorn.Problem, optimum]
	squares   memo[mmdKey, estimate]
	meanCosts memo[float64, estimate]
}

// New checks the problem, in which λ may be +Inf, and solves nothing yet.
func New(p sinkhorn.Problem, settings *Settings) (*Bounds, error) {
	_, diameter, err := job.Pair(p.Mu, p.Nu)
	if err != nil {
		return nil, err
	}
	if err := job.Gibbs(p.R, 1, diameter); err != nil {
		return nil, err
	}
	switch {
	case !(p.Lambda >= 1e-290):
		return nil, job.BadSetting("lambda = %g is not a positive number of at least 1e-290", p.Lambda)
	case !(p.Eta1 > 0 && p.Eta2 > 0):
		return nil, job.BadSetting("eta = (%g, %g) is not positive", p.Eta1, p.Eta2)
	case infinite(min(p.Eta1, p.Eta2)) && !job.EqualMass(p.Mu.Mass(), p.Nu.Mass()):
		return nil, notice.New("unequal-mass",
			"balanced transport needs equal masses, not %v and %v: normalize the weights, or make %v or %v finite",
			p.Mu.Mass(), p.Nu.Mass(), setting.Eta1, setting.Eta2)
	}
	s, err := settings.complete()
	if err != nil {
		return nil, err
	}
	b := &Bounds{problem: p, normalized: p, diameter: diameter, settings: s}
	b.normalized.Mu, b.normalized.Nu = probability(p.Mu), probability(p.Nu)
	return b, nil
}

// probability keeps a measure of unit mass, so that its solutions are shared.
func probability(m *measure.Measure) *measure.Measure {
	if math.Abs(m.Mass()-1) < 1e-15 {
		return m
	}
	return m.Normalized()
}

// complete checks the settings and returns a copy with the defaults filled in.
func (s *Settings) complete() (c Settings, err error) {
	if s != nil {
		c = *s
	}
	if c.MaxIter < 0 || c.MaxExact < 0 || c.MaxPairs < 0 {
		return c, job.BadSetting("%v, %v and %v must not be negative",
			setting.MaxIter, setting.MaxExact, setting.MaxPairs)
	}
	if c.MaxExact == 0 {
		c.MaxExact = defaultMaxExact
	}
	if c.MaxPairs == 0 {
		c.MaxPairs = defaultMaxPairs
	}
	if c.Tol, err = job.Tol(c.Tol, defaultTol); err != nil {
		return c, err
	}
	o, err := job.Options{Method: string(c.Method), Threads: c.Threads, MaxMemory: c.MaxMemory}.Check()
	c.Threads = o.Threads
	return c, err
}

// estimate is a number and its error.
type estimate struct{ value, err float64 }

func (e estimate) plus(f estimate) estimate { return estimate{e.value + f.value, e.err + f.err} }

func (e estimate) times(f estimate) estimate {
	return estimate{e.value * f.value, e.err*math.Abs(f.value) + f.err*math.Abs(e.value) + e.err*f.err}
}

func (e estimate) scaled(by float64) estimate { return e.times(estimate{value: by}) }

func (e estimate) root() estimate { return e.power(0.5) }

// power takes an estimate of a quantity that cannot be negative, though the estimate may be, within its error.
func (e estimate) power(p float64) estimate {
	value := math.Pow(max(e.value, 0), p)
	above := math.Pow(max(e.value, 0)+e.err, p)
	below := math.Pow(max(e.value-e.err, 0), p)
	return estimate{value, max(above-value, value-below)}
}

// rounding is a relative error that covers masses which count as equal.
const rounding = 2e-11

func atMost(left, right estimate) (Inequality, error) {
	q := Inequality{left.value, right.value, left.err + right.err + rounding*math.Abs(right.value)}
	if !finite(q.Left) || !finite(q.Right) || !finite(q.Error) {
		return Inequality{}, errOverflow
	}
	return q, nil
}

var errOverflow = notice.New("out-of-range", "%w: a side overflows, so use other units", ErrTooLarge)

func notApplicable(why string) error {
	return notice.New("not-applicable", "%w: %s", ErrNotApplicable, why)
}

func infinite(x float64) bool { return math.IsInf(x, 1) }

func finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }
