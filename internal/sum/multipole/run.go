package multipole

import (
	"context"
	"math"

	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/sum/method"
)

// run sums the plan, and returns the rows whose sums are too small for its bound.
func (w *worker) run(ctx context.Context, region *simd.Ball) (left method.Rows, err error) {
	c, n := w.call, int(region.Hi-region.Lo)
	w.sums, w.costs = append(w.sums[:0], make([]float64, n)...), append(w.costs[:0], make([]float64, n)...)
	var last step
	for _, step := range w.steps {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		b := &w.balls[step.node]
		sums, costs := w.sums[b.Lo-region.Lo:b.Hi-region.Lo], w.costs[b.Lo-region.Lo:b.Hi-region.Lo]
		if far := w.far[last.far:step.far]; len(far) > 0 {
			far = w.byOrder(far)
			if w.kernel.AddSeries(sums, &w.Targets.Points, b, far, &w.moments, false); c.Cost != nil {
				w.kernel.AddSeries(costs, &w.Targets.Points, b, far, &w.moments, true)
			}
		}
		if w.Targets.Nodes[step.node].Left == 0 {
			w.sumPairs(b, w.near[last.near:step.near])
			c.Rows.Within(b.Lo, b.Hi, func(lo, hi int32) {
				for i := lo; i < hi; i++ {
					sum := sums[i-b.Lo] + w.block.Sums[0][i-b.Lo]
					if !(step.bound < spent*c.Tol*sum) {
						left = left.Add(i, i+1)
						continue
					}
					if c.Sums[i] = w.floor + math.Log(sum); c.Cost != nil {
						c.Cost[i] = (costs[i-b.Lo]/w.Lambda + w.block.Sums[1][i-b.Lo]) / sum
					}
				}
			})
		}
		last = step
	}
	return left, nil
}

// sumPairs leaves in the block the sums of a leaf's rows over some clusters.
func (w *worker) sumPairs(b *simd.Ball, near []int32) {
	w.list = w.list[:0]
	for _, id := range near {
		c := &w.clusters[id]
		for j := c.Lo; j < c.Hi; j++ {
			w.list = append(w.list, j)
		}
	}
	w.block.Rows = b.Hi - b.Lo
	for r := range int32(simd.BlockRows) {
		x := w.Targets.At(min(b.Lo+r, b.Hi-1))
		w.block.X[0][r], w.block.X[1][r], w.block.X[2][r], w.block.Floor[r] = x[0], x[1], x[2], w.floor
	}
	w.kernel.Sum(&w.sources, &w.block, w.list, w.call.Cost != nil)
}

// byOrder returns some clusters in falling order of their series.
func (w *worker) byOrder(far []simd.Remote) []simd.Remote {
	var at [tabled]int
	for k := range far {
		at[far[k].Order]++
	}
	for order, start := len(at)-1, 0; order >= 0; order-- {
		at[order], start = start, start+at[order]
	}
	w.sorted = append(w.sorted[:0], far...)
	for k := range far {
		w.sorted[at[far[k].Order]] = far[k]
		at[far[k].Order]++
	}
	return w.sorted
}
