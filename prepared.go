package massdist

import (
	"context"
	"errors"

	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/notice"
	"github.com/massdist/massdist/sinkhorn"
)

// Prepared is a cloud that is ready to be compared with many others. For a Sinkhorn divergence it has been
// sorted and solved against itself, which spares each pair two of its three solves. Goroutines may share it.
//
// Package pairwise builds a whole matrix from such clouds.
type Prepared struct {
	cloud    *measure.Measure
	warnings []*notice.Notice // about the problem's defaults
	problem  Problem
	self     *sinkhorn.Prepared // nil for a problem that has nothing to prepare
}

// Prepare readies a cloud for a problem. All the clouds of a comparison need the same problem, so first let
// [Problem.WithDefaults] see them all. Otherwise its defaults follow this cloud alone.
func Prepare(ctx context.Context, m *measure.Measure, p Problem, settings *Settings) (*Prepared, error) {
	p, warnings, err := p.WithDefaults(ctx, m)
	if err != nil {
		return nil, err
	}
	if err := checkPoints(m, m); err != nil {
		return nil, err
	}
	prepared := &Prepared{cloud: m, problem: p, warnings: warnings}
	hasMass := m != nil && !p.NoMassA && !p.NoMassB
	solvesItself := hasMass && p.Debias && !p.Exact
	if !solvesItself {
		return prepared, nil
	}
	prepared.self, err = sinkhorn.Prepare(ctx, m, p.between(m, m), settings.orDefaults().forSinkhorn())
	if prepared.self == nil { // if it has merely not converged, its pairs will say so
		return nil, err
	}
	return prepared, nil
}

// Transport is [Transport] from a to b, which must have been prepared for the same problem.
func (a *Prepared) Transport(ctx context.Context, b *Prepared, settings *Settings) (*Result, error) {
	if err := checkContext(ctx); err != nil {
		return nil, err
	}
	if a == nil || b == nil || a.problem.R == 0 {
		return nil, errors.New("a prepared cloud is missing: make it with Prepare")
	}
	if a.problem != b.problem {
		return nil, errors.New("the clouds were prepared for different problems: let WithDefaults see both first")
	}
	solver := afresh
	solver.divergence = func(
		ctx context.Context, _ sinkhorn.Problem, settings *sinkhorn.Settings,
	) (*sinkhorn.DivergenceResult, error) {
		return a.self.Divergence(ctx, b.self, settings)
	}
	s := statement{a: a.cloud, b: b.cloud, problem: a.problem, settings: settings.orDefaults(), warnings: a.warnings}
	if len(s.warnings) == 0 {
		s.warnings = b.warnings
	}
	return solve(ctx, s, solver)
}
