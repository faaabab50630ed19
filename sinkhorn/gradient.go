package sinkhorn

import (
	"context"
	"errors"
	"math"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/measure"
)

// Gradients returns the derivatives of Value in the weights and points of both
// measures. Coincident points add nothing to each other's. In a balanced
// problem only changes of weight that keep the masses equal have a meaning.
func (r *Result) Gradients(ctx context.Context) (mu, nu measure.Gradient, err error) {
	return gradients(ctx, r.Plan, func(p *Plan, g measure.Gradient, _ int) error {
		for i := range g.Weights {
			g.Weights[i] += p.columns.Mass / p.lambda
		}
		return nil
	})
}

// otherTerms adds to the gradient in μ (side 0) or ν (side 1) that of the terms which the plan does not give.
// The plan has that measure on its rows.
type otherTerms func(p *Plan, g measure.Gradient, side int) error

// gradients returns those of a plan's value without its term AB/λ, plus the other terms.
func gradients(ctx context.Context, plan *Plan, others otherTerms) (mu, nu measure.Gradient, err error) {
	if err := job.Context(ctx); err != nil {
		return mu, nu, err
	}
	var both [2]measure.Gradient
	for side, p := range []*Plan{plan, plan.Transpose()} {
		m := p.rows.Input
		g := measure.Gradient{Weights: make([]float64, m.Len()), Coords: make([]float64, len(m.Coords()))}
		if err := errors.Join(p.addGradient(ctx, g, 1), others(p, g, side)); err != nil {
			return mu, nu, err
		}
		for _, part := range [][]float64{g.Weights, g.Coords} {
			if _, err := job.Scale(p.Threads, "a gradient overflows: entry", part); err != nil {
				return mu, nu, err
			}
		}
		both[side] = g
	}
	return both[0], both[1], nil
}

// addGradient adds a multiple of the rows' gradient, without the term of AB/λ.
func (p *Plan) addGradient(ctx context.Context, g measure.Gradient, times float64) error {
	slope, err := p.slope(ctx)
	if err != nil {
		return err
	}
	x := p.rows
	potential, marginal := x.report(p)
	for i, at := range x.all.Index {
		price := x.rule.Price(potential[i])
		g.Weights[i] += times * (price - math.Exp(x.allGrowth[at])/p.lambda)
		for a := range x.Dim {
			g.Coords[i*x.Dim+a] += times * marginal[i] * slope[a*x.all.N+int(at)]
		}
	}
	return nil
}
