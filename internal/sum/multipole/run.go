package multipole

import (
	"context"
	"math"

	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/sum/method"
)

// run sums the plan, and returns the rows whose sums are too small for its bound.
func (w *worker) run(ctx context.Context, region *simd.Ball) (left method.Rows, err error) {
	n := int(region.Hi - region.Lo)
	w.sums = append(w.sums[:0], make([]float64, n)...)
	w.costs = append(w.costs[:0], make([]float64, n)...)
	var last step
	// A leaf's step follows those of all nodes above it, so its series are complete by then.
	for _, step := range w.steps {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		b := &w.balls[step.node]
		lo, hi := b.Lo-region.Lo, b.Hi-region.Lo
		sums, costs := w.sums[lo:hi], w.costs[lo:hi]
		if step.far > last.far {
			far := w.byOrder(w.far[last.far:step.far])
			w.kernel.AddSeries(sums, &w.Targets.Points, b, far, &w.moments, false)
			if w.call.Cost != nil {
				w.kernel.AddSeries(costs, &w.Targets.Points, b, far, &w.moments, true)
			}
		}
		if w.Targets.Nodes[step.node].Left == 0 {
			w.sumPairs(b, w.near[last.near:step.near])
			left = w.finishLeaf(left, b, sums, costs, step.bound)
		}
		last = step
	}
	return left, nil
}

// finishLeaf adds the pairs in the block to the series of a leaf's rows, and writes the results of the rows for
// which the bound on the error is small enough. It appends the others to left.
func (w *worker) finishLeaf(left method.Rows, b *simd.Ball, sums, costs []float64, bound float64) method.Rows {
	c := w.call
	c.Rows.Within(b.Lo, b.Hi, func(lo, hi int32) {
		for i := lo; i < hi; i++ {
			r := i - b.Lo
			sum := sums[r] + w.block.Sums[0][r]
			accurate := bound < boundShare*c.Tol*sum // false for NaN
			if !accurate {
				left = left.Add(i, i+1)
				continue
			}
			c.Sums[i] = w.floor + math.Log(sum)
			if c.Cost != nil {
				c.Cost[i] = (costs[r]/w.Lambda + w.block.Sums[1][r]) / sum
			}
		}
	})
	return left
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
		w.block.X[0][r], w.block.X[1][r], w.block.X[2][r] = x[0], x[1], x[2]
		w.block.Floor[r] = w.floor
	}
	w.kernel.Sum(&w.sources, &w.block, w.list, w.call.Cost != nil)
}

// byOrder returns some clusters sorted by the order of their series, the highest first. It is a counting sort.
func (w *worker) byOrder(far []simd.Remote) []simd.Remote {
	var at [lastPower]int
	for k := range far {
		at[far[k].Order]++
	}
	start := 0
	for order := len(at) - 1; order >= 0; order-- {
		count := at[order]
		at[order] = start
		start += count
	}
	w.sorted = append(w.sorted[:0], far...)
	for k := range far {
		w.sorted[at[far[k].Order]] = far[k]
		at[far[k].Order]++
	}
	return w.sorted
}
