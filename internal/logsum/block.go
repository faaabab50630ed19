package logsum

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/patch"
	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/tree"
)

// block is a target node whose Gaussian sum is one patch.
//
// A linear trend in the rows is only a shift of the targets: with h = 2λt,
//
//	f − λ‖x − y‖² = (f − h·y) − λ‖x + t − y‖² + h·x + λ‖t‖².
//
// Taking the trend out, block by block, leaves rows of like size, which a
// Fourier sum can serve however far the mass moves and however large λ is.
type block struct {
	*Sum
	node          int32
	level         *level
	design        patch.Design
	centre, slope [3]float64 // slope is h, about the node's centre
	shift         [3]float64
	box           tree.Box // of the shifted targets
	near          []int32  // the source nodes within the level's reach of it
	spans         []simd.Span
	covers        bool // whether that is every source

	patch    *patch.Patch
	failed   []int32 // the rows that the last run left
	rowCost  float64 // of an exact row; 0 if not known
	expected int     // how many failed rows are no reason to plan again
	attempt  int     // at planning this node in the current call
}

func (s *Sum) newBlock(node int32, slope [3]float64) *block {
	n := &s.targets.Nodes[node]
	b := &block{Sum: s, node: node, centre: n.Centre(), slope: slope, box: n.Box}
	for a, h := range slope {
		b.shift[a] = h / (2 * s.gibbs.Lambda)
		b.box.Min[a] += b.shift[a]
		b.box.Max[a] += b.shift[a]
	}
	return b
}

// choose takes the sources within a level's reach, and prices the patch.
func (b *block) choose(l *level) {
	b.level, b.near, b.spans = l, b.near[:0], b.spans[:0]
	n := &b.targets.Nodes[b.node]
	sizes := patch.Sizes{Dim: b.targets.Dim, Sources: tree.Empty(), Targets: n.Box, N: n.Len()}
	b.sources.Near(&b.box, l.band.Reach, 0, func(id int32) {
		from := &b.sources.Nodes[id]
		b.near, b.spans = append(b.near, id), tree.AddSpan(b.spans, from.Lo, from.Hi, 1)
		sizes.Sources.Join(&from.Box)
		sizes.M += from.Len()
	})
	b.covers = b.sources.Root().Within(&b.box, l.band.Reach)
	b.design = patch.Design{Cost: math.Inf(1)}
	if sizes.M > 0 {
		sizes.Sources.Clip(&b.box, l.band.Reach)
		b.design = l.needs.Design(&sizes, b.shift, b.maxBytes())
		b.design.Cost += 4 * float64(sizes.M+sizes.N)
	}
}

func (s *Sum) maxBytes() float64 { return s.o.GridBytes(s.sources.N+s.targets.N) / 8 }

// tilt sets dst to values + sign·slope·(x − centre) for the points from lo on.
func (b *block) tilt(dst, values []float64, points *tree.Tree, lo int, sign float64) []float64 {
	for a, h := range b.slope {
		if h != 0 {
			h, centre := sign*h, b.centre[a]
			for k, x := range points.Axis(a)[lo:][:len(values)] {
				dst[k] = values[k] + h*(x-centre)
			}
			values = dst[:len(values)]
		}
	}
	return values
}

// overSources lists visit's results for chunks of the near sources' tilted log-weights.
func (b *block) overSources(workers []*worker, visit func(f, scratch []float64) float64) []float64 {
	var chunks [][2]int
	for _, span := range b.spans {
		for lo := int(span.Lo); lo < int(span.Hi); lo += par.Chunk {
			chunks = append(chunks, [2]int{lo, min(int(span.Hi), lo+par.Chunk)})
		}
	}
	results := make([]float64, len(chunks))
	par.Each(len(workers), len(chunks), func(worker, c int) {
		w, lo, hi := workers[worker], chunks[c][0], chunks[c][1]
		if w.terms == nil {
			w.terms = make([]float64, par.Chunk)
		}
		results[c] = visit(b.tilt(w.terms, b.f[lo:hi], b.sources, lo, -1), w.terms)
	})
	return results
}

func (b *block) top(workers []*worker) float64 {
	return simd.Max(b.overSources(workers, func(f, _ []float64) float64 { return simd.Max(f) }))
}

