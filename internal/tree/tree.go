// Package tree sorts points along a Morton curve, merges duplicates, and
// bounds runs of them in a binary tree of boxes.
//
// The curve follows the lattice of cubes whose side is a power of two and whose
// corners are multiples of it. Those corners are exact in floating point, so a
// distant origin costs no accuracy, and all trees share the same cells.
//
// From four axes to [simd.MostAxes] the order is that of a k-d tree instead, since few of so many axes vary at once.
package tree

import (
	"math"
	"sync"

	"github.com/massdist/massdist/internal/simd"
)

// LeafSize is the most points in a leaf.
const LeafSize = 32

// Tree holds distinct points in sorted order. It is a prepared cloud: it never
// changes, and any number of sums may share it at once.
type Tree struct {
	simd.Points
	Nodes []Node  // the root first, and children after their parent
	Index []int32 // each input point's sorted position

	first   []int32 // for each position, an input point that is there
	repeats []int32 // the other input points

	findGrid sync.Once
	grid     *Grid

	findThin sync.Once
	thin     bool
}

// Node is the points Lo to Hi − 1. Its children are Left and Left + 1.
type Node struct {
	Box
	Lo, Hi int32
	Left   int32 // 0 in a leaf
}

// Len returns the number of the node's points.
func (n *Node) Len() int { return int(n.Hi - n.Lo) }

// Bytes estimates the memory of a tree, and of building it: the coordinates, and 36 bytes a point for the sort's
// items, the indices and the nodes.
func Bytes(dim, n int) float64 { return float64(n) * float64(8*dim+36) }

// HasBoxes reports whether the nodes' boxes bound the points on every axis.
// Only then can a search skip a node, or a cell of the lattice stand for its points.
func (t *Tree) HasBoxes() bool { return HasBoxes(t.Dim) }

// HasBoxes is [Tree.HasBoxes] for a tree that is still to be built.
func HasBoxes(dim int) bool { return dim <= len(Box{}.Min) }

// Root returns the node of all points.
func (t *Tree) Root() *Node { return &t.Nodes[0] }

// At returns the first three coordinates of a point.
func (t *Tree) At(i int32) (x [3]float64) {
	for a := range min(t.Dim, 3) {
		x[a] = t.Coords[a*t.N+int(i)]
	}
	return x
}

// Near visits, in order, nodes that together hold every point closer than
// radius to box. A node is opened only if it is partly out of reach and wider than grain.
func (t *Tree) Near(box *Box, radius, grain float64, visit func(id int32)) {
	t.near(0, box, radius, grain, visit)
}

func (t *Tree) near(id int32, box *Box, radius, grain float64, visit func(id int32)) {
	n := &t.Nodes[id]
	switch {
	case n.Gap2(box) >= radius*radius: // out of reach
	case n.Left == 0, n.Within(box, radius), grain > 0 && n.Side() <= grain:
		visit(id)
	default:
		t.near(n.Left, box, radius, grain, visit)
		t.near(n.Left+1, box, radius, grain, visit)
	}
}

// Runs visits, in order, the largest nodes that are leaves or that pass a test.
func (t *Tree) Runs(whole func(n *Node) bool, visit func(n *Node)) { t.runs(t.Root(), whole, visit) }

func (t *Tree) runs(n *Node, whole func(n *Node) bool, visit func(n *Node)) {
	if n.Left == 0 || whole(n) {
		visit(n)
		return
	}
	t.runs(&t.Nodes[n.Left], whole, visit)
	t.runs(&t.Nodes[n.Left+1], whole, visit)
}

// Cells visits a node's points as runs that each lie in one lattice cell. The
// side is a power of two. A cell may be visited more than once.
func (t *Tree) Cells(id int32, side float64, visit func(corner [3]float64, lo, hi int32)) {
	n := &t.Nodes[id]
	switch corner := Corner(n.Min, side); {
	case corner == Corner(n.Max, side):
		visit(corner, n.Lo, n.Hi)
	case n.Left != 0:
		t.Cells(n.Left, side, visit)
		t.Cells(n.Left+1, side, visit)
	default:
		for i := n.Lo; i < n.Hi; i++ {
			visit(Corner(t.At(i), side), i, i+1)
		}
	}
}

// Corner returns the lowest corner of the lattice cell that holds x.
func Corner(x [3]float64, side float64) [3]float64 {
	scale := 1 / side
	return [3]float64{math.Floor(x[0]*scale) * side, math.Floor(x[1]*scale) * side, math.Floor(x[2]*scale) * side}
}

// PowerOfTwo returns the largest power of two that is at most x.
func PowerOfTwo(x float64) float64 {
	_, exponent := math.Frexp(x)
	return math.Ldexp(0.5, exponent)
}

// AddSpan appends the points lo to hi − 1, whose weights count so many times.
// It lengthens the last span instead where it can.
func AddSpan(spans []simd.Span, lo, hi, times int32) []simd.Span {
	last := len(spans) - 1
	if last >= 0 && spans[last].Hi == lo && spans[last].Times == times {
		spans[last].Hi = hi
		return spans
	}
	return append(spans, simd.Span{Lo: lo, Hi: hi, Times: times})
}
