// Package forest holds a basis of the network simplex: trees of edges from
// sources to targets, with their flows.
//
// Each node has a height, which follows the change of its potential over the
// pivots: the rise of a source's, and the fall of a target's. The gain of an arc
// thus changes by the height of its source less that of its target.
//
// A pivot costs the length of its cycle. The heights that it changes, often
// thousands, are not visited one by one: see tour.
package forest

import (
	"slices"

	"github.com/massdist/massdist/internal/twofold"
)

// None is the parent of a root.
const None = -1

// Arc joins a source to a target. Sources are numbered first, then targets.
type Arc struct {
	From, To int32
	Cost     float64
}

// Edge is an arc with its flow.
type Edge struct {
	Arc
	Flow twofold.Num
}

// Forest is a basis. An edge without flow always has a source as its child.
// Such a basis is called strongly feasible, and pivots that keep it so cannot cycle.
type Forest struct {
	Flow []twofold.Num // by node, on the edge to its parent
	Cost []float64     // likewise

	sources int32
	nodes   []node
	tour
	paths [2][]int32 // scratch: the two sides of a cycle
	order []int32    // scratch
	count []int32    // scratch
}

// node is all that a walk towards the root reads, so that it stays in cache.
type node struct {
	parent int32
	size   int32 // of the subtree
}

// New makes a forest of edges that have flow and no cycle.
func New(sources, targets int, edges []Edge) *Forest {
	n := sources + targets
	f := &Forest{
		Flow:    make([]twofold.Num, n),
		Cost:    make([]float64, n),
		sources: int32(sources),
		nodes:   make([]node, n),
		tour:    newTour(n),
		order:   make([]int32, 0, n),
		count:   make([]int32, n),
	}
	for v := range f.nodes {
		f.nodes[v] = node{parent: None, size: 1}
	}

	// Leaves are peeled off one by one, and hung from their neighbours. Each node keeps
	// the sum of the indices of its remaining edges, which for a leaf is its one edge.
	degree := f.count
	indexSum := make([]int, n)
	for k, e := range edges {
		degree[e.From]++
		degree[e.To]++
		indexSum[e.From] += k
		indexSum[e.To] += k
	}
	for first := range int32(n) {
		for v := first; degree[v] == 1; v = f.nodes[v].parent {
			e := &edges[indexSum[v]]
			parent := e.From + e.To - v // the other end
			f.setParent(v, parent, e.Cost, e.Flow)
			f.nodes[parent].size += f.nodes[v].size
			degree[v]--
			degree[parent]--
			indexSum[parent] -= indexSum[v]
			f.order = append(f.order, v)
		}
	}
	f.order = append(f.order, f.Roots()...)
	slices.Reverse(f.order)
	f.layOut(f.order)
	return f
}

// Parent returns the node above v, or None.
func (f *Forest) Parent(v int32) int32 { return f.nodes[v].parent }

// Lone reports whether v has no edge.
func (f *Forest) Lone(v int32) bool { return f.nodes[v] == node{parent: None, size: 1} }

// Root returns the top of the tree of v.
func (f *Forest) Root(v int32) int32 {
	for f.nodes[v].parent != None {
		v = f.nodes[v].parent
	}
	return v
}

// Roots lists the top of each tree.
func (f *Forest) Roots() (roots []int32) {
	for v, n := range f.nodes {
		if n.parent == None {
			roots = append(roots, int32(v))
		}
	}
	return roots
}

// Edges lists the edges that carry flow.
func (f *Forest) Edges() []Edge {
	edges := make([]Edge, 0, len(f.nodes))
	for v, n := range f.nodes {
		if n.parent != None && f.Flow[v].Hi > 0 {
			arc := Arc{From: min(int32(v), n.parent), To: max(int32(v), n.parent), Cost: f.Cost[v]}
			edges = append(edges, Edge{Arc: arc, Flow: f.Flow[v]})
		}
	}
	return edges
}

// Cut removes the edge above v.
func (f *Forest) Cut(v int32) {
	f.compact()
	f.addSize(f.nodes[v].parent, -f.nodes[v].size)
	f.detach(v)
}

// detach is Cut, but leaves the sizes above v to the caller.
func (f *Forest) detach(v int32) {
	f.nodes[v].parent = None
	f.cutWalk(v)
}

// attach hangs the root v from parent, and leaves the sizes above v to the caller.
func (f *Forest) attach(v, parent int32, cost float64, flow twofold.Num) {
	f.setParent(v, parent, cost, flow)
	f.joinWalks(v, parent)
}

func (f *Forest) setParent(v, parent int32, cost float64, flow twofold.Num) {
	f.nodes[v].parent = parent
	f.Cost[v] = cost
	f.Flow[v] = flow
}

// addSize adds to the sizes from v up to its root.
func (f *Forest) addSize(v, by int32) {
	for ; v != None; v = f.nodes[v].parent {
		f.nodes[v].size += by
	}
}

// Evert makes v the root of its tree.
func (f *Forest) Evert(v int32) {
	f.order = f.order[:0]
	for ; v != None; v = f.nodes[v].parent {
		f.order = append(f.order, v)
	}
	f.reverse(f.order)
}

// reverse turns round a path that leads up to a root, so that its first node becomes the root.
func (f *Forest) reverse(path []int32) {
	total := f.nodes[path[len(path)-1]].size
	for k := len(path) - 1; k > 0; k-- {
		v, below := path[k], path[k-1]
		f.nodes[v] = node{parent: below, size: total - f.nodes[below].size}
		f.Flow[v], f.Cost[v] = f.Flow[below], f.Cost[below]
		f.steps[v] = steps{down: f.steps[below].up, up: f.steps[below].down}
	}
	f.nodes[path[0]] = node{parent: None, size: total}
}
