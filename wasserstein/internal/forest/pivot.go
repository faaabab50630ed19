package forest

import (
	"math"

	"github.com/massdist/massdist/internal/twofold"
)

// Pivot brings a into the basis and keeps every marginal. The heights of the
// nodes that move change so that the source of a falls by gain against its target.
func (f *Forest) Pivot(a Arc, gain float64) {
	f.compact()
	if !f.findCycle(a) {
		f.pivotBetweenTrees(a, gain)
		return
	}
	side, at, flow := f.leavingEdge()
	if flow.Hi > 0 {
		f.push(f.paths[0], flow)
		f.push(f.paths[1], flow)
	}

	// The subtree below the leaving edge is hung from a instead. The stem is the path from a up to that edge.
	stem := f.paths[side][:at+1]
	moved := f.nodes[stem[at]].size
	for _, v := range f.paths[side][at+1:] {
		f.nodes[v].size -= moved
	}
	for _, v := range f.paths[1-side] {
		f.nodes[v].size += moved
	}
	child, parent := a.From, a.To
	rise := -gain
	if side == 1 {
		child, parent = parent, child
		rise = gain
	}
	f.detach(stem[at])
	f.reverse(stem)

	// Only differences of heights count. So if there is no other tree, the smaller part may move the other way.
	rest := int32(len(f.nodes)) - moved
	restIsSmaller := moved > rest && f.nodes[f.Root(parent)].size == rest
	if restIsSmaller {
		f.addHeight(parent, -rise)
	} else {
		f.addHeight(child, rise)
	}
	f.attach(child, parent, a.Cost, flow)
}

// findCycle lists in f.paths the nodes from each end of a up to where they meet,
// without that apex. It reports whether they do meet.
func (f *Forest) findCycle(a Arc) bool {
	nodes := f.nodes
	fromSource, fromTarget := f.paths[0][:0], f.paths[1][:0]
	u, v := a.From, a.To
	for u != v && u != None && v != None {
		// The node with the smaller subtree cannot be the apex.
		if nodes[u].size < nodes[v].size {
			fromSource = append(fromSource, u)
			u = nodes[u].parent
		} else {
			fromTarget = append(fromTarget, v)
			v = nodes[v].parent
		}
	}
	f.paths = [2][]int32{fromSource, fromTarget}
	return u == v
}

// leavingEdge finds the edge of the cycle that runs empty first. It lies above the node f.paths[side][at].
//
// Flow falls on every other edge of both paths, from the first on. Of equal edges, the one
// that the cycle passes last after the apex must leave, to keep the basis strongly feasible.
func (f *Forest) leavingEdge() (side, at int, least twofold.Num) {
	flow := f.Flow
	fromSource, fromTarget := f.paths[0], f.paths[1]
	least = twofold.Of(math.Inf(1))
	for k := 0; k < len(fromSource); k += 2 {
		x := flow[fromSource[k]]
		if x.Less(least) {
			at, least = k, x
		}
	}
	for k := 0; k < len(fromTarget); k += 2 {
		x := flow[fromTarget[k]]
		if !least.Less(x) {
			side, at, least = 1, k, x
		}
	}
	return side, at, least
}

// push takes step from the first edge of a path, adds it to the next, and so on.
func (f *Forest) push(path []int32, step twofold.Num) {
	flow := f.Flow
	for _, v := range path {
		step = step.Neg()
		flow[v] = flow[v].Add(step)
	}
}

// pivotBetweenTrees is the pivot on an arc that closes no cycle. No flow can pass,
// so the nearest empty edge above the source leaves, if there is one.
func (f *Forest) pivotBetweenTrees(a Arc, gain float64) {
	v := a.From
	for f.nodes[v].parent != None {
		empty := v < f.sources && !(f.Flow[v].Hi > 0) // only a source lies below an empty edge
		if empty {
			f.Cut(v)
			break
		}
		v = f.nodes[v].parent
	}
	f.Evert(a.From)
	f.addHeight(a.From, -gain)
	f.addSize(a.To, f.nodes[a.From].size)
	f.attach(a.From, a.To, a.Cost, twofold.Num{})
}
