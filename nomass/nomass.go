// Package nomass compares a measure with one that has no mass, such as the rain
// of a dry day. A measure.Measure always has some, so nil stands for that side
// here. Both sides may be nil.
//
// massdist.Transport and massdist.MMD take nil in the same way, and give a whole result.
package nomass

import (
	"cmp"
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/setting"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/notice"
	"github.com/massdist/massdist/sinkhorn"
)

// Value returns the value of p, for any λ up to +Inf. The plan is empty, so all
// the mass of the other side is destroyed or created, at its price η.
func Value(p sinkhorn.Problem) (float64, error) {
	m := p.Mu
	eta := p.Eta1
	if m == nil {
		m = p.Nu
		eta = p.Eta2
	}
	switch {
	case p.Mu != nil && p.Nu != nil:
		return 0, errors.New("both measures have mass: package sinkhorn solves that")
	case !(p.Eta1 > 0 && p.Eta2 > 0):
		return 0, errors.New("eta is not positive")
	case m == nil:
		return 0, nil
	case m.Len() == 0:
		return 0, errors.New("a measure is missing: make it with measure.New")
	case math.IsInf(eta, 1):
		return 0, errors.New("an infinite eta keeps all the mass of the other side, and it has nowhere to go")
	case math.IsInf(eta*m.Mass(), 1):
		return 0, errors.New("the value overflows: scale the weights down")
	}
	return eta * m.Mass(), nil
}

// Divergence is sinkhorn.Divergence for such a problem, in which λ may be +Inf.
// It returns the value and an estimate of its error, with sinkhorn.ErrNotConverged too.
func Divergence(
	ctx context.Context, p sinkhorn.Problem, settings *sinkhorn.Settings,
) (value, estimate float64, err error) {
	if err := job.Context(ctx); err != nil {
		return 0, 0, err
	}
	value, err = Value(p)
	if err != nil {
		return 0, 0, err
	}
	if p.Eta1 != p.Eta2 {
		return 0, 0, notice.New("bad-setting", "the divergence needs %v and %v to be equal", setting.Eta1, setting.Eta2)
	}
	p.Mu = cmp.Or(p.Mu, p.Nu)
	p.Nu = p.Mu
	if p.Mu == nil || math.IsInf(p.Lambda, 1) {
		return value, 0, nil
	}
	self, err := sinkhorn.Solve(ctx, p, settings)
	if self == nil {
		return 0, 0, err
	}
	// At the optimum, value(μ, μ) = A²/λ + 2ηA − (2η + 1/λ)·mass, and all but the last term cancels.
	value = (p.Eta1 + 0.5/p.Lambda) * self.Mass
	return value, value * (self.Residual + max(self.Params.Tol, 1e-15)), err
}

// StandIns returns two measures with mass whose difference is that of mu and nu,
// and so have the same biased MMD and the same witness under any kernel but the
// energy kernel: 2μ and μ stand in for μ and nothing. Dim is the dimension, for
// when both are nil.
func StandIns(dim int, mu, nu *measure.Measure) (_, _ *measure.Measure, err error) {
	twice := func(m *measure.Measure) (*measure.Measure, error) {
		return m.WithWeights(floats.ScaleTo(make([]float64, m.Len()), 2, m.Weights()))
	}
	switch {
	case mu == nil && nu == nil:
		mu, err = measure.New(dim, make([]float64, max(dim, 0)), nil)
		nu = mu
	case nu == nil:
		nu = mu
		mu, err = twice(mu)
	case mu == nil:
		mu = nu
		nu, err = twice(nu)
	}
	return mu, nu, err
}
