package sinkhorn

import (
	"context"
	"errors"
	"math"

	"github.com/massdist/massdist/internal/need"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/notice"
	"github.com/massdist/massdist/sinkhorn/internal/cloud"
	"github.com/massdist/massdist/sinkhorn/internal/dual"
	"github.com/massdist/massdist/sinkhorn/internal/stage"
)

// DivergenceResult is a debiased Sinkhorn divergence.
type DivergenceResult struct {
	Value     float64
	Error     float64 // a bound on the error of Value
	Converged bool    // whether all three problems did, and that error is within the tolerance
	Cross     *Result // the solution between μ and ν

	selves [2]*self
}

// Divergence returns
//
//	value(μ, ν) − ½ value(μ, μ) − ½ value(ν, ν) + (A − B)²/(2λ)
//
// for masses A and B, which is exactly 0 for equal measures. It needs η₁ = η₂. The
// tolerance is relative to the divergence itself; MaxIter holds for each of the
// three problems. If it is not met, Divergence returns the partial
// result and an error that wraps ErrNotConverged.
func Divergence(ctx context.Context, p Problem, settings *Settings) (*DivergenceResult, error) {
	s, err := newDivergenceSolver(ctx, p, settings)
	if err != nil {
		return nil, err
	}
	if err := s.sort(ctx, p); err != nil {
		return nil, err
	}
	return s.divergence(ctx, [2]*self{})
}

// Prepared is a measure that has been sorted, and solved against itself, once
// for many divergences. It is safe for concurrent use.
type Prepared struct {
	problem Problem
	self    *self
}

// preparedDigits is how much finer than its tolerance a prepared problem's sums
// are, since a divergence is smaller than its terms. One that is smaller still solves on from there.
const preparedDigits = 1e-3

// Prepare takes the order, λ and η of p, whose measures play no part.
func Prepare(ctx context.Context, m *measure.Measure, p Problem, settings *Settings) (*Prepared, error) {
	var own Settings
	if settings != nil {
		own = *settings
	}
	own.Gamma = nil
	p.Mu, p.Nu = m, m
	s, err := newDivergenceSolver(ctx, p, &own)
	if err != nil {
		return nil, err
	}
	c, err := cloud.New(ctx, s.Threads, m)
	if err != nil {
		return nil, err
	}
	estimate, err := s.estimateSelf(ctx, c)
	if err != nil {
		return nil, err
	}
	solved, err := s.solveSelf(ctx, estimate, preparedDigits*s.Tol, math.Inf(1))
	if err != nil {
		return nil, err
	}
	return &Prepared{p, solved}, nil
}

// Self returns value(m, m) − A²/λ for the prepared measure m of mass A, and an estimate of its error.
func (a *Prepared) Self() (value, errorEstimate float64) {
	return a.self.value.Core, a.self.value.Error()
}

// Divergence is [Divergence] from a to b, which must have been prepared for the same order, λ and η.
func (a *Prepared) Divergence(ctx context.Context, b *Prepared, settings *Settings) (*DivergenceResult, error) {
	if a == nil || b == nil || a.self == nil || b.self == nil {
		return nil, errors.New("a prepared measure is missing: make it with Prepare")
	}
	p := a.problem
	p.Nu = b.problem.Nu
	sameTerms := p.R == b.problem.R && p.Lambda == b.problem.Lambda && p.Eta1 == b.problem.Eta1
	if !sameTerms { // Prepare has made sure that Eta2 is Eta1
		return nil, errors.New("the measures were prepared for different values of R, Lambda or Eta")
	}
	s, err := newDivergenceSolver(ctx, p, settings)
	if err != nil {
		return nil, err
	}
	other := *b.self.cloud // a cloud with itself would be taken for a symmetric problem
	s.use(a.self.cloud, &other)
	return s.divergence(ctx, [2]*self{a.self, b.self})
}

func newDivergenceSolver(ctx context.Context, p Problem, settings *Settings) (*solver, error) {
	if p.Partial {
		return nil, notice.New("bad-setting", "partial transport has no divergence: it could be negative")
	}
	validEtas := p.Eta1 > 0 && p.Eta2 > 0 // newSolver has a better message for others
	if validEtas && p.Eta1 != p.Eta2 {
		return nil, notice.New("bad-setting", "the divergence needs eta1 = eta2: otherwise it can be negative")
	}
	s, err := newSolver(ctx, p, settings, need.Divergence)
	if err != nil {
		return nil, err
	}
	s.MaxMemory = int64(need.CrossShare * float64(s.MaxMemory))
	return s, nil
}

