package laplacian

import "slices"

// graph is weighted edges, node by node, and each node's excess.
type graph struct {
	start  []int32
	to     []int32
	weight []float64
	excess []float64
}

func (g *graph) edges(node int) ([]int32, []float64) {
	lo, hi := g.start[node], g.start[node+1]
	return g.to[lo:hi], g.weight[lo:hi]
}

// builder makes a graph node by node, adding up the edges that go the same way.
type builder struct {
	graph
	sums    []float64 // for none, and then for each node
	touched []int32
}

func newBuilder(nodes int) *builder {
	b := &builder{sums: make([]float64, nodes+1)}
	b.start = make([]int32, 1, nodes+1)
	b.excess = make([]float64, nodes)
	return b
}

// add gives the present node an edge, which may lead to none.
func (b *builder) add(to int32, weight float64) {
	if b.sums[to+1] == 0 {
		b.touched = append(b.touched, to)
	}
	b.sums[to+1] += weight
}

// finishNode drops the node's edges to itself, and counts those to none as its excess.
func (b *builder) finishNode() {
	node := int32(len(b.start) - 1)
	for _, to := range b.touched {
		weight := b.sums[to+1]
		if to == none {
			b.excess[node] += weight
		} else if to != node && weight > 0 {
			b.to = append(b.to, to)
			b.weight = append(b.weight, weight)
		}
		b.sums[to+1] = 0
	}
	b.start = append(b.start, int32(len(b.to)))
	b.touched = b.touched[:0]
}

// symmetric returns the graph in which each edge also goes the other way.
func (b *builder) symmetric() graph {
	from := make([]int32, len(b.to))
	for node := range b.excess {
		for e := b.start[node]; e < b.start[node+1]; e++ {
			from[e] = int32(node)
		}
	}
	starts, incoming := members(b.to, len(b.excess))
	both := newBuilder(len(b.excess))
	both.excess = b.excess
	both.to = slices.Grow(both.to, 2*len(from))
	both.weight = slices.Grow(both.weight, 2*len(from))
	for node := range b.excess {
		to, weights := b.edges(node)
		for e, other := range to {
			both.add(other, weights[e])
		}
		for _, e := range incoming[starts[node]:starts[node+1]] {
			both.add(from[e], b.weight[e])
		}
		both.finishNode()
	}
	return both.graph
}
