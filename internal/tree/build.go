package tree

import (
	"context"
	"math"
	"math/bits"
	"slices"
	"sort"

	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/simd"
)

// MinSide is the finest lattice: a coordinate divided by it stays finite.
const MinSide = 1e-140

// An item is a sort key in the high half, and an input point in the low half.
type item = uint64

const keyBits = 30

type builder struct {
	input
	ctx          context.Context
	threads, dim int
	items, spare []item
	nodes        []Node
}

// New sorts the row-major points of coords, followed by those of more, which
// may be nil. There must be at least one, and all must be finite.
func New(ctx context.Context, threads, dim int, coords, more []float64) (*Tree, error) {
	n := (len(coords) + len(more)) / dim
	b := &builder{
		input: newInput(dim, coords, more), ctx: ctx, threads: threads, dim: dim,
		items: memory.Make[item](n), spare: memory.Make[item](n), nodes: memory.Make[Node](1 + n/9)[:1],
	}
	par.Range(threads, n, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			b.items[i] = item(i)
		}
	})
	b.sort(0, n)
	b.grow(0, 0, n)
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	t := b.finish()
	return t, ctx.Err()
}

// Pair returns the trees of two sets of row-major points, or one tree twice if they are the same slice.
func Pair(ctx context.Context, threads, dim int, a, b []float64) (_, _ *Tree, err error) {
	trees, parts := [2]*Tree{}, [][]float64{a, b}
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
	if hi-lo <= LeafSize {
		return
	}
	if varying() == 0 { // a cluster finer than the keys
		if b.sort(lo, hi); varying() == 0 {
			return // one point, many times over
		}
	}
	bit := item(1) << (31 + bits.Len64(varying()))
	mid := lo + sort.Search(hi-lo, func(k int) bool { return b.items[lo+k]&bit != 0 })
	left := len(b.nodes)
	b.nodes[id].Left = int32(left)
	b.nodes = append(b.nodes, Node{}, Node{})
	b.grow(left, lo, mid)
	b.grow(left+1, mid, hi)
}

// sort gives items lo to hi − 1 keys within their own box, and sorts them.
func (b *builder) sort(lo, hi int) {
	if b.ctx.Err() != nil {
		return
	}
	items, axes := b.items[lo:hi], min(b.dim, 3)
	box := Empty()
	for _, part := range par.Map(b.threads, len(items), func(_, lo, hi int) Box { return b.bound(items[lo:hi]) }) {
		box.Join(&part)
	}
	if box.Side() < MinSide {
		b.rank(items)
		return
	}
	// The box fits two cells of this side on each axis, and often one.
	side := 2 * PowerOfTwo(box.Side())
	origin, span := Corner(box.Min, side), side
	if origin != Corner(box.Max, side) {
		span = 2 * side
	}
	scale := float64(int(1)<<(keyBits/axes)) / span
	par.Range(b.threads, len(items), func(lo, hi int) {
		for k := lo; k < hi; k++ {
			var key item
			for a, x := range b.point(items[k])[:axes] {
				key = key<<1 | spread(item(int64(math.Floor(x*scale)-origin[a]*scale)), axes)
			}
			items[k] = key<<32 | item(uint32(items[k]))
		}
	})
	radixSort(b.threads, items, b.spare[lo:hi])
}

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

// repeat marks an item whose point is that of the item before it.
const repeat = 1 << 63

// markRepeats finishes a leaf's order, and counts its distinct points.
func (b *builder) markRepeats(items []item) (distinct int32) {
	distinct = int32(len(items))
	for lo, hi := 0, 1; lo < len(items); lo, hi = hi, hi+1 {
		for hi < len(items) && (items[hi]^items[lo])>>32 == 0 {
			hi++
		}
		if hi-lo > 1 {
			slices.SortFunc(items[lo:hi], b.compare)
		}
		for k := lo + 1; k < hi; k++ {
			if b.compare(items[k-1], items[k]) == 0 {
				items[k] |= repeat
				distinct--
			}
		}
	}
	return distinct
}

// finish drops the repeats, copies the points in order, and bounds the nodes.
func (b *builder) finish() *Tree {
	t := &Tree{Nodes: b.nodes, Index: memory.Make[int32](len(b.items))}
	var leaves []int32
	t.Leaves(0, func(id int32) { leaves = append(leaves, id) })
	eachLeaf := func(visit func(k int, n *Node)) {
		const batch = 256
		_ = par.For(b.ctx, b.threads, (len(leaves)+batch-1)/batch, func(_, i int) error { // New reports a cancellation
			for k := i * batch; k < min(len(leaves), (i+1)*batch); k++ {
				visit(k, &t.Nodes[leaves[k]])
			}
			return nil
		})
	}
	start := make([]int32, len(leaves)+1)
	eachLeaf(func(k int, n *Node) { start[k+1] = b.markRepeats(b.items[n.Lo:n.Hi]) })
	for k := range leaves {
		start[k+1] += start[k]
	}
	count := int(start[len(leaves)])
	t.Points, t.first = simd.Points{Dim: b.dim, N: count, Coords: memory.Floats(b.dim * count)}, memory.Make[int32](count)
	t.repeats = make([]int32, len(b.items)-count)
	eachLeaf(func(k int, n *Node) {
		at, repeats := start[k]-1, t.repeats[n.Lo-start[k]:]
		for _, it := range b.items[n.Lo:n.Hi] {
			if it&repeat != 0 {
				repeats[0], repeats = int32(uint32(it)), repeats[1:]
			} else {
				at++
				t.first[at] = int32(uint32(it))
			}
			t.Index[uint32(it)] = at
		}
		n.Lo, n.Hi = start[k], start[k+1]
	})
	if b.ctx.Err() != nil {
		return nil
	}
	par.Range(b.threads, count, func(lo, hi int) {
		for a := range b.dim {
			b.fetch(t.Axis(a)[lo:hi], t.first[lo:hi], a)
		}
	})
	eachLeaf(func(_ int, n *Node) {
		for a := range min(b.dim, 3) {
			n.Min[a], n.Max[a] = extremes(t.Axis(a)[n.Lo:n.Hi])
		}
	})
	for id := len(t.Nodes) - 1; id >= 0; id-- {
		if n := &t.Nodes[id]; n.Left != 0 {
			left, right := &t.Nodes[n.Left], &t.Nodes[n.Left+1]
			n.Box, n.Lo, n.Hi = left.Box, left.Lo, right.Hi
			n.Join(&right.Box)
		}
	}
	return t
}

func extremes(x []float64) (lo, hi float64) {
	lo, hi = x[0], x[0]
	for _, v := range x[1:] {
		lo, hi = min(lo, v), max(hi, v)
	}
	return lo, hi
}
