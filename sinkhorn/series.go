package sinkhorn

import (
	"context"

	"github.com/massdist/massdist/internal/need"
	"github.com/massdist/massdist/sinkhorn/internal/cloud"
	"github.com/massdist/massdist/sinkhorn/internal/forecast"
)

// Series solves one problem after another against the same ν, as in a gradient flow or a registration.
// It sorts ν once, solves ν against itself once, and starts each solve from a forecast that the last few potentials
// give. The forecast is best if the points of μ keep their order, and move along a smooth path.
// A problem with another ν begins afresh.
//
// The zero value is ready. A Series serves one goroutine at a time.
type Series struct {
	nu    *cloud.Cloud
	terms Problem // of the last solve, without its μ

	gammas        forecast.History
	ownPotentials forecast.History // of μ's problem with itself
	firstResidual float64          // that the last forecast left, or 0

	self *self // ν's problem with itself, or nil
}

// Solve is [Solve] for the next problem.
func (q *Series) Solve(ctx context.Context, p Problem, settings *Settings) (*Result, error) {
	s, err := newSolver(ctx, p, settings, need.Transport)
	if err != nil {
		return nil, err
	}
	if err := q.prepare(ctx, s, p); err != nil {
		return nil, err
	}
	res, err := s.transport(ctx)
	if res != nil {
		q.remember(s, p, res)
	}
	return res, err
}

// Divergence is [Divergence] for the next problem.
func (q *Series) Divergence(ctx context.Context, p Problem, settings *Settings) (*DivergenceResult, error) {
	s, err := newDivergenceSolver(ctx, p, settings)
	if err != nil {
		return nil, err
	}
	if err := q.prepare(ctx, s, p); err != nil {
		return nil, err
	}
	// A solve of ν with itself that ran out of sweeps would hold back every later divergence.
	if q.self != nil && !q.self.settled {
		q.self = nil
	}
	if own := q.ownPotentials.At(p.Mu, p.blur(), p.Mu.Weights()); len(own) == p.Mu.Len() {
		s.ownStart = s.clouds()[0].Sorted(own)
	}
	res, err := s.divergence(ctx, [2]*self{nil, q.self})
	if res != nil {
		q.remember(s, p, res.Cross)
		own := res.selves[0]
		q.ownPotentials.Add(p.Mu, p.blur(), own.cloud.Unsorted(own.plan.rows.potential))
		q.self = res.selves[1]
	}
	return res, err
}

// blur returns the distance whose cost is 1/λ.
func (p *Problem) blur() float64 { return need.Blur(p.R, p.Lambda) }

// prepare gives the solver its clouds, and the forecast as its start unless its settings name a start of their own.
func (q *Series) prepare(ctx context.Context, s *solver, p Problem) error {
	q.follow(p)
	if s.settings.Gamma == nil && s.settings.Start == StartCoarse {
		s.settings.Gamma = q.gammas.At(p.Mu, p.blur(), p.Nu.Weights())
		s.Expected = q.firstResidual
	}
	return q.sort(ctx, s, p)
}

// follow forgets what does not hold for a problem's ν and terms.
func (q *Series) follow(p Problem) {
	p.Mu = nil
	switch {
	case p.Nu != q.terms.Nu:
		*q = Series{}
	case p != q.terms:
		q.gammas.KeepLast()
		*q = Series{nu: q.nu, gammas: q.gammas}
	}
	q.terms = p
}

// sort gives the solver its clouds, of which only μ is new after the first problem.
func (q *Series) sort(ctx context.Context, s *solver, p Problem) error {
	if q.nu == nil {
		if err := s.sort(ctx, p); err != nil {
			return err
		}
		q.nu = s.clouds()[1]
		return nil
	}
	mu, err := cloud.New(ctx, s.Threads, p.Mu)
	if err != nil {
		return err
	}
	s.use(mu, q.nu)
	return nil
}

// remember keeps what the next forecast needs of a solve.
func (q *Series) remember(s *solver, p Problem, res *Result) {
	q.gammas.Add(p.Mu, p.blur(), res.Gamma)
	q.firstResidual = s.GuessResidual
}