// self is a cloud's problem with itself. It never changes.
type self struct {
	cloud   *cloud.Cloud
	plan    *Plan     // nil until it is solved
	start   []float64 // v, in a problem that is still to be solved. If Chebyshev nodes gave it, the value is their estimate.
	value   dual.Value
	sweeps  int
	settled bool // as in stage.Stage
}

// goal returns that of a problem which has taken so many sweeps, and whose value is allowed a fixed error.
func (s *solver) goal(sweeps int, allowed float64) stage.Goal {
	return stage.Goal{
		Residual: s.Tol,
		Sweeps:   s.MaxSweeps - sweeps,
		Allowed:  func(dual.Value) float64 { return allowed },
	}
}

// estimateSelf returns a cloud's problem with itself as Chebyshev nodes solve it, which has no start if they cannot.
func (s *solver) estimateSelf(ctx context.Context, c *cloud.Cloud) (_ *self, err error) {
	own := s.Solver
	own.X, own.Y = c, c
	estimate := &self{cloud: c}
	estimate.start, estimate.value, err = own.OnNodes(ctx)
	return estimate, err
}

// solveSelf solves a cloud's problem with itself until the value's error is allowed.
// It starts from the given solution or estimate. Its sums are good to at least sumTol.
func (s *solver) solveSelf(ctx context.Context, from *self, sumTol, allowed float64) (*self, error) {
	own := s.Solver
	own.X, own.Y = from.cloud, from.cloud
	own.Sweeps = from.sweeps
	v := from.start
	if from.plan != nil {
		v = from.plan.rows.potential
	}
	st, err := own.SolveSelf(ctx, v, sumTol, s.goal(own.Sweeps, allowed))
	if err != nil {
		return nil, err
	}
	solved := &self{cloud: from.cloud, value: st.Value(), sweeps: own.Sweeps, settled: st.Settled}
	solved.plan, err = newPlan(ctx, st.Problem, s.planTerms(st))
	return solved, err
}

// divergence solves the three problems. Those of μ and of ν with themselves are given, or nil if still to be solved.
func (s *solver) divergence(ctx context.Context, selves [2]*self) (_ *DivergenceResult, err error) {
	d := &DivergenceResult{selves: selves}
	for k, c := range s.clouds() {
		if selves[k] != nil {
			continue
		}
		if d.selves[k], err = s.firstSelf(ctx, c); err != nil {
			return nil, err
		}
	}
	equal := s.X.Equal(s.Y) // the divergence is then exactly 0
	if !equal {
		s.Allowed = func(v dual.Value) float64 { return min(s.Tol*v.Whole, s.allowedInCross(d, v)) }
	}
	cross, err := s.solve(ctx)
	if err != nil {
		return nil, err
	}
	defer cross.Close()
	if err := s.solveEstimates(ctx, d, cross.Value()); err != nil {
		return nil, err
	}
	if !equal {
		if err := s.refine(ctx, d, cross); err != nil {
			return nil, err
		}
	}
	one, other := d.selves[0], d.selves[1]
	noise := cross.Value().Noise + one.value.Noise/2 + other.value.Noise/2
	if d.Cross, err = s.result(ctx, cross); err != nil {
		return nil, err
	}
	if math.IsNaN(d.Value) || math.IsInf(d.Value, 0) {
		return nil, errOverflow
	}
	settled := cross.Settled && one.settled && other.settled
	d.Converged = settled && s.accurate(d.Value, d.Error, noise, d.Cross.Mass)
	if !d.Converged {
		return d, notConverged(settled,
			"%w: the residual is %.3g, and the divergence %.6g has an error of %.3g, at a tolerance of %g",
			ErrNotConverged, d.Cross.Residual, d.Value, d.Error, s.Tol)
	}
	if !equal { // the value between μ and ν is reported too
		return d, d.Cross.failure(s.Tol)
	}
	return d, nil
}

