package simplex

import (
	"math"

	"github.com/massdist/massdist/internal/twofold"
)

const none = -1

// slack is the share of its cost by which an arc may be underpriced and still
// stay out, so that ties broken by rounding cause no pivots.
const slack = 0x1p-49

// node is a source or a target, with the edge to its parent.
type node struct {
	pot  twofold.Num
	err  float64 // bounds the rounding that pot gathered on the way from the root
	cost float64 // of the edge

	parent, child, next, prev int32
	depth, root               int32
}

// arc joins a source to a target, both numbered as nodes.
type arc struct {
	from, to int32
	cost     float64
}

// forest is a basis: the potentials at the ends of an edge add up to its cost.
// An edge without flow always has a source as its child. Such a basis is called
// strongly feasible, and pivots that keep it so cannot cycle.
type forest struct {
	sources int32 // nodes below this number are sources
	nodes   []node
	flow    []twofold.Num // on the edge to the parent
	drift   []float64     // by root: how far rounding may have shifted the tree's potentials
}

func newForest(sources, targets int) forest {
	n := sources + targets
	f := forest{int32(sources), make([]node, n), make([]twofold.Num, n), make([]float64, n)}
	for v := range f.nodes {
		f.nodes[v] = node{parent: none, child: none, next: none, prev: none, root: int32(v)}
	}
	return f
}

func (f *forest) link(v, parent int32, cost float64, flow twofold.Num) {
	n, p := &f.nodes[v], &f.nodes[parent]
	n.parent, n.next, n.prev, n.cost = parent, p.child, none, cost
	if p.child != none {
		f.nodes[p.child].prev = v
	}
	p.child, f.flow[v] = v, flow
}

func (f *forest) cut(v int32) {
	n := &f.nodes[v]
	if n.parent == none {
		return
	}
	if n.prev == none {
		f.nodes[n.parent].child = n.next
	} else {
		f.nodes[n.prev].next = n.next
	}
	if n.next != none {
		f.nodes[n.next].prev = n.prev
	}
	n.parent, n.next, n.prev = none, none, none
}

// evert makes v the root of its tree.
func (f *forest) evert(v int32) {
	above, cost, flow := f.nodes[v].parent, f.nodes[v].cost, f.flow[v]
	f.cut(v)
	for above != none {
		nextAbove, nextCost, nextFlow := f.nodes[above].parent, f.nodes[above].cost, f.flow[above]
		f.cut(above)
		f.link(above, v, cost, flow)
		v, above, cost, flow = above, nextAbove, nextCost, nextFlow
	}
}

// refresh derives the potentials of top and all below it from their parents,
// and lists those nodes in order, parents first. Deriving them anew, where
// adding the change would do, keeps rounding from piling up over the pivots.
func (f *forest) refresh(top int32, order []int32) []int32 {
	nodes := f.nodes
	if n := &nodes[top]; n.parent == none {
		n.depth, n.root, n.err = 0, top, 0
	} else {
		n.follow(&nodes[n.parent])
	}
	order = append(order[:0], top)
	for k := 0; k < len(order); k++ {
		p := &nodes[order[k]]
		for v := p.child; v != none; v = nodes[v].next {
			nodes[v].follow(p)
			order = append(order, v)
		}
	}
	return order
}

func (n *node) follow(parent *node) {
	s := twofold.Sum(n.cost, -parent.pot.Hi)
	n.pot = twofold.Sum(s.Hi, s.Lo-parent.pot.Lo)
	n.err = parent.err + 0x1p-102*(math.Abs(s.Hi)+math.Abs(parent.pot.Hi))
	n.depth, n.root = parent.depth+1, parent.root
}

// gain returns what a unit of flow on a would save, or 0 where rounding could
// account for it.
func (f *forest) gain(a arc) float64 {
	x, y := &f.nodes[a.from], &f.nodes[a.to]
	sum := x.pot.Hi + y.pot.Hi
	if sum+0x1p-51*(math.Abs(x.pot.Hi)+math.Abs(y.pot.Hi)) <= a.cost {
		return 0
	}
	gain := x.pot.Add(y.pot).Plus(-a.cost).Hi
	noise := slack*a.cost + x.err + y.err
	if x.root != y.root {
		noise += f.drift[x.root] + f.drift[y.root]
	}
	if gain > noise {
		return gain
	}
	return 0
}

// pivot brings a into the basis and keeps every marginal. It returns the top of
// the subtree that moved, whose potentials are then out of date.
func (f *forest) pivot(a arc) int32 {
	nodes := f.nodes
	if nodes[a.from].root != nodes[a.to].root {
		// No flow can pass between trees. The nearest empty edge gives way, if any.
		v := a.from
		for nodes[v].parent != none && (v >= f.sources || f.flow[v].Hi > 0) {
			v = nodes[v].parent
		}
		f.cut(v)
		f.evert(a.from)
		f.link(a.from, a.to, a.cost, twofold.Num{})
		return a.from
	}

	// Flow falls above the sources on one side of the cycle, and above the
	// targets on the other. Of equal edges the last after the apex must leave.
	left, right := int32(none), int32(none)
	u, v := a.from, a.to
	for u != v {
		if nodes[u].depth > nodes[v].depth {
			if u < f.sources && (left == none || f.flow[u].Less(f.flow[left])) {
				left = u
			}
			u = nodes[u].parent
		} else {
			if v >= f.sources && (right == none || !f.flow[right].Less(f.flow[v])) {
				right = v
			}
			v = nodes[v].parent
		}
	}
	leaving, top, anchor := right, a.to, a.from
	if right == none || left != none && f.flow[left].Less(f.flow[right]) {
		leaving, top, anchor = left, a.from, a.to
	}
	step := f.flow[leaving]
	if step.Hi > 0 {
		f.push(a.from, u, step.Neg())
		f.push(a.to, u, step.Neg())
	}
	f.cut(leaving)
	f.evert(top)
	f.link(top, anchor, a.cost, step)
	return top
}

// push adds step and its negative in turn to the edges from v up to apex.
func (f *forest) push(v, apex int32, step twofold.Num) {
	for ; v != apex; v, step = f.nodes[v].parent, step.Neg() {
		f.flow[v] = f.flow[v].Add(step)
	}
}

// edges lists the edges that carry flow.
func (f *forest) edges() []Edge {
	edges := make([]Edge, 0, len(f.nodes))
	for v, n := range f.nodes {
		if n.parent != none && f.flow[v].Hi > 0 {
			from, to := min(v, int(n.parent)), max(v, int(n.parent))
			edges = append(edges, Edge{from, to - int(f.sources), f.flow[v]})
		}
	}
	return edges
}
