package massdist

import (
	"context"
	"errors"
	"sync"

	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/sinkhorn"
)

// Series solves one problem again and again while the cloud A changes and B stays, as in a gradient flow or a
// registration. It prepares B once, and starts each regularised solve from the potentials of the last.
//
// The defaults follow B and the first A and then stay, so that the values of a series can be compared.
// Warnings about them come with the first result only.
// Goroutines may share a Series, and take turns.
type Series struct {
	mu       sync.Mutex
	b        *measure.Measure
	problem  Problem
	settings Settings
	kept     sinkhorn.Series
}

// NewSeries returns a series of solves against the fixed cloud b, which may be nil, for no mass.
// It does no work, so the first solve reports any fault in its arguments.
func NewSeries(b *measure.Measure, p Problem, settings *Settings) *Series {
	return &Series{b: b, problem: p, settings: settings.orDefaults()}
}

// Transport is [Transport] from a to the fixed cloud. The points of a may differ from call to call, in number too.
func (s *Series) Transport(ctx context.Context, a *measure.Measure) (*Result, error) {
	if s == nil {
		return nil, errors.New("the series is missing: make it with NewSeries")
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	p, warnings, err := s.problem.WithDefaults(ctx, a, s.b)
	if err != nil {
		return nil, err
	}
	warm := regularisedSolver{s.kept.Solve, s.kept.Divergence}
	res, outcome := solve(ctx, statement{a, s.b, p, s.settings, warnings}, warm)
	if res != nil {
		s.problem = p
	}
	return res, outcome
}
