package tree

import (
	"context"
	"math"
	"math/bits"
	"slices"

	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/radix"
)

// MinSide is the finest lattice: a coordinate divided by it stays finite.
const MinSide = 1e-140

// An item is a sort key in the high half, and an input point in the low half.
type item = radix.Item

// builder holds what is needed only while a tree is made.
type builder struct {
	input
	ctx          context.Context
	threads      int
	items, spare []item
	nodes        []Node
	leaves       []int32 // in order
}

// New sorts the row-major points of coords, followed by those of more, which
// may be nil. There must be at least one, and all must be finite.
func New(ctx context.Context, threads, dim int, coords, more []float64) (*Tree, error) {
	n := (len(coords) + len(more)) / dim
	if n <= par.Chunk {
		threads = 1
	}
	b := &builder{input: newInput(dim, coords, more), ctx: ctx, threads: threads}
	// Allocating clears memory on one thread, so it runs beside other such work.
	par.Do(threads, func() { b.items = memory.Make[item](n) }, func() { b.spare = memory.Make[item](n) })
	par.Range(threads, n, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			b.items[i] = item(i)
		}
	})
	b.sort(0, n)
	t := &Tree{}
	par.Do(threads, func() {
		// This is room for leaves of 18 points on average. Emptier ones make the lists grow.
		b.nodes = memory.Make[Node](1 + n/9)[:1]
		b.leaves = make([]int32, 0, 1+n/18)
		b.grow(0, 0, n)
	}, func() {
		t.Index = memory.Make[int32](n)
		t.first = memory.Make[int32](n)
	})
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	b.finish(t)
	return t, ctx.Err()
}

// Pair returns the trees of two sets of row-major points, or one tree twice if they are the same slice.
func Pair(ctx context.Context, threads, dim int, a, b []float64) (_, _ *Tree, err error) {
	var trees [2]*Tree
	parts := [][]float64{a, b}
	if len(a) == len(b) && &a[0] == &b[0] {
		parts = parts[:1]
	}
	// Side by side, since parts of a build are serial.
	err = par.For(ctx, threads, len(parts), func(_, i int) (err error) {
		trees[i], err = New(ctx, threads, dim, parts[i], nil)
		return err
	})
	return trees[0], trees[len(parts)-1], err
}

func (b *builder) point(it item) []float64 { return b.row(int32(uint32(it))) }

// grow makes node id of the sorted items lo to hi − 1, split at the highest key bit that varies.
func (b *builder) grow(id, lo, hi int) {
	b.nodes[id] = Node{Lo: int32(lo), Hi: int32(hi)}
	varying := func() item { return (b.items[lo] ^ b.items[hi-1]) >> 32 }
	if hi-lo > LeafSize && varying() == 0 { // a cluster finer than the keys
		b.sort(lo, hi)
	}
	if hi-lo <= LeafSize || varying() == 0 { // few points, or one many times over
		b.leaves = append(b.leaves, int32(id))
		return
	}
	// A binary search without branches, for the first item that has the bit.
	shift := 31 + bits.Len64(varying())
	mid := lo
	for n := hi - lo; n > 1; n -= n / 2 {
		mid += n / 2 * int(^b.items[mid+n/2]>>shift&1)
	}
	mid++
	left := len(b.nodes)
	b.nodes[id].Left = int32(left)
	b.nodes = append(b.nodes, Node{}, Node{})
	b.grow(left, lo, mid)
	b.grow(left+1, mid, hi)
}

// sort gives items lo to hi − 1 their keys within their own box, and sorts them.
func (b *builder) sort(lo, hi int) {
	if b.ctx.Err() != nil {
		return
	}
	items := b.items[lo:hi]
	if byHalves(b.dim) {
		b.sortByHalves(items)
		return
	}
	axes := min(b.dim, 3)
	parts := par.Map(b.threads, len(items), func(_, lo, hi int) Box { return b.bound(items[lo:hi]) })
	box := Empty()
	for _, part := range parts {
		box.Join(&part)
	}
	if box.Side() < MinSide {
		b.rank(items)
		return
	}
	// The box fits two cells of this side on each axis, and often one.
	side := 2 * PowerOfTwo(box.Side())
	origin := Corner(box.Min, side)
	span := side
	if origin != Corner(box.Max, side) {
		span = 2 * side
	}
	scale := float64(int(1)<<(radix.KeyBits/axes)) / span
	par.Range(b.threads, len(items), func(lo, hi int) {
		for k := lo; k < hi; k++ {
			var key item
			for a, x := range b.point(items[k])[:axes] {
				cell := item(int64(math.Floor(x*scale) - origin[a]*scale))
				key = key<<1 | spread(cell, axes)
			}
			items[k] = key<<32 | item(uint32(items[k]))
		}
	})
	radix.Sort(b.threads, items, b.spare[lo:hi])
}

// bound returns the box around some items' points.
func (b *builder) bound(items []item) Box {
	var box Box
	for a := range min(b.dim, 3) {
		lo, hi := math.Inf(1), math.Inf(-1)
		for _, it := range items {
			x := b.point(it)[a]
			if x < lo {
				lo = x
			}
			if x > hi {
				hi = x
			}
		}
		box.Min[a], box.Max[a] = lo, hi
	}
	return box
}

// spread moves the bits of x apart, so that those of so many axes interleave.
func spread(x item, axes int) item {
	switch axes {
	case 2:
		x = (x | x<<8) & 0x00ff00ff
		x = (x | x<<4) & 0x0f0f0f0f
		x = (x | x<<2) & 0x33333333
		return (x | x<<1) & 0x55555555
	case 3:
		x = (x | x<<16) & 0x030000ff
		x = (x | x<<8) & 0x0300f00f
		x = (x | x<<4) & 0x030c30c3
		return (x | x<<2) & 0x09249249
	}
	return x
}

func (b *builder) compare(p, q item) int { return slices.Compare(b.point(p), b.point(q)) }

// rank sorts items that no lattice separates by all their coordinates, and keys them by rank.
func (b *builder) rank(items []item) {
	slices.SortFunc(items, b.compare)
	var key item
	for k, it := range items {
		if k > 0 && b.compare(items[k-1], it) != 0 {
			key++
		}
		items[k] = key<<32 | item(uint32(it))
	}
}
