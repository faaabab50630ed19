package fourier

import (
	"context"
	"sort"

	"github.com/massdist/massdist/internal/mixture"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/tree"
)

// blockSize is the most targets that share one search for neighbours.
const blockSize = 2 * tree.LeafSize

// nearField sums what the patches leave, over neighbours that it finds anew
// each time: a list of pairs would outgrow the points.
type nearField struct {
	blocks  []state
	rests   map[int]*simd.Radial // by cut
	regions []region             // in the order of the targets
}

// region is a run of targets that stop at the same cut.
type region struct {
	lo, hi int32
	cut    int
}

// add must be called in the order of the targets.
func (f *nearField) add(ladder *mixture.Ladder, targets *tree.Tree, id int32, cut int) {
	node := &targets.Nodes[id]
	if node.Left != 0 && node.Len() > blockSize {
		f.add(ladder, targets, node.Left, cut)
		f.add(ladder, targets, node.Left+1, cut)
		return
	}
	if f.rests[cut] == nil {
		rest := ladder.Rest(cut)
		f.rests[cut] = &rest
	}
	f.blocks = append(f.blocks, state{id, cut})
	last := len(f.regions) - 1
	if last >= 0 && f.regions[last].hi == node.Lo && f.regions[last].cut == cut {
		f.regions[last].hi = node.Hi
	} else {
		f.regions = append(f.regions, region{node.Lo, node.Hi, cut})
	}
}

// addNear adds the near field to dst, which for a slope has a run of targets for each axis.
func (s *linear) addNear(ctx context.Context, dst, w []float64) error {
	f := &s.near
	// Many small blocks make one task; blocks that see most sources make one each.
	batch := max(1, min(16, 1<<17/s.Sources.N, len(f.blocks)/64))
	if len(s.waves) > 0 {
		batch = 4
	}
	return par.Batches(ctx, len(s.team), len(f.blocks), batch, func(worker, lo, hi int) error {
		scratch := s.scratch[worker]
		for _, b := range f.blocks[lo:hi] {
			node := &s.Targets.Nodes[b.node]
			rest := f.rests[b.cut]
			spans := scratch.spans[:0]
			s.Sources.Near(&node.Box, rest.Reach, 0, func(id int32) {
				from := &s.Sources.Nodes[id]
				spans = tree.AddSpan(spans, from.Lo, from.Hi, 1)
			})
			scratch.spans = spans
			if s.Form {
				scratch.halved = f.halve(scratch.halved[:0], spans, node, b.cut)
				spans = scratch.halved
			}
			rows := scratch.rows[:node.Len()]
			for k := range rows {
				rows[k] = node.Lo + int32(k)
			}
			sums := scratch.pairs.Sum(rest, rows, spans, w, s.Slope)
			width := len(sums) / len(rows)
			for k, i := range rows {
				for a, sum := range sums[k*width : (k+1)*width] {
					dst[a*s.Targets.N+int(i)] += sum
				}
			}
		}
		return nil
	})
}

// halve uses the symmetry of a quadratic form: between blocks at the same cut,
// the earlier one counts a pair twice and the later one not at all.
func (f *nearField) halve(dst, spans []simd.Span, block *tree.Node, cut int) []simd.Span {
	add := func(lo, hi, times int32) {
		if lo < hi {
			dst = tree.AddSpan(dst, lo, hi, times)
		}
	}
	for _, span := range spans {
		at := span.Lo
		first := sort.Search(len(f.regions), func(r int) bool { return f.regions[r].hi > at })
		for _, r := range f.regions[first:] {
			if r.lo >= span.Hi {
				break
			}
			if r.cut == cut {
				lo, hi := max(at, r.lo), min(span.Hi, r.hi)
				add(at, lo, 1)
				add(max(lo, block.Lo), min(hi, block.Hi), 1)
				add(max(lo, block.Hi), hi, 2)
				at = hi
			}
		}
		add(at, span.Hi, 1)
	}
	return dst
}
