package split

import (
	"math"
	"slices"
	"sort"

	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/tree"
)

// A wider group reaches more tiles, and a smaller one pays more for each link.
// These sides, in blurs, were the fastest on photographs' colours and on mixtures of bumps.
const (
	denseSide    = 1.5
	sparseSide   = 2.2
	sparsePoints = 32 // the most points of a group that is wider than denseSide
)

// groups is a cloud's tree cut down to groups of points that go to the tiles together.
type groups struct {
	all      []simd.Group // the root first, and children after their parent
	children [][2]int32   // of each: the first, and one past the last; equal in a leaf
	leaves   []int32      // in the order of the points

	// Anchors stand for the leaves in the guide's rough sums. Where a blur holds many leaves, they share one.
	anchors  []int32
	anchorOf []int32 // each leaf's place among the anchors
}

// anchorSide is the widest group, in blurs, that is an anchor for its leaves.
// A plane across it is off by about half a nat.
const anchorSide = 1.1

func newGroups(t *tree.Tree, blur float64) *groups {
	g := &groups{}
	g.add(&t.Root().Box, 0, int32(t.N))
	g.grow(t, 0, 0, blur)
	g.setAnchors(g.open(nil, 0, anchorSide*blur))
	return g
}

// setAnchors takes groups that hold each leaf once, in the order of the points.
func (g *groups) setAnchors(anchors []int32) {
	g.anchors = anchors
	g.anchorOf = nil
	for k, anchor := range g.anchors {
		for leaf := len(g.anchorOf); leaf < len(g.leaves) && g.all[g.leaves[leaf]].Lo < g.all[anchor].Hi; leaf++ {
			g.anchorOf = append(g.anchorOf, int32(k))
		}
	}
}

// add appends a group without children, of the points lo to hi − 1.
func (g *groups) add(box *tree.Box, lo, hi int32) {
	group := simd.Group{Lo: lo, Hi: hi}
	group.Centre, group.Half = box.Halves()
	g.all = append(g.all, group)
	g.children = append(g.children, [2]int32{})
}

// grow divides the group that a node of the tree has become.
func (g *groups) grow(t *tree.Tree, node, id int32, blur float64) {
	n := &t.Nodes[node]
	first := int32(len(g.all)) // of its children
	side := n.Side() / blur
	fitsDense := n.Len() <= simd.GroupPoints && side <= denseSide
	fitsSparse := n.Len() <= sparsePoints && side <= sparseSide
	switch {
	case fitsDense || fitsSparse:
		g.leaves = append(g.leaves, id)
	case n.Left != 0:
		for _, child := range t.Nodes[n.Left : n.Left+2] {
			g.add(&child.Box, child.Lo, child.Hi)
		}
		g.children[id] = [2]int32{first, first + 2}
		g.grow(t, n.Left, first, blur)
		g.grow(t, n.Left+1, first+1, blur)
	default: // a wide leaf falls into runs of points that are close enough
		for lo, hi := n.Lo, n.Lo; lo < n.Hi; lo = hi {
			box := tree.Empty()
			for ; hi < n.Hi; hi++ {
				wider := tree.Box{Min: t.At(hi), Max: t.At(hi)}
				wider.Join(&box)
				if wider.Side() > sparseSide*blur {
					break
				}
				box = wider
			}
			g.leaves = append(g.leaves, int32(len(g.all)))
			g.add(&box, lo, hi)
		}
		g.children[id] = [2]int32{first, int32(len(g.all))}
	}
}

// count returns how many leaves hold the points lo to hi − 1.
func (g *groups) count(lo, hi int32) int {
	before := func(at int32) int {
		return sort.Search(len(g.leaves), func(k int) bool { return g.all[g.leaves[k]].Lo >= at })
	}
	return before(hi) - before(lo)
}

// boundParents gives each inner group the mean slope of its children, and a top that
// joins theirs under that slope. A top of −Inf marks a group that plays no part.
func (g *groups) boundParents(join func(a, b float64) float64) {
	for id, span := range slices.Backward(g.children) {
		parent := &g.all[id]
		children := g.all[span[0]:span[1]]
		if len(children) == 0 {
			continue
		}
		var points float64
		parent.Slope = [3]float64{}
		parent.Top = math.Inf(-1)
		for k := range children {
			child := &children[k]
			if child.Top > math.Inf(-1) {
				n := float64(child.Hi - child.Lo)
				points += n
				for a, slope := range child.Slope {
					parent.Slope[a] += n / points * (slope - parent.Slope[a])
				}
			}
		}
		for k := range children {
			child := &children[k]
			top := child.Top
			for a, slope := range parent.Slope {
				top += math.Abs(child.Slope[a]-slope)*child.Half[a] - slope*(child.Centre[a]-parent.Centre[a])
			}
			parent.Top = join(parent.Top, top)
		}
	}
}

// openAll is open for each of some groups, all of which play a part unless they are the root.
func (g *groups) openAll(ids, groups []int32, side float64) []int32 {
	for _, id := range groups {
		if span := g.children[id]; span[0] == span[1] && id != 0 { // most are leaves, which need no second look
			ids = append(ids, id)
		} else {
			ids = g.open(ids, id, side)
		}
	}
	return ids
}

// open appends a group, or if it is wider than side its parts, but for those that play no part.
func (g *groups) open(ids []int32, id int32, side float64) []int32 {
	group := &g.all[id]
	span := g.children[id]
	half := &group.Half
	switch {
	case group.Top == math.Inf(-1):
		return ids
	case span[0] == span[1]: // a leaf
		return append(ids, id)
	case 2*half[0] < side && 2*half[1] < side && 2*half[2] < side:
		return append(ids, id)
	}
	for child := span[0]; child < span[1]; child++ {
		ids = g.open(ids, child, side)
	}
	return ids
}

// logAdd returns log(exp(a) + exp(b)).
func logAdd(a, b float64) float64 {
	if a < b {
		a, b = b, a
	}
	if !(b-a > -40) { // exp(b) is lost in rounding, or both are −Inf
		return a
	}
	return a + math.Log(1+math.Exp(b-a))
}
