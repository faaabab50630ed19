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

// Cross returns vᵀKw for the rest, with v on the targets and w on the sources.
// Those two may be one, and then v must be w.
func (r *Rest) Cross(ctx context.Context, threads int, targets *tree.Tree, v []float64, sources *tree.Tree, w []float64) (float64, error) {
	var leaves []*tree.Node
	for id := range targets.Nodes {
		if node := &targets.Nodes[id]; node.Left == 0 {
			leaves = append(leaves, node)
		}
	}
	type worker struct {
		pairs simd.Pairs
		spans []simd.Span
		rows  [tree.LeafSize]int32
	}
	workers, parts := make([]worker, threads), make([]float64, len(leaves))
	err := par.For(ctx, threads, len(leaves), func(k, task int) error {
		s, leaf := &workers[k], leaves[task]
		s.pairs.X, s.pairs.Y = &targets.Points, &sources.Points
		// Sparse targets would share a box that is far wider than their neighbourhoods.
		group := int32(leaf.Len())
		if leaf.Side() > r.radial.Reach {
			group = 1
		}
		for lo := leaf.Lo; lo < leaf.Hi; lo += group {
			box, rows := leaf.Box, s.rows[:group]
			if group == 1 {
				box = tree.Box{Min: targets.At(lo), Max: targets.At(lo)}
			}
			s.spans = s.spans[:0]
			if sources == targets { // a pair of groups counts twice for the earlier one
				s.spans = tree.AddSpan(s.spans, lo, lo+group, 1)
			}
			sources.Near(&box, r.radial.Reach, 0, func(id int32) {
				if from := &sources.Nodes[id]; sources != targets {
					s.spans = tree.AddSpan(s.spans, from.Lo, from.Hi, 1)
				} else if from.Hi > lo+group {
					s.spans = tree.AddSpan(s.spans, max(from.Lo, lo+group), from.Hi, 2)
				}
			})
			for i := range rows {
				rows[i] = lo + int32(i)
			}
			parts[task] += floats.Dot(s.pairs.Sum(&r.radial, rows, s.spans, w, false), v[lo:lo+group])
		}
		return nil
	})
	return floats.SumCompensated(parts), err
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
		sources.Near(&tree.Box{Min: x, Max: x}, 1.1*c.Reach, c.Reach/4, func(id int32) { neighbours += sources.Nodes[id].Len() })
	}
	return 3*cost.Row + float64(neighbours)/samples*cost.PolynomialPair(3, c.space.Dim)
}
