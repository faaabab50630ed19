package wasserstein

import (
	"context"
	"math"
	"slices"

	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/wasserstein/internal/search"
	"github.com/massdist/massdist/wasserstein/internal/simplex"
)

// potential is a dual potential on a cloud in the order of arrange.
type potential struct {
	coords   []float64
	values   []float64
	partners [][]float64 // by point: about where its mass goes, or nil. They only speed up a search.
}

// withPartners returns the potential of a side, with partners from a plan.
func (p *problem) withPartners(side int, values []float64, plan []simplex.Edge) potential {
	f := potential{coords: p.Sides[side].Coords, values: values}
	if p.Dim > 1 {
		f.partners = make([][]float64, len(values))
		for _, e := range plan {
			f.partners[e.End(side)] = p.Point(1-side, e.End(1-side))
		}
	}
	return f
}

// cTransform lowers f, where it is higher, to the c-transform of g: the least of c(x, y) − g(y) over all y.
// That makes the pair feasible. If f has room for partners, it notes each y there.
func (p *problem) cTransform(ctx context.Context, f, g potential) error {
	if p.Dim == 1 {
		return p.cTransformOnLine(ctx, f.coords, f.values, g.coords, g.values)
	}
	pairs := search.Pairs{R: p.R, Dim: p.Dim, Coords: [2][]float64{f.coords, g.coords}, Threads: p.Threads}
	err := pairs.Load(ctx, 0, func(j int) (float64, []float64) { return g.values[j], g.partners[j] })
	if err != nil {
		return err
	}
	n := len(f.values)
	batches := (n + search.Batch - 1) / search.Batch
	return par.For(ctx, p.Threads, batches, func(_, batch int) error {
		first := batch * search.Batch
		limits := slices.Clone(f.values[first:min(first+search.Batch, n)])
		pairs.Scan(ctx, first, limits, func(k, j int, cost float64) float64 {
			i := first + k
			f.values[i] = cost - g.values[j]
			if f.partners != nil {
				f.partners[i] = g.coords[j*p.Dim:][:p.Dim]
			}
			return f.values[i]
		})
		return ctx.Err()
	})
}

// cTransformOnLine is cTransform for f at the sorted points xs, and g at ys. It divides and conquers:
// the cost is convex, so the best partner of a point never lies before that of an earlier one.
func (p *problem) cTransformOnLine(ctx context.Context, xs, f, ys, g []float64) error {
	const worthACheck = 1000 // points, beside which a look at the context takes no time
	if len(xs) == 0 {
		return nil
	}
	if len(xs)+len(ys) > worthACheck && ctx.Err() != nil {
		return ctx.Err()
	}
	mid := len(xs) / 2
	best, least := 0, math.Inf(1)
	for j, y := range ys {
		v := p.R.Raise(xs[mid]-y) - g[j]
		if v < least {
			best, least = j, v
		}
	}
	f[mid] = min(f[mid], least)
	if err := p.cTransformOnLine(ctx, xs[:mid], f[:mid], ys[:best+1], g[:best+1]); err != nil {
		return err
	}
	return p.cTransformOnLine(ctx, xs[mid+1:], f[mid+1:], ys[best:], g[best:])
}

// allPotentials puts potentials in the caller's order, and gives the points that
// were left out the highest that keep all pairs feasible.
func (p *problem) allPotentials(
	ctx context.Context, pot [2][]float64, plan []simplex.Edge,
) (all [2][]float64, err error) {
	var leftOut [2]potential
	for side, m := range p.measures {
		n := len(p.leftOut[side])
		if n == 0 {
			continue
		}
		coords, err := arrange(ctx, m, p.leftOut[side])
		if err != nil {
			return all, err
		}
		leftOut[side] = potential{
			coords:   coords,
			values:   slices.Repeat([]float64{math.Inf(1)}, n),
			partners: make([][]float64, n),
		}
		if err := p.cTransform(ctx, leftOut[side], p.withPartners(1-side, pot[1-side], plan)); err != nil {
			return all, err
		}
	}
	if len(p.leftOut[0]) > 0 && len(p.leftOut[1]) > 0 {
		if err := p.cTransform(ctx, leftOut[0], leftOut[1]); err != nil {
			return all, err
		}
	}
	for side, m := range p.measures {
		all[side] = make([]float64, m.Len())
		for at, i := range p.order[side] {
			all[side][i] = pot[side][at]
		}
		for at, i := range p.leftOut[side] {
			all[side][i] = leftOut[side].values[at]
		}
	}
	return all, nil
}
