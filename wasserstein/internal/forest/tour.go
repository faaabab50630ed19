package forest

import (
	"math"
	"slices"
)

// tour holds the Euler tour of each tree: the closed walk that goes down and up
// every edge. Each subtree is one stretch of that walk, so cutting, everting and
// linking trees only splices walks.
//
// The steps of the walks lie in an array and never move. A walk is a ring of
// runs, which are ranges of that array, and a splice splits a few runs. Each run
// has a height that its nodes share, so a subtree is raised run by run, not
// node by node. When the runs have become many, the walks are laid out afresh.
type tour struct {
	steps   []steps  // by node
	heights []height // by node
	from    []int32  // by step: the node it leaves. The step of an edge that is gone stays there.
	runOf   []int32  // by step
	runs    []run
	level   []float64 // by run
	visited int       // runs, since the last layout
}

// steps are those on the edge above a node. A root's up is any step that leaves it.
type steps struct{ down, up int32 }

// height is that of a node, above the level of a run with a step that leaves it.
type height struct {
	above float64
	run   int32
}

// run is the steps lo to hi − 1, between the runs prev and next of its ring.
type run struct{ lo, hi, prev, next int32 }

// The time changed by under a tenth when any of these was halved or doubled, on
// images and on scattered points.
const (
	// The length of a fresh run is minRun, and runShare times the root of the number of nodes.
	minRun   = 8
	runShare = 0.75

	// A fresh layout pays after so many visits to runs, or once pivots have added so many steps.
	visitsPerNode     = 6
	minAddedSteps     = 64
	nodesPerAddedStep = 4
)

func newTour(nodes int) tour {
	return tour{
		steps:   make([]steps, nodes),
		heights: make([]height, nodes),
		from:    make([]int32, 2*nodes),
		runOf:   make([]int32, 2*nodes),
		level:   []float64{0},
	}
}

// Height returns the sum of what pivots have added to v since ResetHeights.
func (t *tour) Height(v int32) float64 {
	h := &t.heights[v]
	return h.above + t.level[h.run]
}

// ResetHeights sets all heights to zero.
func (t *tour) ResetHeights() {
	clear(t.level)
	for v := range t.heights {
		t.heights[v].above = 0
	}
}

// Tree appends the nodes of the tree of a root to order, parents first.
func (f *Forest) Tree(root int32, order []int32) []int32 {
	size := int(f.nodes[root].size)
	order = slices.Grow(order, size)[:len(order)+size]
	tree := order[len(order)-size:]
	// The walk leaves each node for good after its children, so the list fills from the back.
	left := size
	for r := f.before(f.steps[root].up); left > 0; r = f.runs[r].next {
		for step := f.runs[r].lo; step < f.runs[r].hi && left > 0; step++ {
			v := f.from[step]
			tree[left-1] = v
			var done int // in this form the test compiles without a branch
			if f.steps[v].up == step {
				done = 1
			}
			left -= done
		}
	}
	// The walk started by leaving the root, so that has come last.
	copy(tree[1:], tree)
	tree[0] = root
	return order
}

// Neighbour returns a node that shares an edge with v, or v if there is none.
func (f *Forest) Neighbour(v int32) int32 {
	parent := f.nodes[v].parent
	if parent != None {
		return parent
	}
	if f.Lone(v) {
		return v
	}
	// The first other node on the walk from a root is its child.
	step := f.steps[v].up
	r := f.runOf[step]
	for f.from[step] == v {
		step++
		if step == f.runs[r].hi {
			r = f.runs[r].next
			step = f.runs[r].lo
		}
	}
	return f.from[step]
}

// addHeight adds to the heights in the tree of v.
func (t *tour) addHeight(v int32, by float64) {
	runs, level := t.runs, t.level
	first := t.heights[v].run
	level[first] += by
	count := 1
	for r := runs[first].next; r != first; r = runs[r].next {
		level[r] += by
		count++
	}
	t.visited += count
}

// cutWalk makes two walks of one, at the edge above v.
func (t *tour) cutWalk(v int32) {
	down, up := t.steps[v].down, t.steps[v].up
	t.split(t.runOf[down], down+1)
	t.split(t.runOf[up], up+1)
	t.splice(t.runs[t.runOf[down]].next, t.runs[t.runOf[up]].next)
}

