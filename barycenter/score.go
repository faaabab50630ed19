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

// scorer takes the divergences from candidates to the problem's measures.
// It solves each of those measures against itself only once.
type scorer struct {
	*task
	prepared []*sinkhorn.Prepared
	ownTol   float64     // of the problems of measures with themselves
	lanes    int         // how many divergences are taken at once
	each     job.Options // for one lane
}

// candidate is a measure that may be the barycenter.
type candidate struct {
	*measure.Measure
	value, error float64 // the shares' sum of the divergences, and of their errors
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
	largest := need.Largest(sizes...)
	span := need.Span(blur, t.Measures...)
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
	return &sinkhorn.Settings{
		Tol:       scoreShare * s.tol,
		Method:    fastsum.Method(o.Method),
		Threads:   o.Threads,
		MaxMemory: o.MaxMemory,
	}
}

func (s *scorer) prepare(ctx context.Context, m *measure.Measure, o job.Options) (*sinkhorn.Prepared, error) {
	settings := s.settings(o)
	settings.Tol = s.ownTol
	return sinkhorn.Prepare(ctx, m, sinkhorn.Problem{R: 2, Lambda: s.Lambda, Eta1: s.Eta, Eta2: s.Eta}, settings)
}

// term is the divergence from a candidate to one of the problem's measures.
type term struct {
	value, error float64
	failure      error            // if it has not converged, and its error matters
	potential    []float64        // on the problem's measure
	gradient     measure.Gradient // in the candidate, if it was asked for
}

// score values m. The solves start from the potentials on the problem's measures, unless those are nil.
func (s *scorer) score(
	ctx context.Context, m *measure.Measure, potentials [][]float64, withGradient bool,
) (*candidate, error) {
	own, err := s.prepare(ctx, m, s.o)
	if err != nil {
		return nil, err
	}
	terms := make([]term, len(s.prepared))
	err = par.For(ctx, s.lanes, len(terms), func(_, k int) error {
		settings := s.settings(s.each)
		if potentials != nil {
			settings.Gamma = potentials[k]
		}
		d, err := own.Divergence(ctx, s.prepared[k], settings)
		partial := errors.Is(err, ErrNotConverged) && d != nil
		if err != nil && !partial {
			return err
		}
		terms[k] = term{value: d.Value, error: d.Error, potential: d.Cross.Gamma}
		// A divergence near 0 need not have the digits of its own that the tolerance asks for.
		harmless := d.Error <= scoreShare*s.allowed(d.Value, m.Mass())
		if partial && !harmless {
			terms[k].failure = fmt.Errorf("the divergence to measure %d: %w", k+1, err)
		}
		if !withGradient || s.Shares[k] == 0 {
			return nil
		}
		terms[k].gradient, _, err = d.Gradients(ctx)
		return err
	})
	if err != nil {
		return nil, err
	}
	return s.addUp(m, terms, withGradient), nil
}

// addUp makes a candidate of a measure and its terms.
func (s *scorer) addUp(m *measure.Measure, terms []term, withGradient bool) *candidate {
	c := &candidate{Measure: m}
	if withGradient {
		c.gradient = measure.Gradient{Weights: make([]float64, m.Len()), Coords: make([]float64, len(m.Coords()))}
	}
	errs := make([]float64, len(terms))
	for k, t := range terms {
		errs[k] = t.error
		c.divergences = append(c.divergences, t.value)
		c.potentials = append(c.potentials, t.potential)
		if c.failure == nil {
			c.failure = t.failure
		}
		if t.gradient.Coords != nil {
			floats.AddScaled(c.gradient.Weights, s.Shares[k], t.gradient.Weights)
			floats.AddScaled(c.gradient.Coords, s.Shares[k], t.gradient.Coords)
		}
	}
	c.value = floats.Dot(s.Shares, c.divergences)
	c.error = floats.Dot(s.Shares, errs)
	return c
}
