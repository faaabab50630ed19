package tree

import (
	"math"

	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/radix"
	"github.com/massdist/massdist/internal/simd"
)

// byHalves reports whether points of a dimension are in the order of a k-d tree.
func byHalves(dim int) bool { return !HasBoxes(dim) && dim <= simd.MostAxes }

// sortByHalves sorts items by halving their box across its longest side, again and again.
// A key has a bit for each halving, the first one highest.
func (b *builder) sortByHalves(items []item) {
	if _, _, splits := b.longestSide(items); !splits {
		b.rank(items)
		return
	}
	b.halve(items, 0, 1<<(radix.KeyBits-1), b.threads)
}

// halve sorts items whose keys agree above a bit.
func (b *builder) halve(items []item, key, bit item, threads int) {
	const unordered = 2 // so few points are neighbours in any order
	if len(items) > par.Chunk && b.ctx.Err() != nil {
		return
	}
	if len(items) > unordered && bit > 0 {
		if axis, middle, splits := b.longestSide(items); splits {
			below := b.partition(items, axis, middle)
			par.Do(min(threads, 1+len(items)/par.Chunk),
				func() { b.halve(items[:below], key, bit/2, (threads+1)/2) },
				func() { b.halve(items[below:], key|bit, bit/2, max(threads/2, 1)) })
			return
		}
	}
	for k, it := range items {
		items[k] = key<<32 | item(uint32(it))
	}
}

// longestSide returns the axis on which some items' points spread most, and a place that has some below it
// and the others not. It reports whether there is any.
func (b *builder) longestSide(items []item) (axis int, middle float64, splits bool) {
	var lo, hi [simd.MostAxes]float64
	copy(lo[:], b.point(items[0]))
	hi = lo
	for _, it := range items[1:] {
		for a, x := range b.point(it) {
			lo[a] = min(lo[a], x)
			hi[a] = max(hi[a], x)
		}
	}
	for a := range b.dim {
		if hi[a]-lo[a] > hi[axis]-lo[axis] {
			axis = a
		}
	}
	middle = max(lo[axis]/2+hi[axis]/2, math.Nextafter(lo[axis], hi[axis]))
	return axis, middle, hi[axis] > lo[axis]
}

// partition moves the items below a place on an axis to the front, and counts them.
func (b *builder) partition(items []item, axis int, place float64) (below int) {
	for k, it := range items {
		items[k], items[below] = items[below], it
		if b.point(it)[axis] < place {
			below++
		}
	}
	return below
}
