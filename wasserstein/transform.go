package wasserstein

import (
	"context"
	"math"
	"slices"

	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/wasserstein/internal/search"
	"github.com/massdist/massdist/wasserstein/internal/simplex"
)

// field is a potential on a cloud in the order of arrange.
type field struct {
	coords, pot []float64
	partners    [][]float64 // about where each point's mass goes, which speeds up a search
}

// field returns the potential of a side, with partners from a plan.
func (p *problem) field(side int, pot []float64, plan []simplex.Edge) field {
	f := field{coords: p.Sides[side].Coords, pot: pot}
	if p.Dim > 1 {
		f.partners = make([][]float64, len(pot))
		for _, e := range plan {
			ends := [2]int{e.I, e.J}
			f.partners[ends[side]] = p.point(1-side, ends[1-side])
		}
	}
	return f
}

// lower reduces each potential of f to the highest that is feasible against
// another field: the least of cost minus potential. It notes where that is, if
// f has room for partners.
func (p *problem) lower(ctx context.Context, f, against field) error {
	if p.Dim == 1 {
		return p.lowerOnLine(ctx, f.coords, f.pot, against.coords, against.pot)
	}
	pairs := search.Pairs{R: p.R, Dim: p.Dim, Coords: [2][]float64{f.coords, against.coords}, Threads: p.Threads}
	err := pairs.Load(ctx, 0, func(j int) (float64, []float64) { return against.pot[j], against.partners[j] })
	if err != nil {
		return err
	}
	return par.For(ctx, p.Threads, (len(f.pot)+search.Batch-1)/search.Batch, func(_, task int) error {
		first := task * search.Batch
		limits := slices.Clone(f.pot[first:min(first+search.Batch, len(f.pot))])
		pairs.Scan(ctx, first, limits, func(k, j int, cost float64) float64 {
			i := first + k
			f.pot[i] = cost - against.pot[j]
			if f.partners != nil {
				f.partners[i] = against.coords[j*p.Dim:][:p.Dim]
			}
			return f.pot[i]
		})
		return ctx.Err()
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
func (p *problem) extend(ctx context.Context, pot [2][]float64, plan []simplex.Edge) (full [2][]float64, err error) {
	var extra [2]field
	for k, m := range p.measures {
		n := len(p.rest[k])
		if n == 0 {
			continue
		}
		extra[k] = field{pot: slices.Repeat([]float64{math.Inf(1)}, n), partners: make([][]float64, n)}
		if extra[k].coords, err = arrange(ctx, m, p.rest[k]); err != nil {
			return full, err
		}
		if err = p.lower(ctx, extra[k], p.field(1-k, pot[1-k], plan)); err != nil {
			return full, err
		}
	}
	if len(p.rest[0]) > 0 && len(p.rest[1]) > 0 {
		if err = p.lower(ctx, extra[0], extra[1]); err != nil {
			return full, err
		}
	}
	for k, m := range p.measures {
		full[k] = make([]float64, m.Len())
		for at, i := range p.order[k] {
			full[k][i] = pot[k][at]
		}
		for at, i := range p.rest[k] {
			full[k][i] = extra[k].pot[at]
		}
	}
	return full, nil
}
