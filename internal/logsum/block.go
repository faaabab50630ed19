package logsum

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/sum/fourier/patch"
	"github.com/massdist/massdist/internal/tree"
)

// block is a target node whose Gaussian sum is one patch.
//
// A quadratic trend in the rows is only a motion of the targets. For any shift t
// and scale σ, with x and y measured from the node's centre,
//
//	−λ‖x − y‖² = −(λ/σ)‖σx + t − y‖² + [λ(σ − 1)‖x‖² + 2λt·x] + [(λ/σ)‖y − t‖² − λ‖y‖²].
//
// Taking the trend out, block by block, leaves weights and rows of like size,
// which a Fourier sum can serve however the mass moves and however large λ is.
type block struct {
	*Sum
	node          int32
	level         *level
	design        patch.Design
	motion        patch.Motion
	lambda        float64   // λ/σ
	rows, columns quadratic // the two brackets
	box           tree.Box  // of the moved targets
	near          []int32   // the source nodes within the level's reach of it
	spans         []simd.Span
	covers        bool // whether that is every source

	patch    *patch.Patch
	failed   []int32 // the rows that the last run left
	rowCost  float64 // of an exact row; 0 if not known
	expected int     // how many failed rows are no reason to plan again
	attempt  int     // at planning this node in the current call
}

// newBlock takes the rows' slope at the node's centre, and the scale σ.
func (s *Sum) newBlock(node int32, slope [3]float64, scale float64) *block {
	n, lambda := &s.targets.Nodes[node], s.gibbs.Lambda
	b := &block{Sum: s, node: node, box: n.Box, lambda: lambda / scale, motion: patch.Motion{Centre: n.Centre(), Stretch: scale - 1}}
	b.rows = quadratic{centre: n.Centre(), slope: slope, curve: lambda * (scale - 1)}
	b.columns = quadratic{centre: n.Centre(), curve: b.lambda - lambda}
	for a, h := range slope {
		b.motion.Shift[a], b.columns.slope[a] = h/(2*lambda), -h/scale
		b.box.Min[a] += b.motion.At(a, n.Min[a])
		b.box.Max[a] += b.motion.At(a, n.Max[a])
	}
	b.columns.constant = b.lambda * dot(b.motion.Shift, b.motion.Shift)
	return b
}

// choose takes the sources within a level's reach, and prices the patch.
func (b *block) choose(l *level) {
	b.level, b.near, b.spans = l, b.near[:0], b.spans[:0]
	n := &b.targets.Nodes[b.node]
	sizes := patch.Sizes{Dim: b.targets.Dim, Sources: tree.Empty(), Targets: n.Box, N: n.Len(), Motion: b.motion}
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
		b.design = l.needs.Design(&sizes, b.maxBytes())
		b.design.Cost += 4 * float64(sizes.M+sizes.N)
	}
}

func (s *Sum) maxBytes() float64 { return s.o.GridBytes(s.sources.N + s.targets.N) }

// overSources lists visit's results for chunks of the near sources' log-weights, without the trend.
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
		results[c] = visit(b.columns.addTo(w.terms, b.f[lo:hi], b.sources, lo), w.terms)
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
	// On the node, the trend is below its tangent at the centre, raised if it curves up.
	centre, q := n.Centre(), &b.columns
	var downhill [3]float64
	for a, d := range minus(centre, q.centre) {
		downhill[a] = -q.slope[a] - 2*q.curve*d
	}
	size := minus(n.Max, n.Min)
	most := b.planes[id].above(&n.Box, downhill, centre) + q.at(centre) + max(q.curve, 0)*dot(size, size)/4
	most -= top + b.lambda*max(n.Gap2(&b.box), reach*reach)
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
			sum += math.Exp(b.f[j] + q.at(y) - top - b.lambda*gap2)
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
		return scratch, simd.Exp(scratch, b.columns.addTo(scratch, b.f[lo:hi], b.sources, lo), 1, -top)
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
	least := max(b.least(top, mass), 1e-250)
	failed := par.Map(len(team), n.Len(), func(_, lo, hi int) (failed []int32) {
		first := int(n.Lo) + lo
		sums := out.Log[first:][:hi-lo]
		for k, sum := range sums {
			if !(sum >= least) {
				failed = append(failed, int32(first+k))
			}
		}
		simd.Log(sums, sums)
		floats.AddConst(top, b.rows.addTo(sums, sums, b.targets, first))
		return failed
	})
	b.failed = slices.Concat(failed...)
	return nil
}

func (b *block) build() (err error) {
	if b.patch == nil {
		reach2 := b.level.band.Reach * b.level.band.Reach
		b.patch, err = patch.New(&b.level.band, b.level.needs, b.design, patch.Region{
			Sources: b.sources, Targets: b.targets, SourceNodes: b.near, TargetNode: b.node, Motion: b.motion,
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

// means gets the moments of (moved x) − y from derivatives of the sum, which
// out.Log still holds, and then takes the motion back out.
func (b *block) means(ctx context.Context, team patch.Team, out Rows) error {
	n, half := &b.targets.Nodes[b.node], 0.5/b.lambda
	eachRow := func(visit func(lo, hi int)) {
		par.Range(len(team), n.Len(), func(lo, hi int) { visit(int(n.Lo)+lo, int(n.Lo)+hi) })
	}
	if err := b.evaluate(ctx, team, patch.Laplacian, out.Cost); err != nil {
		return err
	}
	eachRow(func(lo, hi int) {
		for i := lo; i < hi; i++ {
			out.Cost[i] = (out.Cost[i]/out.Log[i]*half + float64(b.targets.Dim)) * half
		}
	})
	for a := range b.targets.Dim {
		slope := b.blocks.slopes
		if out.Gradient != nil {
			slope = out.Gradient[a*b.targets.N:]
		} else if b.motion.Shift[a] == 0 && b.motion.Stretch == 0 {
			continue
		}
		if err := b.evaluate(ctx, team, patch.Operator(a), slope); err != nil {
			return err
		}
		eachRow(func(lo, hi int) {
			for i := lo; i < hi; i++ {
				mean, moved := -slope[i]/out.Log[i]*half, b.motion.At(a, b.targets.Axis(a)[i])
				out.Cost[i] += moved * (moved - 2*mean)
				slope[i] = 2 * (mean - moved)
			}
		})
	}
	return nil
}
