package logsum

import (
	"context"
	"math"
	"slices"

	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/tree"
)

// worker is one goroutine's scratch space.
type worker struct {
	pairs simd.Pairs
	spans []simd.Span
	terms []float64
}

// exact sums the rows, which are in order, over the sources that matter to them.
func (s *Sum) exact(ctx context.Context, out Rows, rows []int32) error {
	if len(rows) == 0 {
		return ctx.Err()
	}
	if !s.unpruned() {
		s.fitPlanes()
	}
	groups, threads := s.group(nil, 0, rows), s.o.Threads
	if len(rows)*s.sources.N < 20_000 {
		threads = 1 // waking another would take longer
	}
	return par.For(ctx, threads, len(groups), func(worker, g int) error {
		results := s.sumGroup(s.workers[worker], groups[g], s.gibbs, out.Cost != nil)
		width := len(results) / len(groups[g])
		for k, i := range groups[g] {
			out.Log[i] = results[k*width]
			if out.Cost != nil {
				out.Cost[i] = results[k*width+1]
			}
			for a := 0; out.Gradient != nil && a < s.targets.Dim; a++ {
				out.Gradient[a*s.targets.N+int(i)] = results[k*width+2+a]
			}
		}
		return nil
	})
}

// group cuts rows into those of each leaf.
func (s *Sum) group(groups [][]int32, id int32, rows []int32) [][]int32 {
	left := s.targets.Nodes[id].Left
	switch {
	case len(rows) == 0:
		return groups
	case left == 0 || len(rows) == 1:
		return append(groups, rows)
	}
	mid, _ := slices.BinarySearch(rows, s.targets.Nodes[left].Hi)
	return s.group(s.group(groups, left, rows[:mid]), left+1, rows[mid:])
}

// sumGroup returns simd's results for rows that lie close together.
func (s *Sum) sumGroup(w *worker, rows []int32, k simd.Gibbs, moments bool) []float64 {
	if s.unpruned() {
		w.spans = tree.AddSpan(w.spans[:0], 0, int32(s.sources.N), 1)
		return w.pairs.LogSum(k, rows, w.spans, s.f, moments)
	}
	p := s.newPruner(rows)
	allowed := math.Log(k.Tol / 2)
	k.Tol /= 2
	// Rows are mostly far above their floor, so cut boldly and check afterwards.
	for cut := allowed - 1; ; {
		w.spans = p.prune(w.spans[:0], cut)
		results := w.pairs.LogSum(k, rows, w.spans, s.f, moments)
		margin := math.Inf(1)
		for r, i := range rows {
			margin = min(margin, results[r*len(results)/len(rows)]-p.floor-dot(p.slope, minus(s.targets.At(i), p.centre)))
		}
		excess := math.Log(p.dropped) + cut - margin - allowed
		if p.dropped == 0 || excess <= 0 {
			return results
		}
		if cut -= excess + 3; math.IsNaN(cut) {
			cut = math.Inf(-1)
		}
	}
}

// rowCost estimates the nanoseconds that row i takes as part of its leaf.
func (s *Sum) rowCost(w *worker, i int32) float64 {
	leaf := s.targets.Root()
	for leaf.Left != 0 {
		if left := leaf.Left; i < s.targets.Nodes[left].Hi {
			leaf = &s.targets.Nodes[left]
		} else {
			leaf = &s.targets.Nodes[left+1]
		}
	}
	p := s.newPruner(appendRows(nil, leaf))
	w.spans = p.prune(w.spans[:0], math.Log(s.gibbs.Tol)-2)
	pairs := 100
	for _, span := range w.spans {
		pairs += int(span.Hi - span.Lo)
	}
	if s.gibbs.R == 2 {
		return 1.4 * float64(pairs)
	}
	return 2.2 * float64(pairs)
}