// far bounds what the sources out of reach add to any row, relative to exp(top).
// It looks closer at a node only if that could add more than enough.
func (b *block) far(id int32, top, enough float64) float64 {
	n, reach := &b.sources.Nodes[id], b.level.band.Reach
	if n.Within(&b.box, reach) {
		return 0
	}
	lambda := b.gibbs.Lambda
	most := b.planes[id].above(&n.Box, b.slope, b.centre) - top - lambda*max(n.Gap2(&b.box), reach*reach)
	if bound := float64(n.Len()) * math.Exp(most); bound <= enough {
		return bound
	}
	if n.Left != 0 {
		return b.far(n.Left, top, enough) + b.far(n.Left+1, top, enough)
	}
	var sum float64
	for j := n.Lo; j < n.Hi; j++ {
		y := b.sources.At(j)
		// The margin takes in what rounding may have put on either side of the reach.
		if gap2 := b.box.Gap2(&tree.Box{Min: y, Max: y}); gap2 >= 0.999*reach*reach {
			sum += math.Exp(b.f[j] - dot(b.slope, minus(y, b.centre)) - top - lambda*gap2)
		}
	}
	return sum
}

// least returns the smallest sum that can be trusted, for near weights of this mass.
func (b *block) least(top, mass float64) float64 {
	err := b.level.tol * mass
	if !b.covers {
		err += b.far(0, top, err/64)
	}
	return err + err/b.fourierTol()
}

func (s *Sum) fourierTol() float64 { return max(s.gibbs.Tol, MinTol) }

// run fills in the rows that it can, and lists the others.
func (b *block) run(ctx context.Context, team patch.Team, workers []*worker, out Rows) error {
	n := &b.targets.Nodes[b.node]
	b.failed = b.failed[:0]
	if err := b.build(); err != nil {
		return err
	}
	top := b.top(workers)
	if b.patch == nil || math.IsInf(top, 0) {
		b.failed = appendRows(b.failed, n)
		return nil
	}
	mass, err := b.patch.Load(ctx, team, func(lo, hi int, scratch []float64) ([]float64, float64) {
		return scratch, simd.Exp(scratch, b.tilt(scratch, b.f[lo:hi], b.sources, lo, -1), 1, -top)
	})
	if err != nil {
		return err
	}
	if err := b.evaluate(ctx, team, patch.Value, out.Log); err != nil {
		return err
	}
	if out.Cost != nil {
		if err := b.means(ctx, team, out); err != nil {
			return err
		}
	}
	least, base := max(b.least(top, mass), 1e-250), top+b.gibbs.Lambda*dot(b.shift, b.shift)
	failed := par.Map(len(team), n.Len(), func(_, lo, hi int) (failed []int32) {
		first := int(n.Lo) + lo
		sums := out.Log[first:][:hi-lo]
		for k, sum := range sums {
			if !(sum >= least) {
				failed = append(failed, int32(first+k))
			}
		}
		simd.Log(sums, sums)
		floats.AddConst(base, b.tilt(sums, sums, b.targets, first, 1))
		return failed
	})
	b.failed = slices.Concat(failed...)
	return nil
}

func (b *block) build() (err error) {
	if b.patch == nil {
		reach2 := b.level.band.Reach * b.level.band.Reach
		b.patch, err = patch.New(&b.level.band, b.level.needs, b.design, patch.Region{
			Sources: b.sources, Targets: b.targets, SourceNodes: b.near, TargetNode: b.node, Shift: b.shift,
			Keep: func(cell *tree.Box) bool { return cell.Gap2(&b.box) < reach2 },
		})
	}
	return err
}

func (b *block) evaluate(ctx context.Context, team patch.Team, op patch.Operator, dst []float64) error {
	n := &b.targets.Nodes[b.node]
	par.Range(len(team), n.Len(), func(lo, hi int) { clear(dst[n.Lo:][lo:hi]) })
	return b.patch.Evaluate(ctx, team, op, dst)
}

// means gets the moments of x + t − y from derivatives of the sum, which out.Log still holds.
func (b *block) means(ctx context.Context, team patch.Team, out Rows) error {
	n, lambda, dim := &b.targets.Nodes[b.node], b.gibbs.Lambda, b.targets.Dim
	if err := b.evaluate(ctx, team, patch.Laplacian, out.Cost); err != nil {
		return err
	}
	for i := n.Lo; i < n.Hi; i++ {
		out.Cost[i] = (out.Cost[i]/out.Log[i]/(2*lambda)+float64(dim))/(2*lambda) + dot(b.shift, b.shift)
	}
	for a, t := range b.shift[:dim] {
		slope := b.blocks.slopes
		if out.Gradient != nil {
			slope = out.Gradient[a*b.targets.N:]
		} else if t == 0 {
			continue
		}
		if err := b.evaluate(ctx, team, patch.Operator(a), slope); err != nil {
			return err
		}
		for i := n.Lo; i < n.Hi; i++ {
			mean := -slope[i] / out.Log[i] / (2 * lambda)
			out.Cost[i] -= 2 * t * mean
			slope[i] = 2 * (mean - t)
		}
	}
	return nil
}
