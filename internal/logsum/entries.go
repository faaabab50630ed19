package logsum

import (
	"context"
	"math"

	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/tree"
)

// Above visits every pair whose exponent f[j] − λ‖xᵢ − yⱼ‖ʳ is at least floors[i].
func (s *Sum) Above(ctx context.Context, f, floors []float64, visit func(i, j int32) error) error {
	s.f, s.fitted = f, false
	s.fitPlanes()
	w := s.workers[0]
	for _, rows := range s.group(nil, 0, appendRows(nil, s.targets.Root())) {
		p := s.newPruner(rows)
		p.floor = math.Inf(1)
		for _, i := range rows {
			p.floor = min(p.floor, floors[i]-dot(p.slope, minus(s.targets.At(i), p.centre)))
		}
		w.spans = p.candidates(w.spans[:0], 0)
		for _, i := range rows {
			if err := ctx.Err(); err != nil {
				return err
			}
			for _, span := range w.spans {
				for j := span.Lo; j < span.Hi; j++ {
					if s.exponent(i, j) >= floors[i] {
						if err := visit(i, j); err != nil {
							return err
						}
					}
				}
			}
		}
	}
	return nil
}

// candidates appends the leaves that may hold an exponent above the floor.
func (p *pruner) candidates(spans []simd.Span, id int32) []simd.Span {
	switch n := &p.sources.Nodes[id]; {
	case p.bound(id) < p.floor-0.01: // the margin is for rounding
		return spans
	case n.Left == 0:
		return tree.AddSpan(spans, n.Lo, n.Hi, 1)
	default:
		return p.candidates(p.candidates(spans, n.Left), n.Left+1)
	}
}
