package wasserstein

import (
	"context"
	"math"
	"slices"

	"github.com/massdist/massdist/internal/ground"
	"github.com/massdist/massdist/internal/par"
)

// lower reduces the potential of each point of xs to the highest that is
// feasible against the potentials of ys: the least of cost minus potential.
// Both clouds are in the order of arrange.
func (p *problem) lower(ctx context.Context, xs, pot, ys, against []float64) error {
	if p.Dim == 1 {
		return p.lowerOnLine(ctx, xs, pot, ys, against)
	}
	index := ground.NewIndex(p.R, p.Dim, ys)
	index.Load(func(j int) float64 { return against[j] })
	return par.For(ctx, p.Threads, len(pot), func(_, i int) error {
		index.Scan(xs[i*p.Dim:][:p.Dim], pot[i], func(j int, cost float64) float64 {
			pot[i] = cost - against[j]
			return pot[i]
		})
		return nil
	})
}

// lowerOnLine halves the work at each step: the cost is convex, so the best
// partner of a point never lies before that of an earlier one.
func (p *problem) lowerOnLine(ctx context.Context, xs, pot, ys, against []float64) error {
	if len(xs) == 0 {
		return nil
	}
	if len(xs)+len(ys) > 1000 && ctx.Err() != nil {
		return ctx.Err()
	}
	mid, best, least := len(xs)/2, 0, math.Inf(1)
	for j, y := range ys {
		if v := p.R.Raise(xs[mid]-y) - against[j]; v < least {
			best, least = j, v
		}
	}
	pot[mid] = min(pot[mid], least)
	if err := p.lowerOnLine(ctx, xs[:mid], pot[:mid], ys[:best+1], against[:best+1]); err != nil {
		return err
	}
	return p.lowerOnLine(ctx, xs[mid+1:], pot[mid+1:], ys[best:], against[best:])
}

// extend puts potentials in the caller's order, and gives the points without
// weight the highest that keep all pairs feasible.
func (p *problem) extend(ctx context.Context, pot [2][]float64) (full [2][]float64, err error) {
	var coords, extra [2][]float64
	for k, m := range p.measures {
		if coords[k], err = arrange(ctx, m, p.rest[k]); err != nil {
			return full, err
		}
		extra[k] = slices.Repeat([]float64{math.Inf(1)}, len(p.rest[k]))
		if err = p.lower(ctx, coords[k], extra[k], p.Sides[1-k].Coords, pot[1-k]); err != nil {
			return full, err
		}
	}
	if len(extra[0]) > 0 && len(extra[1]) > 0 {
		if err = p.lower(ctx, coords[0], extra[0], coords[1], extra[1]); err != nil {
			return full, err
		}
	}
	for k, m := range p.measures {
		full[k] = make([]float64, m.Len())
		for at, i := range p.order[k] {
			full[k][i] = pot[k][at]
		}
		for at, i := range p.rest[k] {
			full[k][i] = extra[k][at]
		}
	}
	return full, nil
}
