package boxes

import (
	"cmp"
	"context"
	"math/bits"
	"slices"
)

// Arrange sorts indices of points into k-d order: every run of 2ᵏ that starts
// at a multiple of 2ᵏ is one cell. The result does not depend on the order given.
func Arrange(ctx context.Context, dim int, coords []float64, order []int) error {
	items := make([]item, len(order))
	for k, i := range order {
		items[k].index = i
	}
	err := cloud{dim, coords}.arrange(ctx, items)
	for k, it := range items {
		order[k] = it.index
	}
	return err
}

type cloud struct {
	dim    int
	coords []float64
}

func (c cloud) point(i int) []float64 { return c.coords[i*c.dim:][:c.dim] }

// item is a point, with its coordinate on the axis being split.
type item struct {
	key   float64
	index int
}

func (c cloud) arrange(ctx context.Context, items []item) error {
	if len(items) < 2 {
		return nil
	}
	if len(items) > leaf && ctx.Err() != nil {
		return ctx.Err()
	}
	axis := c.widestAxis(items)
	for k, it := range items {
		items[k].key = c.coords[it.index*c.dim+axis]
	}
	half := 1 << (bits.Len(uint(len(items)-1)) - 1) // the largest power of 2 below their number
	c.divide(items, half)
	if err := c.arrange(ctx, items[:half]); err != nil {
		return err
	}
	return c.arrange(ctx, items[half:])
}

// widestAxis reads the points a few cache lines at a time, as they may have hundreds of axes.
func (c cloud) widestAxis(items []item) (axis int) {
	var widest float64
	var lows, highs [32]float64
	for first := 0; first < c.dim; first += len(lows) {
		n := copy(lows[:], c.coords[items[0].index*c.dim:][first:c.dim])
		lo, hi := lows[:n], highs[:n]
		copy(hi, lo)
		for _, it := range items[1:] {
			for a, x := range c.coords[it.index*c.dim+first:][:n] {
				lo[a], hi[a] = min(lo[a], x), max(hi[a], x)
			}
		}
		for a := range lo {
			width := hi[a] - lo[a]
			if width > widest {
				axis, widest = first+a, width
			}
		}
	}
	return axis
}

// divide puts the k least items first, by Hoare's selection. Should that take
// too many rounds, or few items be left, it sorts.
func (c cloud) divide(items []item, k int) {
	const (
		maxRounds = 64
		fewItems  = 4
	)
	for round := 0; round < maxRounds && len(items) > fewItems; round++ {
		pivot := items[len(items)*5/11] // near the median, if the items are sorted
		lo, hi := 0, len(items)-1
		for lo <= hi {
			for c.less(items[lo], pivot) {
				lo++
			}
			for c.less(pivot, items[hi]) {
				hi--
			}
			if lo <= hi {
				items[lo], items[hi] = items[hi], items[lo]
				lo, hi = lo+1, hi-1
			}
		}
		switch {
		case k <= hi:
			items = items[:hi+1]
		case k > lo:
			items = items[lo:]
			k -= lo
		default:
			return
		}
	}
	slices.SortFunc(items, c.compare)
}

func (c cloud) less(a, b item) bool { return a.key < b.key || a.key == b.key && c.compare(a, b) < 0 }

// compare orders items by their keys. Ties go by all coordinates, and then by index.
func (c cloud) compare(a, b item) int {
	if a.key != b.key {
		return cmp.Compare(a.key, b.key)
	}
	return cmp.Or(slices.Compare(c.point(a.index), c.point(b.index)), a.index-b.index)
}
