package sinkhorn

import (
	"context"
	"errors"
	"math"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/logsum"
	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/measure"
)

// Map returns the barycentric map Σⱼ πᵢⱼ yⱼ / π₁ᵢ: where each point of μ goes
// on average, row-major. A point of zero weight gets the limit.
func (p *Plan) Map(ctx context.Context) ([]float64, error) {
	x, dim := p.rows, p.rows.Dim
	out := make([]float64, len(x.input.Coords()))
	if p.gibbs.R == 2 { // the cost's gradient is 2(x − y), so no distant origin enters
		slope, err := p.slope(ctx)
		if err != nil {
			return nil, err
		}
		for k, c := range x.input.Coords() {
			out[k] = c - slope[k%dim*x.all.N+int(x.all.Index[k/dim])]/2
		}
		return out, nil
	}
	axes := make([][]float64, dim)
	for k, c := range p.columns.input.Coords() {
		axes[k%dim] = append(axes[k%dim], c)
	}
	means, err := p.means(ctx, axes...)
	if err != nil {
		return nil, err
	}
	for k := range out {
		out[k] = means[k%dim][x.all.Index[k/dim]]
	}
	return out, nil
}

// slope returns each row's mean gradient of the cost, a run of rows.all for each axis.
func (p *Plan) slope(ctx context.Context) ([]float64, error) {
	x, y := p.rows, p.columns
	x.mu.Lock()
	defer x.mu.Unlock()
	if x.slope != nil {
		return x.slope, nil
	}
	sum := logsum.New(p.gibbs, y.Tree, x.all, p.o)
	defer sum.Close()
	n := x.all.N
	out := logsum.Rows{Log: memory.Floats(n), Cost: memory.Floats(n), Gradient: memory.Floats(n * x.Dim)}
	if err := sum.Apply(ctx, out, y.logWeights()); err != nil {
		return nil, err
	}
	x.slope = out.Gradient
	return x.slope, nil
}

// Gradients returns the derivatives of Value in the weights and points of both
// measures. Coincident points add nothing to each other's. In a balanced
// problem only changes of weight that keep the masses equal have a meaning.
func (r *Result) Gradients(ctx context.Context) (mu, nu measure.Gradient, err error) {
	return gradients(ctx, r.Plan, func(p *Plan, g measure.Gradient, _ int) error {
		for i := range g.Weights {
			g.Weights[i] += p.columns.mass / p.gibbs.Lambda
		}
		return nil
	})
}

// gradients returns those of the value without AB/λ, after adjust has had each side's.
func gradients(ctx context.Context, plan *Plan, adjust func(p *Plan, g measure.Gradient, side int) error) (mu, nu measure.Gradient, err error) {
	var both [2]measure.Gradient
	for side, p := range []*Plan{plan, plan.Transpose()} {
		g := measure.Gradient{Weights: make([]float64, p.rows.input.Len()), Coords: make([]float64, len(p.rows.input.Coords()))}
		if err := errors.Join(p.addGradient(ctx, g, 1), adjust(p, g, side)); err != nil {
			return mu, nu, err
		}
		for _, part := range [][]float64{g.Weights, g.Coords} {
			if _, err := job.Scale(p.o.Threads, "a gradient overflows: entry", part); err != nil {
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
		price := potential[i]
		if !math.IsInf(x.eta, 1) {
			price = -x.eta * math.Expm1(-price/x.eta)
		}
		g.Weights[i] += times * (price - math.Exp(x.allGrowth[at])/p.gibbs.Lambda)
		for a := range x.Dim {
			g.Coords[i*x.Dim+a] += times * marginal[i] * slope[a*x.all.N+int(at)]
		}
	}
	return nil
}
