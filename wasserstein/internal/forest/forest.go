// Package forest holds a basis of the network simplex: trees of edges from
// sources to targets, with their flows.
//
// A pivot costs the length of its cycle. The potentials that it changes, often
// thousands, are not visited: see tour.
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

// node is all that the climb towards a root reads, so that it stays in cache.
type node struct {
	parent int32
	size   int32 // of the subtree
}

// New makes a forest of edges that have flow and no cycle.
func New(sources, targets int, edges []Edge) *Forest {
	n := sources + targets
	f := &Forest{
		Flow: make([]twofold.Num, n), Cost: make([]float64, n),
		sources: int32(sources), nodes: make([]node, n), tour: newTour(n),
		order: make([]int32, 0, n), count: make([]int32, n),
	}
	// Leaves are peeled off one by one. The sum of a leaf's edge numbers is its one edge.
	degree, sum := f.count, make([]int, n)
	for k, e := range edges {
		degree[e.From]++
		degree[e.To]++
		sum[e.From] += k
		sum[e.To] += k
	}
	for v := range f.nodes {
		f.nodes[v] = node{None, 1}
	}
	for first := range int32(n) {
		for v := first; degree[v] == 1; v = f.nodes[v].parent {
			e := &edges[sum[v]]
			parent := e.From + e.To - v
			f.nodes[v].parent, f.Flow[v], f.Cost[v] = parent, e.Flow, e.Cost
			f.nodes[parent].size += f.nodes[v].size
			degree[v]--
			degree[parent]--
			sum[parent] -= sum[v]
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
func (f *Forest) Lone(v int32) bool { return f.nodes[v] == node{None, 1} }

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
			edges = append(edges, Edge{Arc{min(int32(v), n.parent), max(int32(v), n.parent), f.Cost[v]}, f.Flow[v]})
		}
	}
	return edges
}

// Cut removes the edge above v.
func (f *Forest) Cut(v int32) {
	f.tidy()
	f.grow(f.nodes[v].parent, -f.nodes[v].size)
	f.detach(v)
}

// detach is Cut, but leaves the sizes above v to the caller.
func (f *Forest) detach(v int32) {
	f.nodes[v].parent = None
	f.part(v)
}

// attach hangs the root v from parent, and leaves the sizes above v to the caller.
func (f *Forest) attach(v, parent int32, cost float64, flow twofold.Num) {
	f.nodes[v].parent, f.Cost[v], f.Flow[v] = parent, cost, flow
	f.join(v, parent)
}

// grow adds to the sizes from v up to its root.
func (f *Forest) grow(v, by int32) {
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

// reverse turns round a path that climbs to a root.
func (f *Forest) reverse(path []int32) {
	total := f.nodes[path[len(path)-1]].size
	for k := len(path) - 1; k > 0; k-- {
		v, below := path[k], path[k-1]
		f.nodes[v] = node{below, total - f.nodes[below].size}
		f.Flow[v], f.Cost[v] = f.Flow[below], f.Cost[below]
		f.steps[v] = steps{down: f.steps[below].up, up: f.steps[below].down}
	}
	f.nodes[path[0]] = node{None, total}
}
