package spectral

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/sum/cost"
	"github.com/massdist/massdist/internal/tree"
)

// Rest is the part of the kernel that a spectrum lacks.
type Rest struct{ radial simd.Radial }

// NewRest returns a function of the distance that is summed over the neighbours within its reach.
func NewRest(radial simd.Radial) *Rest { return &Rest{radial} }

// Cross returns vᵀKw for the rest, with v on the targets and w on the sources.
// Those two may be one, and then v must be w.
func (r *Rest) Cross(
	ctx context.Context, threads int, targets *tree.Tree, v []float64, sources *tree.Tree, w []float64,
) (float64, error) {
	var leaves []*tree.Node
	for id := range targets.Nodes {
		if node := &targets.Nodes[id]; node.Left == 0 {
			leaves = append(leaves, node)
		}
	}
	type scratch struct {
		pairs simd.Pairs
		spans []simd.Span
		rows  [tree.LeafSize]int32
	}
	workers := make([]scratch, threads)
	parts := make([]float64, len(leaves))
	err := par.For(ctx, threads, len(leaves), func(worker, k int) error {
		s, leaf := &workers[worker], leaves[k]
		s.pairs.X, s.pairs.Y = &targets.Points, &sources.Points
		// Sparse targets go one by one, since their leaf's box is far wider than their neighbourhoods.
		group := int32(leaf.Len())
		if leaf.Side() > r.radial.Reach {
			group = 1
		}
		for lo := leaf.Lo; lo < leaf.Hi; lo += group {
			box := leaf.Box
			if group == 1 {
				box = tree.Box{Min: targets.At(lo), Max: targets.At(lo)}
			}
			if sources == targets {
				s.spans = r.laterNeighbours(s.spans[:0], sources, &box, lo, lo+group)
			} else {
				s.spans = r.neighbours(s.spans[:0], sources, &box)
			}
			rows := s.rows[:group]
			for i := range rows {
				rows[i] = lo + int32(i)
			}
			parts[k] += floats.Dot(s.pairs.Sum(&r.radial, rows, s.spans, w, false), v[lo:lo+group])
		}
		return nil
	})
	return floats.SumCompensated(parts), err
}

// neighbours appends the sources within reach of a box.
func (r *Rest) neighbours(spans []simd.Span, sources *tree.Tree, box *tree.Box) []simd.Span {
	sources.Near(box, r.radial.Reach, 0, func(id int32) {
		spans = tree.AddSpan(spans, sources.Nodes[id].Lo, sources.Nodes[id].Hi, 1)
	})
	return spans
}

// laterNeighbours appends a cloud's points lo to hi − 1, which lie in the box, and the later points within reach.
// Those count twice, so that each pair of groups is taken only from its earlier one.
func (r *Rest) laterNeighbours(spans []simd.Span, cloud *tree.Tree, box *tree.Box, lo, hi int32) []simd.Span {
	spans = tree.AddSpan(spans, lo, hi, 1)
	cloud.Near(box, r.radial.Reach, 0, func(id int32) {
		if node := &cloud.Nodes[id]; node.Hi > hi {
			spans = tree.AddSpan(spans, max(node.Lo, hi), node.Hi, 2)
		}
	})
	return spans
}

// RestPrice returns the nanoseconds of the rest for one target that lies as the sources do.
func (c *Cut) RestPrice(sources *tree.Tree) float64 {
	if c.Reach == 0 {
		return 0
	}
	const samples = 32
	var neighbours int
	for k := range samples {
		x := sources.At(int32((2*k + 1) * sources.N / (2 * samples)))
		// A group of targets sees a little further than each.
		sources.Near(&tree.Box{Min: x, Max: x}, 1.1*c.Reach, c.Reach/4, func(id int32) {
			neighbours += sources.Nodes[id].Len()
		})
	}
	return 3*cost.Row + float64(neighbours)/samples*cost.PolynomialPair(3, c.space.Dim)
}
