package laplacian

import "slices"

const (
	// none marks a node that no aggregate holds: its own excess settles it.
	none = -1
	// strong is the share of a node's largest edge from which an edge ties it to an aggregate's seed.
	strong = 0.25
	// settled is the share of a node's diagonal from which its excess makes a coarser level needless for it.
	settled = 0.3
	// softer scales the edges between aggregates. Values that are constant on
	// each aggregate have about twice the energy of the smooth ones that they stand for.
	softer = 0.5
)

// coarsen aggregates the columns that are strongly tied to one row. Each row
// then joins its largest entry's aggregate, and the edges that are left form the first level.
func (s *System) coarsen(largest []float64) {
	const free = -2
	s.aggregate = make([]int32, len(largest))
	for j := range largest {
		if s.aggregate[j] = free; s.Excess[j] > settled*s.diagonal[j] {
			s.aggregate[j] = none
		}
	}
	var count int32
	homes := make([]int32, len(s.Mass))
	// At first only rows whose largest entry is free are seeds, which keeps the aggregates round.
	for _, choosy := range []bool{true, false} {
		for i, mass := range s.Mass {
			columns, shares := s.row(i)
			if len(columns) == 0 {
				homes[i] = none
				continue
			}
			if choosy {
				best := 0
				for e, share := range shares {
					if share > shares[best] {
						best = e
					}
				}
				if homes[i] = columns[best]; s.aggregate[homes[i]] != free {
					continue
				}
			}
			home, unit := s.aggregate[homes[i]], mass*s.inverse[i]/strong
			for e, j := range columns {
				if s.aggregate[j] == free && unit*float64(shares[e]) >= largest[j] {
					if home < 0 {
						home, count = count, count+1
					}
					s.aggregate[j] = home
				}
			}
		}
	}
	for j, a := range s.aggregate {
		s.aggregate[j] = max(a, none)
	}
	b := newBuilder(int(count))
	for j, a := range s.aggregate {
		if a != none {
			b.excess[a] += s.Excess[j]
		}
	}
	for i, j := range homes {
		if j != none {
			homes[i] = s.aggregate[j]
		}
	}
	starts, rows := members(homes, int(count))
	for a := range count {
		for _, i := range rows[starts[a]:starts[a+1]] {
			columns, shares := s.row(int(i))
			unit := softer * s.Mass[i] * s.inverse[i]
			for e, j := range columns {
				b.add(s.aggregate[j], unit*float64(shares[e]))
			}
			b.excess[a] += s.Mass[i] * (1 - s.Damping)
		}
		b.finishNode()
	}
	// A row without an aggregate holds still, so its entries anchor their columns.
	for i, home := range homes {
		for e := s.Start[i]; home == none && e < s.Start[i+1]; e++ {
			if a := s.aggregate[s.Column[e]]; a != none {
				b.excess[a] += softer * s.Mass[i] * s.inverse[i] * float64(s.Share[e])
			}
		}
	}
	if count > 0 {
		s.coarse = newLevel(b.symmetric())
	}
}

// members lists the nodes of each aggregate.
func members(aggregate []int32, count int) (starts, nodes []int32) {
	starts = make([]int32, count+2)
	for _, a := range aggregate {
		if a != none {
			starts[a+2]++
		}
	}
	for a := range count {
		starts[a+2] += starts[a+1]
	}
	nodes = make([]int32, starts[count+1])
	for node, a := range aggregate {
		if a != none {
			nodes[starts[a+1]] = int32(node)
			starts[a+1]++
		}
	}
	return starts, nodes
}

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
	return &builder{graph: graph{start: append(make([]int32, 0, nodes+1), 0), excess: make([]float64, nodes)}, sums: make([]float64, nodes+1)}
}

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
		if weight := b.sums[to+1]; to == none {
			b.excess[node] += weight
		} else if to != node && weight > 0 {
			b.to, b.weight = append(b.to, to), append(b.weight, weight)
		}
		b.sums[to+1] = 0
	}
	b.start, b.touched = append(b.start, int32(len(b.to))), b.touched[:0]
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
	both.excess, both.to, both.weight = b.excess, slices.Grow(both.to, 2*len(from)), slices.Grow(both.weight, 2*len(from))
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
