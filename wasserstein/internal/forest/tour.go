package forest

import (
	"math"
	"slices"
)

// tour holds, for each tree, the closed walk that goes down and up every edge.
// Each subtree is one stretch of that walk, so cutting, everting and linking
// trees only splices walks.
//
// The steps of the walks lie in an array and never move. A walk is a ring of
// runs, which are ranges of that array, and a splice splits a few runs. Each run
// has a height that its nodes share, so a subtree is lifted run by run, not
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

type run struct{ lo, hi, prev, next int32 }

// The time changed by under a tenth when any of these was halved or doubled, on
// images and on scattered points.
const (
	runShare = 0.75 // the length of a fresh run, over the root of the number of nodes
	wear     = 6    // runs visited per node, after which a fresh layout pays
	spare    = 4    // nodes per added step, likewise
)

func newTour(nodes int) tour {
	return tour{
		steps: make([]steps, nodes), heights: make([]height, nodes),
		from: make([]int32, 2*nodes), runOf: make([]int32, 2*nodes), level: []float64{0},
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
	for r, left := f.before(f.steps[root].up), size; left > 0; r = f.runs[r].next {
		for step := f.runs[r].lo; step < f.runs[r].hi && left > 0; step++ {
			v := f.from[step]
			tree[left-1] = v
			var done int
			if f.steps[v].up == step {
				done = 1
			}
			left -= done
		}
	}
	// But it started with the root.
	copy(tree[1:], tree)
	tree[0] = root
	return order
}

// Neighbour returns a node that shares an edge with v, or v if there is none.
func (f *Forest) Neighbour(v int32) int32 {
	if parent := f.nodes[v].parent; parent != None {
		return parent
	}
	for step, r := f.steps[v].up, f.runOf[f.steps[v].up]; !f.Lone(v); step++ {
		if step == f.runs[r].hi {
			r = f.runs[r].next
			step = f.runs[r].lo
		}
		if f.from[step] != v {
			return f.from[step]
		}
	}
	return v
}

// lift adds to the heights in the tree of v.
func (t *tour) lift(v int32, by float64) {
	runs, level, first, count := t.runs, t.level, t.heights[v].run, 1
	level[first] += by
	for r := runs[first].next; r != first; r = runs[r].next {
		level[r] += by
		count++
	}
	t.visited += count
}

// part makes two walks of one, at the edge above v.
func (t *tour) part(v int32) {
	down, up := t.steps[v].down, t.steps[v].up
	t.split(t.runOf[down], down+1)
	t.split(t.runOf[up], up+1)
	t.splice(t.runs[t.runOf[down]].next, t.runs[t.runOf[up]].next)
}

// join makes one walk of those of v and its new parent.
func (t *tour) join(v, parent int32) {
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
	t.from, t.runOf = append(t.from, v), append(t.runOf, t.newRun(step, step+1, next, 0))
	return step
}

// newRun makes a run before next, or a ring of its own if that is None.
func (t *tour) newRun(lo, hi, next int32, level float64) int32 {
	r := int32(len(t.runs))
	t.runs, t.level = append(t.runs, run{lo, hi, r, r}), append(t.level, level)
	if next != None {
		t.splice(r, next)
	}
	return r
}

// before returns a run that starts with a step.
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
		t.runs[r].lo, hi, next = step, step, r
	default:
		t.runs[r].hi, lo = step, step
	}
	fresh := t.newRun(lo, hi, next, t.level[r])
	runOf := t.runOf[lo:hi]
	for k, v := range t.from[lo:hi] {
		runOf[k] = fresh
		h := &t.heights[v]
		to := h.run
		if to == r {
			to = fresh
		}
		h.run = to
	}
}

// tidy lays the walks out afresh once that is cheaper than going on.
func (f *Forest) tidy() {
	if n := len(f.nodes); f.visited > wear*n || len(f.from) > 2*n+64+n/spare {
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
	f.from, f.runOf, f.runs, f.level, f.visited = f.from[:2*n], f.runOf[:2*n], f.runs[:0], f.level[:0], 0
	length := 8 + int32(runShare*math.Sqrt(float64(n)))

	var end int32
	free := f.count // by node: the step down to its next child
	for _, v := range order {
		parent, span, down := f.nodes[v].parent, 2*f.nodes[v].size, end
		if parent == None {
			parent, end = v, end+span
			f.ring(down, end, length)
		} else {
			down = free[parent]
			free[parent] += span
		}
		up := down + span - 1
		free[v], f.steps[v] = down+1, steps{down, up}
		f.from[down], f.from[up], f.heights[v].run = parent, v, f.runOf[up]
	}
}

// ring makes a ring of the steps from lo to hi.
func (t *tour) ring(lo, hi, length int32) {
	for first := int32(None); lo < hi; lo += length {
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
