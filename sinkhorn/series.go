package sinkhorn

import (
	"context"

	"github.com/massdist/massdist/internal/need"
	"github.com/massdist/massdist/sinkhorn/internal/cloud"
)

// Series solves one problem after another against the same ν, as in a gradient flow or a registration.
// It sorts ν once, solves ν against itself once, and starts each solve from the last one's potentials.
// A problem with another ν begins afresh.
//
// The zero value is ready. A Series serves one goroutine at a time.
type Series struct {
	nu    *cloud.Cloud
	gamma []float64

	// self is ν's problem with itself, which holds for selfTerms alone.
	self      *self
	selfTerms Problem
}

// Solve is [Solve] for the next problem.
func (q *Series) Solve(ctx context.Context, p Problem, settings *Settings) (*Result, error) {
	s, err := newSolver(ctx, p, q.warm(p, settings), need.Transport)
	if err != nil {
		return nil, err
	}
	if err := q.sort(ctx, s, p); err != nil {
		return nil, err
	}
	res, err := s.transport(ctx)
	if res != nil {
		q.remember(res)
	}
	return res, err
}

// Divergence is [Divergence] for the next problem.
func (q *Series) Divergence(ctx context.Context, p Problem, settings *Settings) (*DivergenceResult, error) {
	s, err := newDivergenceSolver(ctx, p, q.warm(p, settings))
	if err != nil {
		return nil, err
	}
	if err := q.sort(ctx, s, p); err != nil {
		return nil, err
	}
	terms := p
	terms.Mu = nil
	// A solve of ν with itself that ran out of sweeps would hold back every later divergence.
	reusable := terms == q.selfTerms && q.self.settled
	if !reusable {
		q.self = nil
	}
	res, err := s.divergence(ctx, [2]*self{nil, q.self})
	q.selfTerms = Problem{}
	if res != nil {
		q.remember(res.Cross)
		q.self = res.selves[1]
		q.selfTerms = terms
	}
	return res, err
}

// warm returns the settings with the last potentials as their start, unless they name a start of their own.
func (q *Series) warm(p Problem, settings *Settings) *Settings {
	if q.nu != nil && q.nu.Input != p.Nu {
		*q = Series{}
	}
	var own Settings
	if settings != nil {
		own = *settings
	}
	if own.Gamma == nil && own.Start == StartCoarse {
		own.Gamma = q.gamma
	}
	return &own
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

// remember copies a result's potentials, since its caller may change them.
func (q *Series) remember(res *Result) {
	q.gamma = append(q.gamma[:0], res.Gamma...)
}
