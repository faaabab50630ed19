package forest

import (
	"math"

	"github.com/massdist/massdist/internal/twofold"
)

// Pivot brings a into the basis and keeps every marginal. The heights of the
// nodes that move change so that the source of a falls by gain against its target.
func (f *Forest) Pivot(a Arc, gain float64) {
	f.tidy()
	if !f.climb(a) {
		f.bridge(a, gain)
		return
	}
	// Flow falls on every other edge of both paths, from the first on.
	// Of equal edges the last after the apex must leave.
	flow := f.Flow
	side, at, least := 0, 0, twofold.Of(math.Inf(1))
	for k, path := 0, f.paths[0]; k < len(path); k += 2 {
		if x := flow[path[k]]; x.Less(least) {
			at, least = k, x
		}
	}
	for k, path := 0, f.paths[1]; k < len(path); k += 2 {
		if x := flow[path[k]]; !least.Less(x) {
			side, at, least = 1, k, x
		}
	}
	if least.Hi > 0 {
		f.push(f.paths[0], least)
		f.push(f.paths[1], least)
	}

	stem := f.paths[side][:at+1]
	moved := f.nodes[stem[at]].size
	for _, v := range f.paths[side][at+1:] {
		f.nodes[v].size -= moved
	}
	for _, v := range f.paths[1-side] {
		f.nodes[v].size += moved
	}
	top, anchor, rise := a.From, a.To, -gain
	if side == 1 {
		top, anchor, rise = a.To, a.From, gain
	}
	f.detach(stem[at])
	f.reverse(stem)
	if rest := int32(len(f.nodes)) - moved; moved > rest && f.nodes[f.Root(anchor)].size == rest {
		f.lift(anchor, -rise) // the same, as only differences of heights count
	} else {
		f.lift(top, rise)
	}
	f.attach(top, anchor, a.Cost, least)
}

// climb lists in f.paths the nodes from each end of a up to where they meet,
// without that apex. It reports whether they do meet.
func (f *Forest) climb(a Arc) bool {
	nodes, left, right := f.nodes, f.paths[0][:0], f.paths[1][:0]
	u, v := a.From, a.To
	for u != v && u != None && v != None {
		if nodes[u].size < nodes[v].size {
			left, u = append(left, u), nodes[u].parent
		} else {
			right, v = append(right, v), nodes[v].parent
		}
	}
	f.paths = [2][]int32{left, right}
	return u == v
}

// push takes step from the first edge of a path, adds it to the next, and so on.
func (f *Forest) push(path []int32, step twofold.Num) {
	flow := f.Flow
	for _, v := range path {
		step = step.Neg()
		flow[v] = flow[v].Add(step)
	}
}

// bridge is the pivot on an arc between two trees. No flow can pass, so the
// nearest empty edge above the source gives way, if there is one.
func (f *Forest) bridge(a Arc, gain float64) {
	v := a.From
	for f.nodes[v].parent != None && (v >= f.sources || f.Flow[v].Hi > 0) {
		v = f.nodes[v].parent
	}
	if f.nodes[v].parent != None {
		f.Cut(v)
	}
	f.Evert(a.From)
	f.lift(a.From, -gain)
	f.grow(a.To, f.nodes[a.From].size)
	f.attach(a.From, a.To, a.Cost, twofold.Num{})
}