// firstSelf returns a cloud's problem with itself well enough to tell the size of the divergence.
// Where Chebyshev nodes can do that, its sweeps wait until it is known how fine they must be.
func (s *solver) firstSelf(ctx context.Context, c *cloud.Cloud) (*self, error) {
	estimate, err := s.estimateSelf(ctx, c)
	if err != nil || estimate.start != nil {
		return estimate, err
	}
	if c == s.clouds()[0] {
		estimate.start = s.ownStart
	}
	return s.solveSelf(ctx, estimate, s.Tol/4, math.Inf(1))
}

// solveEstimates solves those of the measures' own problems that have only been estimated, as finely as a
// divergence needs that has this value between the measures.
func (s *solver) solveEstimates(ctx context.Context, d *DivergenceResult, cross dual.Value) (err error) {
	allowed := s.allowedInCross(d, cross) / crossShare * (1 - crossShare)
	if s.X.Equal(s.Y) {
		allowed = math.Inf(1)
	}
	for k, estimate := range d.selves {
		if estimate.plan != nil {
			continue
		}
		sumTol := min(s.Tol, allowed/estimate.value.Unit) / 4
		if d.selves[k], err = s.solveSelf(ctx, estimate, sumTol, allowed); err != nil {
			return err
		}
	}
	return nil
}

// The problem between the measures gets crossShare of a divergence's tolerance, and their own problems the rest.
const crossShare = 0.7

// withoutSelves returns the divergence for a value between the measures, and the error of the other two terms.
// The terms in AB/λ cancel exactly, so they are never formed.
func (d *DivergenceResult) withoutSelves(cross dual.Value) (value, err float64) {
	one, other := d.selves[0].value, d.selves[1].value
	value = cross.Core - one.Core/2 - other.Core/2
	return value, one.Error()/2 + other.Error()/2
}

// A value that is far smaller than its error tells nothing of the digits that it needs.
// It is then taken to be lostShare of that error, and the next round tells more.
const lostShare = 1.0 / 16

// allowedInCross returns the error that the divergence allows in the value between the measures.
func (s *solver) allowedInCross(d *DivergenceResult, cross dual.Value) float64 {
	value, err := d.withoutSelves(cross)
	return crossShare * s.Tol * max(math.Abs(value), lostShare*err)
}

// refine sets the divergence's value and error. Only now does it show how much cancels between the three terms.
// So it solves each on for more digits, until the tolerance is met or a round gains nothing.
func (s *solver) refine(ctx context.Context, d *DivergenceResult, cross *stage.Stage) error {
	gained := true
	for {
		v := cross.Value()
		d.Value, d.Error = d.withoutSelves(v)
		d.Error += v.Error()
		met := d.Error <= s.Tol*math.Abs(d.Value)
		if met || !gained || !cross.Settled {
			return nil
		}
		allowed := s.Tol * max(math.Abs(d.Value), lostShare*d.Error)
		crossGained, err := cross.Refine(ctx, s.goal(s.Sweeps, crossShare*allowed))
		if err != nil {
			return err
		}
		selvesGained, err := s.refineSelves(ctx, d, (1-crossShare)*allowed)
		if err != nil {
			return err
		}
		gained = crossGained || selvesGained
	}
}

// refineSelves solves each measure's problem with itself on, until its error is allowed.
// It reports whether either error has halved. A smaller gain means that rounding allows no more.
func (s *solver) refineSelves(ctx context.Context, d *DivergenceResult, allowed float64) (gained bool, err error) {
	for k, before := range d.selves {
		canGoOn := before.settled && before.sweeps < s.MaxSweeps
		if !canGoOn || before.value.Error() <= allowed {
			continue
		}
		sumTol := min(before.plan.tol, allowed/before.value.Unit/4)
		if d.selves[k], err = s.solveSelf(ctx, before, sumTol, allowed); err != nil {
			return false, err
		}
		if d.selves[k].value.Error() < before.value.Error()/2 {
			gained = true
		}
	}
	return gained, nil
}

// Gradients returns the derivatives of the divergence in the weights and points of both measures.
func (d *DivergenceResult) Gradients(ctx context.Context) (mu, nu measure.Gradient, err error) {
	// A measure stands on both sides of its own problem, which doubles the factor ½.
	return gradients(ctx, d.Cross.Plan, func(_ *Plan, g measure.Gradient, side int) error {
		return d.selves[side].plan.addGradient(ctx, g, -1)
	})
}
