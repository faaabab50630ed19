package discrepancy

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/need"
	"github.com/massdist/massdist/internal/sum"
	"github.com/massdist/massdist/internal/tree"
)

const (
	// tailPairs is how many pairs the farthest points may take, which is about a second on one core.
	tailPairs = 1e9
	// tailShare is the most of the points that count as the tails.
	tailShare = 0.1
)

// withTailsApart tries to improve on a result that has not converged, and returns the better of the two.
//
// A power kernel's errors grow with the diameter, which under heavy tails a few points set.
// So it sums their rows exactly, and takes the forms over the other points, whose diameter is far smaller.
func (p *pool) withTailsApart(ctx context.Context, rough *Result) (*Result, error) {
	if rough.Converged || !p.grows() || p.options.Bandwidth > 0 {
		return rough, nil
	}
	whole := p.observed()
	core, tails := p.divide(whole)
	halvesTheError := p.kernel.Max(0, 2*core.radius) <= p.kernel.Max(0, p.diameter)/2
	if len(core.places) == 0 || !halvesTheError {
		return rough, nil
	}
	options, err := p.options.Spend("the tails", need.Pool(p.tree.Dim, p.tree.N))
	if err != nil {
		return rough, nil // the rough result says that it has not converged
	}
	inner := &pool{pair: p.pair}
	inner.options = options
	inner.diameter = 2 * core.radius
	rest := sum.Combination{Factors: whole.Factors, Constant: whole.Constant}
	if inner.tree, rest.Vectors, err = p.extract(ctx, core, whole); err != nil {
		return nil, err
	}
	if len(tails.places) > 0 {
		if err := p.addTails(ctx, &rest, tails, whole); err != nil {
			return nil, err
		}
	}
	res, err := inner.evaluate(ctx, rest)
	if err != nil || res.Error < rough.Error {
		return res, err
	}
	return rough, nil
}

// portion is some of a pool's points.
type portion struct {
	places []int   // in the pool's tree
	radius float64 // that holds them, about the pool's median
}

// divide splits the points that have weight in a statistic: the tails are the farthest from the median.
func (p *pool) divide(s sum.Combination) (core, tails portion) {
	n := p.tree.N
	radii := p.radii()
	count := int(min(tailPairs/float64(n), tailShare*float64(n)))
	border := slices.Sorted(slices.Values(radii))[n-1-count]
	for i, radius := range radii {
		var weight float64
		for k := range s.Factors {
			weight += math.Abs(s.Vectors[k*n+i])
		}
		if weight == 0 {
			continue
		}
		part := &core
		if radius > border {
			part = &tails
		}
		part.places = append(part.places, i)
		part.radius = max(part.radius, radius)
	}
	return core, tails
}

// radii returns each point's distance from the point whose coordinates are their medians.
func (p *pool) radii() []float64 {
	radii := make([]float64, p.tree.N)
	for a := range p.tree.Dim {
		axis := p.tree.Axis(a)[:p.tree.N]
		median := slices.Sorted(slices.Values(axis))[len(axis)/2]
		for i, x := range axis {
			radii[i] = math.Hypot(radii[i], x-median)
		}
	}
	return radii
}

// extract returns a tree of some points, and the statistic's vectors in its order.
func (p *pool) extract(ctx context.Context, part portion, s sum.Combination) (*tree.Tree, []float64, error) {
	coords := make([]float64, 0, len(part.places)*p.tree.Dim)
	for _, i := range part.places {
		for a := range p.tree.Dim {
			coords = append(coords, p.tree.Axis(a)[i])
		}
	}
	t, err := tree.New(ctx, p.options.Threads, p.tree.Dim, coords, nil)
	if err != nil {
		return nil, nil, err
	}
	vectors := make([]float64, len(s.Factors)*t.N)
	for k := range s.Factors {
		for j, i := range part.places {
			vectors[k*t.N+int(t.Index[j])] += s.Vectors[k*p.tree.N+i]
		}
	}
	return t, vectors, nil
}

// addTails adds to the constant of rest all terms of the whole statistic that have a point in the tails.
func (p *pool) addTails(ctx context.Context, rest *sum.Combination, tails portion, whole sum.Combination) error {
	targets, onTails, err := p.extract(ctx, tails, whole)
	if err != nil {
		return err
	}
	spec := sum.Spec{Kernel: p.kernel, Sources: p.tree, Targets: targets, Diameter: p.diameter, Options: p.options}
	spec.Method = job.Direct
	op, err := sum.New(ctx, spec)
	if err != nil {
		return err
	}
	defer op.Close()
	rows := make([]float64, targets.N)
	longest := min(p.diameter, 2*tails.radius) // between points that have weight
	largest := p.kernel.Max(0, longest)
	for k, factor := range whole.Factors {
		// A pair of the tails and the core counts twice. One within the tails is in two rows already.
		w := floats.ScaleTo(make([]float64, p.tree.N), 2, whole.Vector(k))
		for _, i := range tails.places {
			w[i] /= 2
		}
		if err := op.Apply(ctx, rows, w); err != nil {
			return err
		}
		own := onTails[k*targets.N:][:targets.N]
		floats.Mul(rows, own)
		rest.Constant += factor * floats.SumCompensated(rows)
		rest.Rounding += factor * sum.FormRounding * largest * floats.Norm(own, 1) * floats.Norm(w, 2)
		rest.Rounding += factor * sum.ValueRounding * floats.Norm(rows, 1)
	}
	return nil
}
