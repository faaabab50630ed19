package cut

import (
	"math"

	"github.com/massdist/massdist/internal/simd"
)

// cellShare is the part of a band's tolerance that is for interpolation.
const cellShare = 0.5

// cellErrors has the error of Chebyshev interpolation on an interval, for each number of nodes.
type cellErrors [simd.MaxOrder + 1]float64

// WidestCell returns a side above which no order can interpolate the band.
func (b *Band) WidestCell() float64 {
	if b.Rate > 0 {
		return 8 / b.Rate
	}
	// At half a node for each radian there would be only π to a wave, which is the limit for high orders.
	return 2 * simd.MaxOrder / b.Freq
}

// Order returns how many Chebyshev nodes a cell needs on each axis, which may be more than there can be.
// It holds for any band that ends at the same cut. Like the ladder, it is for one goroutine at a time.
func (b *Band) Order(side float64) int {
	allowed := cellShare * b.Tol / float64(2*b.Dim) // for each axis of both sides
	order := simd.MinOrder
	for order <= simd.MaxOrder && !(b.cellError(order, side) <= allowed) {
		order++
	}
	return order
}

// cellError returns the error of interpolation on one axis.
func (b *Band) cellError(order int, side float64) (worst float64) {
	if b.Rate > 0 {
		return b.gaussianCellError(order, side)
	}
	// The band may start at any coarser cut. One of half the frequency errs 2^order times less.
	for c := b.upper; c.coarser != nil && c.fitFreq() > 0.6*b.upper.fitFreq(); c = c.coarser {
		if c.cellErrors[side] == nil {
			c.cellErrors[side] = c.probeCells(side, b.Horizon)
		}
		worst = max(worst, c.cellErrors[side][order])
	}
	return worst
}

// fitFreq returns the frequency that the smooth part has near the core.
func (c *level) fitFreq() float64 { return float64(c.product) / c.core }

// probeCells measures the errors on intervals around the core. The shells bound them further out.
func (c *level) probeCells(side, horizon float64) *cellErrors {
	var worst cellErrors
	half := side / 2
	step := max(half/2, c.core/4)
	end := min(max(watched*c.core+step, 2*side), horizon-half)
	// The errors are largest near the origin, and change ever more slowly away from it.
	for centre := 0.0; centre == 0 || centre < end; centre += max(step, min(centre/2, half+c.core/4)) {
		series := c.lowPart.series(centre/c.core, half/c.core)
		for k := range series {
			series[k] = max(math.Abs(series[k])-probeNoise*c.peak, 0)
		}
		for order := range worst {
			// Each later term also folds back onto an earlier one.
			worst[order] = max(worst[order], series[order]+2*(series[order+1]+series[order+2]+series[order+3]))
		}
	}
	for _, s := range c.shells {
		if s.inner <= side { // the probes have covered it
			continue
		}
		for order := range worst {
			worst[order] = max(worst[order], s.cellError(order, side))
		}
	}
	return &worst
}
