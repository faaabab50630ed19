package split

import (
	"context"
	"math"

	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/sum/method"
)

// collect sums the tiles at the targets, and returns those whose losses are within the tolerance.
func (s *sum) collect(ctx context.Context, l *lattice, c *method.Call) (method.Rows, error) {
	w, leaves := &s.weave, s.targets.leaves
	served := make([]method.Rows, (len(leaves)+batch-1)/batch)
	err := par.For(ctx, s.Threads, len(served), func(worker, task int) error {
		for k := task * batch; k < min(len(leaves), (task+1)*batch); k++ {
			id := leaves[k]
			g := &s.targets.all[id]
			if g.Top == math.Inf(-1) || w.lost[id] == math.Inf(1) {
				continue
			}
			sums := s.workers[worker].Collect(l.kernel, &l.Lattice, &s.Targets.Points, g, w.targets.of(id), w.tiles, c.Cost != nil)
			if s.judge(l, k, sums[0][:g.Hi-g.Lo], w.lost[id]) {
				s.report(l, c, g, sums)
				served[task] = served[task].Add(g.Lo, g.Hi)
			}
		}
		return nil
	})
	return method.Join(served), err
}

// judge reports whether a leaf's rows can bear their loss, and corrects its estimate for the next call.
func (s *sum) judge(l *lattice, leaf int, sums []float64, lost float64) bool {
	// The next call aims so many nats clear of failing, and moves by at most maxMove.
	const spare, maxMove = 2, 8
	smallest := math.Inf(1)
	for _, sum := range sums {
		if !(sum >= smallest) {
			smallest = sum
		}
	}
	short := math.Log(2*lost/(l.tol*smallest)) - l.logWeight
	if math.IsNaN(short) {
		return false
	}
	lower := &s.guide.lower[leaf]
	*lower = max(*lower+min(max(short+spare, -1), maxMove), leastLower)
	return short <= 0 && smallest > math.Exp(-widestRange/10)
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
	// For each pair the nodes lie about the midpoint, with a variance of 1/(8λ) on each axis.
	for p := 0; c.Cost != nil && p < len(out); p++ {
		i, squared := int(g.Lo)+p, sums[1][p]/sums[0][p]
		for a := range l.dim {
			offset, mean := s.Targets.Axis(a)[i]-g.Centre[a], sums[2+a][p]/sums[0][p]
			if squared += offset * (offset + 2*mean); c.Gradient != nil {
				c.Gradient[a*s.Targets.N+i] = 4 * (offset + mean)
			}
		}
		c.Cost[i] = 4*squared - float64(l.dim)/(2*s.Lambda)
	}
}
