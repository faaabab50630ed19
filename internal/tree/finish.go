package tree

import (
	"slices"

	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/simd"
)

// repeat marks an item whose point is that of the item before it.
const repeat = 1 << 63

// markRepeats finishes a leaf's order, and counts its distinct points.
func (b *builder) markRepeats(items []item) (distinct int32) {
	distinct = int32(len(items))
	// Only points with equal keys can be equal. Each run of those, lo to hi − 1, is sorted by coordinates.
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
func (b *builder) finish(t *Tree) {
	t.Nodes = b.nodes
	start := make([]int32, len(b.leaves)+1) // the sorted position of each leaf's first point
	b.eachLeaf(func(k int, n *Node) { start[k+1] = b.markRepeats(b.items[n.Lo:n.Hi]) })
	for k := range b.leaves {
		start[k+1] += start[k]
	}
	count := int(start[len(b.leaves)])
	t.Points = simd.Points{Dim: b.dim, N: count}
	t.repeats = t.first[count:]
	t.first = t.first[:count]

	place := func(k int, n *Node) {
		t.place(b.items[n.Lo:n.Hi], start[k], t.repeats[n.Lo-start[k]:])
		n.Lo, n.Hi = start[k], start[k+1]
	}
	par.Do(b.threads, func() { b.eachLeaf(place) }, func() { t.Coords = memory.Floats(b.dim * count) })
	if b.ctx.Err() != nil {
		return
	}
	par.Range(b.threads, count, func(lo, hi int) { b.copyPoints(t, lo, hi) })
	t.encloseAll(b.threads)
	if len(t.repeats) > 0 {
		t.prune()
	}
}

// eachLeaf visits the leaves on all threads, each with its number in sorted order.
func (b *builder) eachLeaf(visit func(k int, n *Node)) {
	const batch = 256 // leaves to a task
	// The only error is a cancellation, which New reports.
	_ = par.Batches(b.ctx, b.threads, len(b.leaves), batch, func(_, lo, hi int) error {
		for k := lo; k < hi; k++ {
			visit(k, &b.nodes[b.leaves[k]])
		}
		return nil
	})
}

// place gives a leaf's distinct items the sorted positions from start on, and lists the others in repeats.
func (t *Tree) place(items []item, start int32, repeats []int32) {
	at := start - 1
	for _, it := range items {
		point := int32(uint32(it))
		if it&repeat != 0 {
			repeats[0] = point
			repeats = repeats[1:]
		} else {
			at++
			t.first[at] = point
		}
		t.Index[point] = at
	}
}

// copyPoints fills in the coordinates at the sorted positions lo to hi − 1.
func (b *builder) copyPoints(t *Tree, lo, hi int) {
	if b.dim > cacheLine {
		for ; lo+cacheLine <= hi; lo += cacheLine {
			b.transpose(t.Coords[lo:], t.N, (*[cacheLine]int32)(t.first[lo:]))
		}
	}
	for a := range b.dim {
		b.fetch(t.Axis(a)[lo:hi], t.first[lo:hi], a)
	}
}

// prune makes a leaf of every node that only its repeats made too large for one.
// A photograph's colours would otherwise have two or three points to a leaf.
func (t *Tree) prune() {
	kept := []Node{*t.Root()}
	for id := 0; id < len(kept); id++ {
		left := kept[id].Left
		kept[id].Left = 0
		if left != 0 && kept[id].Len() > LeafSize {
			kept[id].Left = int32(len(kept))
			kept = append(kept, t.Nodes[left:left+2]...)
		}
	}
	t.Nodes = kept
}

// encloseAll gives small subtrees to the threads, and then joins the few nodes above them.
func (t *Tree) encloseAll(threads int) {
	var above, subtrees []*Node
	for queue := []*Node{t.Root()}; len(queue) > 0; queue = queue[1:] {
		n := queue[0]
		if n.Left == 0 || n.Len() <= par.Chunk {
			subtrees = append(subtrees, n)
		} else {
			above = append(above, n)
			queue = append(queue, &t.Nodes[n.Left], &t.Nodes[n.Left+1])
		}
	}
	par.Each(threads, len(subtrees), func(_, k int) { t.enclose(subtrees[k]) })
	for _, n := range slices.Backward(above) {
		t.join(n)
	}
}

// enclose sets the boxes from a node down.
func (t *Tree) enclose(n *Node) {
	if n.Left == 0 {
		for a := range min(t.Dim, 3) {
			n.Min[a], n.Max[a] = extremes(t.Axis(a)[n.Lo:n.Hi])
		}
		return
	}
	t.enclose(&t.Nodes[n.Left])
	t.enclose(&t.Nodes[n.Left+1])
	t.join(n)
}

// join takes a node's box and points from its children.
func (t *Tree) join(n *Node) {
	left, right := &t.Nodes[n.Left], &t.Nodes[n.Left+1]
	n.Lo, n.Hi = left.Lo, right.Hi
	n.Box = left.Box
	n.Join(&right.Box)
}

func extremes(x []float64) (lo, hi float64) {
	lo, hi = x[0], x[0]
	for _, v := range x[1:] {
		lo, hi = min(lo, v), max(hi, v)
	}
	return lo, hi
}
