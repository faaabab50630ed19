package tree

import (
	"math"
	"slices"
)

const (
	// A cloud is thin if the diagonal of a point's leaf reaches at most thinShare of all points. That is so for
	// a surface from about 4,000 points, a solid from 15,000, and five filled dimensions from 200,000.
	// Below those sizes, matrix products over all pairs were as quick.
	thinShare = 1.0 / 32
	// The share is measured from so many points to so many others.
	thinProbes, thinSample = 24, 1024
)

// Searchable reports whether the tree's nodes tell most points apart, so that a search can skip most of them,
// and points that follow each other lie close together. Above three dimensions that takes a thin cloud:
// one that lies near a surface, or has very many points for the dimensions that it fills.
func (t *Tree) Searchable() bool {
	if !byHalves(t.Dim) {
		return t.HasBoxes()
	}
	t.findThin.Do(func() { t.thin = t.neighbourShare() <= thinShare })
	return t.thin
}

// neighbourShare returns the median share of the points that lie within the diagonal of a point's leaf.
func (t *Tree) neighbourShare() float64 {
	shares := make([]float64, thinProbes)
	squares := make([]float64, min(t.N, thinSample))
	for p := range shares {
		i := (2*p + 1) * t.N / (2 * thinProbes)
		leaf := t.leafOf(int32(i))
		var diagonal2 float64
		clear(squares)
		for a := range t.Dim {
			axis := t.Axis(a)
			lo, hi := extremes(axis[leaf.Lo:leaf.Hi])
			diagonal2 += (hi - lo) * (hi - lo)
			for k := range squares {
				d := axis[k*t.N/len(squares)] - axis[i]
				squares[k] += d * d
			}
		}
		for _, square := range squares {
			if square <= diagonal2 {
				shares[p] += 1 / float64(len(squares))
			}
		}
	}
	slices.Sort(shares)
	return shares[thinProbes/2]
}

// leafOf returns the leaf that holds a point.
func (t *Tree) leafOf(i int32) *Node {
	n := t.Root()
	for n.Left != 0 {
		if left := &t.Nodes[n.Left]; i < left.Hi {
			n = left
		} else {
			n = &t.Nodes[n.Left+1]
		}
	}
	return n
}

// Extents returns a function that gives a node's least and largest coordinate on any axis, also beyond its box's.
func (t *Tree) Extents(axis int) func(id int32) (lo, hi float64) {
	if axis < len(Box{}.Min) {
		return func(id int32) (lo, hi float64) { return t.Nodes[id].Min[axis], t.Nodes[id].Max[axis] }
	}
	lows, highs := make([]float64, len(t.Nodes)), make([]float64, len(t.Nodes))
	for id, n := range slices.Backward(t.Nodes) {
		if n.Left == 0 {
			lows[id], highs[id] = extremes(t.Axis(axis)[n.Lo:n.Hi])
		} else {
			lows[id] = min(lows[n.Left], lows[n.Left+1])
			highs[id] = max(highs[n.Left], highs[n.Left+1])
		}
	}
	return func(id int32) (lo, hi float64) { return lows[id], highs[id] }
}

// runDiagonal is the longest diagonal of a run's box, in sides of the cell that it stands in for.
// Scans with colour took least time between 1.3 and 1.6.
const runDiagonal = 1.5

// CloseRuns stands in for the cells of a lattice, which would cut a surface in many dimensions into slivers.
// It cuts the points lo to hi − 1 into runs that are about as wide as such a cell, and visits the end of each.
// It stops if visit returns false.
func CloseRuns(lo, hi, axes int, side float64, place func(axis, i int) float64, visit func(end int) bool) {
	least, most := make([]float64, axes), make([]float64, axes)
	limit := runDiagonal * side
	for start := lo; start < hi; {
		for a := range axes {
			least[a], most[a] = math.Inf(1), math.Inf(-1)
		}
		end := start
		for ; end < hi; end++ {
			var diagonal2 float64
			for a := range axes {
				x := place(a, end)
				least[a] = min(least[a], x)
				most[a] = max(most[a], x)
				diagonal2 += (most[a] - least[a]) * (most[a] - least[a])
			}
			if end > start && !(diagonal2 <= limit*limit) {
				break
			}
		}
		if !visit(end) {
			return
		}
		start = end
	}
}