// joinWalks makes one walk of those of v and its new parent.
func (t *tour) joinWalks(v, parent int32) {
	below, above := t.before(t.steps[v].up), t.before(t.steps[parent].up)
	t.steps[v] = steps{down: t.insert(parent, above), up: t.insert(v, below)}
	t.splice(below, above)
}

// splice swaps what comes before two runs, which parts one ring or joins two.
func (t *tour) splice(a, b int32) {
	runs := t.runs
	runs[a].prev, runs[b].prev = runs[b].prev, runs[a].prev
	runs[runs[a].prev].next, runs[runs[b].prev].next = a, b
}

// insert puts a new step that leaves v before a run.
func (t *tour) insert(v, next int32) int32 {
	step := int32(len(t.from))
	t.from = append(t.from, v)
	t.runOf = append(t.runOf, t.newRun(step, step+1, next, 0))
	return step
}

// newRun makes a run before next, or a ring of its own if that is None.
func (t *tour) newRun(lo, hi, next int32, level float64) int32 {
	r := int32(len(t.runs))
	t.runs = append(t.runs, run{lo: lo, hi: hi, prev: r, next: r})
	t.level = append(t.level, level)
	if next != None {
		t.splice(r, next)
	}
	return r
}

// before splits the run of a step just before it, and returns the run that then starts with that step.
func (t *tour) before(step int32) int32 {
	t.split(t.runOf[step], step)
	return t.runOf[step]
}

// split ends the run r before a step. The shorter part becomes the new run.
func (t *tour) split(r, step int32) {
	lo, hi, next := t.runs[r].lo, t.runs[r].hi, t.runs[r].next
	switch {
	case step == lo || step == hi:
		return
	case step-lo < hi-step:
		t.runs[r].lo = step
		hi = step
		next = r
	default:
		t.runs[r].hi = step
		lo = step
	}
	fresh := t.newRun(lo, hi, next, t.level[r])
	runOf := t.runOf[lo:hi]
	for k, v := range t.from[lo:hi] {
		runOf[k] = fresh
		h := &t.heights[v]
		to := h.run // in this form the test compiles without a branch
		if to == r {
			to = fresh
		}
		h.run = to
	}
}

// compact lays the walks out afresh once that is cheaper than going on.
func (f *Forest) compact() {
	n := len(f.nodes)
	addedSteps := len(f.from) - 2*n
	if f.visited > visitsPerNode*n || addedSteps > minAddedSteps+n/nodesPerAddedStep {
		f.order = f.order[:0]
		for _, root := range f.Roots() {
			f.order = f.Tree(root, f.order)
		}
		f.layOut(f.order)
	}
}

// layOut writes each walk into consecutive steps, and cuts it into even runs.
// The order lists all nodes, parents first.
func (f *Forest) layOut(order []int32) {
	n := int32(len(f.nodes))
	for v := range n {
		f.heights[v].above = f.Height(v)
	}
	f.from = f.from[:2*n]
	f.runOf = f.runOf[:2*n]
	f.runs = f.runs[:0]
	f.level = f.level[:0]
	f.visited = 0
	length := minRun + int32(runShare*math.Sqrt(float64(n)))

	var end int32   // of the walks so far
	free := f.count // by node: the step down to its next child
	for _, v := range order {
		parent := f.nodes[v].parent
		span := 2 * f.nodes[v].size // the steps of the subtree, with those on the edge above it
		var down int32
		if parent == None {
			parent = v
			down = end
			end += span
			f.ring(down, end, length)
		} else {
			down = free[parent]
			free[parent] += span
		}
		up := down + span - 1
		free[v] = down + 1
		f.steps[v] = steps{down: down, up: up}
		f.from[down] = parent
		f.from[up] = v
		f.heights[v].run = f.runOf[up]
	}
}

// ring makes a ring of the steps from lo to hi.
func (t *tour) ring(lo, hi, length int32) {
	first := int32(None)
	for ; lo < hi; lo += length {
		end := min(lo+length, hi)
		r := t.newRun(lo, end, first, 0)
		for step := lo; step < end; step++ {
			t.runOf[step] = r
		}
		if first == None {
			first = r
		}
	}
}
