package split

import (
	"context"
	"math"

	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/sum/method"
)

// collect sums the tiles at the targets, and returns those whose losses are within the tolerance.
// No source's bound has risen by more than so many nats since the links were made.
func (s *sum) collect(ctx context.Context, l *lattice, c *method.Call, rise float64) (method.Rows, error) {
	net := &s.network
	leaves := s.targets.leaves
	growth := math.Exp(rise)
	clear(s.guide.nearMisses)
	served := make([]method.Rows, par.Count(len(leaves), batch))
	err := par.Batches(ctx, s.Threads, len(leaves), batch, func(worker, first, end int) error {
		w := s.workers[worker]
		task := first / batch
		for k := first; k < end; k++ {
			id := leaves[k]
			g := &s.targets.all[id]
			if g.Top == math.Inf(-1) || net.lost[id] == math.Inf(1) { // not wanted, or hopeless
				continue
			}
			sums := w.Collect(l.kernel, &l.Lattice, &s.Targets.Points, g, net.targets.of(id), net.tiles, c.Cost != nil)
			if s.checkLeaf(l, c, k, sums[0][:g.Hi-g.Lo], growth*net.lost[id]) {
				s.report(l, c, g, sums)
				served[task] = served[task].Add(g.Lo, g.Hi)
			}
		}
		return nil
	})
	return method.Join(served), err
}

// checkLeaf reports whether what a leaf's rows have lost is within half the tolerance of their sums.
// It also corrects the leaf's margin for the next call.
func (s *sum) checkLeaf(l *lattice, c *method.Call, leaf int, sums []float64, lost float64) bool {
	// In nats: the next call aims so far clear of failing, and the margin may fall or rise by so much.
	const (
		spare       = 2
		largestFall = 1
		largestRise = 8
	)
	// Where a blur holds thousands of points, the many links that are left out add up to 2 nats more than is usual.
	const nearMiss = 3
	smallest := math.Inf(1)
	for _, sum := range sums {
		if !(sum >= smallest) {
			smallest = sum
		}
	}
	excess := math.Log(2*lost/(l.tol*smallest)) - l.logWeight // of the loss over its allowance, in nats
	if math.IsNaN(excess) {
		return false
	}
	s.guide.nearMisses[leaf] = excess < nearMiss
	if c.Serial == s.kept.serial { // otherwise the links were made for another margin
		margin := &s.guide.margins[leaf]
		*margin = max(*margin+min(max(excess+spare, -largestFall), largestRise), leastMargin)
	}
	excess -= math.Log(tolerance(c) / l.tol) // the links may be finer than this call needs
	// The tiles' range was checked against the estimate, so a row must not lie far below that.
	nearEstimate := smallest > math.Exp(-widestRange/10)
	return excess <= 0 && nearEstimate
}

// report turns a group's sums into its rows' results.
func (s *sum) report(l *lattice, c *method.Call, g *simd.Group, sums *[5][simd.GroupPoints]float64) {
	out := c.Sums[g.Lo:g.Hi]
	simd.Log(out, sums[0][:len(out)])
	for p := range out {
		out[p] += l.logWeight - g.Top
	}
	for a := range l.dim {
		for p, x := range s.Targets.Axis(a)[g.Lo:g.Hi] {
			out[p] -= g.Slope[a] * (x - g.Centre[a])
		}
	}
	if c.Cost == nil {
		return
	}
	// For each pair the nodes lie about the midpoint, with a variance of 1/(8λ) on each axis.
	// So the means of x − y and of its square follow from those of x − u.
	for p := range out {
		i := int(g.Lo) + p
		squared := sums[1][p] / sums[0][p]
		for a := range l.dim {
			offset := s.Targets.Axis(a)[i] - g.Centre[a]
			mean := sums[2+a][p] / sums[0][p]
			squared += offset * (offset + 2*mean)
			if c.Gradient != nil {
				c.Gradient[a*s.Targets.N+i] = 4 * (offset + mean)
			}
		}
		c.Cost[i] = 4*squared - float64(l.dim)/(2*s.Lambda)
	}
}
