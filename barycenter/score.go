package barycenter

import (
	"context"
	"errors"
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/fastsum"
	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/lanes"
	"github.com/massdist/massdist/internal/need"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/sinkhorn"
)

// scoreShare is the share of the tolerance that the divergences may use up.
const scoreShare = 0.1

// scorer takes the divergences from candidates to the problem's measures, each of which it solves against itself once.
type scorer struct {
	*task
	prepared []*sinkhorn.Prepared
	ownTol   float64 // of the problems of measures with themselves
	lanes    int
	each     job.Options // for one lane
}

// candidate is a measure that may be the barycenter.
type candidate struct {
	*measure.Measure
	value, error float64
	divergences  []float64
	failure      error // of a divergence that did not converge

	potentials [][]float64      // of each of the problem's measures, to start the next candidate's solves from
	gradient   measure.Gradient // of the value, if it was asked for
}

// newScorer prepares for candidates of so many points, free or on a grid. It books the memory of the whole search.
func newScorer(ctx context.Context, t *task, points int, onGrid bool) (s *scorer, err error) {
	blur := need.Blur(2, t.Lambda)
	var sizes []need.Cloud
	for _, m := range t.Measures {
		sizes = append(sizes, need.Of(m, blur))
	}
	largest, span := need.Largest(sizes...), need.Span(blur, t.Measures...)
	if onGrid { // where any cell may gain weight
		lo, hi := t.Measures[0].Bounds()
		span = floats.Distance(lo, hi, 2) / blur
	}
	least := need.Barycenter(sizes, need.AtMost(points, largest.Dim, span), onGrid)
	if err := t.o.Require("the barycenter", least.Total()); err != nil {
		return nil, err
	}
	if t.o, err = t.o.Spend("the barycenter", least.Arrays); err != nil {
		return nil, err
	}
	s = &scorer{task: t, ownTol: scoreShare * t.tol, prepared: make([]*sinkhorn.Prepared, len(t.Measures))}
	s.lanes, s.each = lanes.Split(t.o, len(t.Measures), largest.Points+points, largest.Dim, least.Room)
	return s, s.prepareAll(ctx)
}

func (s *scorer) prepareAll(ctx context.Context) error {
	return par.For(ctx, s.lanes, len(s.Measures), func(_, k int) (err error) {
		s.prepared[k], err = s.prepare(ctx, s.Measures[k], s.each)
		return err
	})
}

func (s *scorer) settings(o job.Options) *sinkhorn.Settings {
	return &sinkhorn.Settings{Tol: scoreShare * s.tol, Method: fastsum.Method(o.Method), Threads: o.Threads, MaxMemory: o.MaxMemory}
}

func (s *scorer) prepare(ctx context.Context, m *measure.Measure, o job.Options) (*sinkhorn.Prepared, error) {
	settings := s.settings(o)
	settings.Tol = s.ownTol
	return sinkhorn.Prepare(ctx, m, sinkhorn.Problem{R: 2, Lambda: s.Lambda, Eta1: s.Eta, Eta2: s.Eta}, settings)
}

// score values m. The potentials, which may be nil, are where the solves start.
func (s *scorer) score(ctx context.Context, m *measure.Measure, potentials [][]float64, withGradient bool) (*candidate, error) {
	own, err := s.prepare(ctx, m, s.o)
	if err != nil {
		return nil, err
	}
	n := len(s.prepared)
	c := &candidate{Measure: m, divergences: make([]float64, n), potentials: make([][]float64, n)}
	errs, failures, gradients := make([]float64, n), make([]error, n), make([]measure.Gradient, n)
	err = par.For(ctx, s.lanes, n, func(_, k int) error {
		settings := s.settings(s.each)
		if potentials != nil {
			settings.Gamma = potentials[k]
		}
		d, err := own.Divergence(ctx, s.prepared[k], settings)
		if errors.Is(err, ErrNotConverged) && d != nil {
			// A divergence near 0 need not have the digits of its own that the tolerance asks for.
			if !(d.Error <= scoreShare*s.allowed(d.Value, m.Mass())) {
				failures[k] = fmt.Errorf("the divergence to measure %d: %w", k+1, err)
			}
			err = nil
		}
		if err != nil {
			return err
		}
		c.divergences[k], errs[k], c.potentials[k] = d.Value, d.Error, d.Cross.Gamma
		if withGradient && s.Shares[k] > 0 {
			gradients[k], _, err = d.Gradients(ctx)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	c.value, c.error = floats.Dot(s.Shares, c.divergences), floats.Dot(s.Shares, errs)
	if withGradient {
		c.gradient = measure.Gradient{Weights: make([]float64, m.Len()), Coords: make([]float64, len(m.Coords()))}
	}
	for k, g := range gradients {
		if c.failure == nil {
			c.failure = failures[k]
		}
		if g.Coords != nil {
			floats.AddScaled(c.gradient.Weights, s.Shares[k], g.Weights)
			floats.AddScaled(c.gradient.Coords, s.Shares[k], g.Coords)
		}
	}
	return c, nil
}
