package laplacian

const (
	// none marks a node that no aggregate holds: its own excess settles it.
	none = -1
	// free marks a node that is still to be put in an aggregate.
	free = -2
	// strong is the share of a node's largest edge from which an edge ties it to an aggregate's seed.
	strong = 0.25
	// settled is the share of a node's diagonal from which its excess makes a coarser level needless for it.
	settled = 0.3
	// softer scales the edges between aggregates. Values that are constant on
	// each aggregate have about twice the energy of the smooth ones that they stand for.
	softer = 0.5
)

// coarsen makes the multigrid, given each column's largest entry. It aggregates the columns that are strongly tied to
// one row. Each row then joins its largest entry's aggregate, and the edges that are left form the first level.
func (s *System) coarsen(largest []float64) {
	homes := s.largestInRows()
	count := s.aggregateColumns(largest, homes)
	if count == 0 {
		return
	}
	for i, j := range homes {
		if j != none {
			homes[i] = s.aggregate[j]
		}
	}
	s.coarse = newLevel(s.firstGraph(homes, count))
}

// largestInRows returns the column of each row's largest entry, or none for an empty row.
func (s *System) largestInRows() []int32 {
	found := make([]int32, len(s.Mass))
	for i := range found {
		columns, shares := s.row(i)
		if len(columns) == 0 {
			found[i] = none
			continue
		}
		best := 0
		for e, share := range shares {
			if share > shares[best] {
				best = e
			}
		}
		found[i] = columns[best]
	}
	return found
}

// aggregateColumns sets each column's aggregate, and counts the aggregates.
// It takes each column's largest entry, and the column of each row's largest.
func (s *System) aggregateColumns(largest []float64, mainColumns []int32) (count int) {
	s.aggregate = make([]int32, len(largest))
	for j := range largest {
		s.aggregate[j] = free
		if s.Excess[j] > settled*s.diagonal[j] {
			s.aggregate[j] = none
		}
	}
	// At first only rows whose largest entry is free are seeds, which keeps the aggregates round.
	for _, onlyFree := range []bool{true, false} {
		for i, main := range mainColumns {
			if main == none {
				continue
			}
			home := s.aggregate[main]
			if onlyFree && home != free {
				continue
			}
			columns, shares := s.row(i)
			unit := s.Mass[i] * s.inverse[i] / strong
			for e, j := range columns {
				if s.aggregate[j] == free && unit*float64(shares[e]) >= largest[j] {
					if home < 0 { // the row starts an aggregate
						home = int32(count)
						count++
					}
					s.aggregate[j] = home
				}
			}
		}
	}
	for j, a := range s.aggregate {
		if a == free {
			s.aggregate[j] = none
		}
	}
	return count
}

// firstGraph returns the graph between so many aggregates, given that of each row.
func (s *System) firstGraph(homes []int32, count int) graph {
	b := newBuilder(count)
	for j, a := range s.aggregate {
		if a != none {
			b.excess[a] += s.Excess[j]
		}
	}
	starts, rows := members(homes, count)
	for a := range count {
		for _, i := range rows[starts[a]:starts[a+1]] {
			columns, shares := s.row(int(i))
			unit := softer * s.Mass[i] * s.inverse[i]
			for e, j := range columns {
				b.add(s.aggregate[j], unit*float64(shares[e]))
			}
			b.excess[a] += s.Mass[i] * (1 - s.Damping[i])
		}
		b.finishNode()
	}
	// A row without an aggregate holds still, so its entries anchor their columns.
	for i, home := range homes {
		if home != none {
			continue
		}
		columns, shares := s.row(i)
		for e, j := range columns {
			if a := s.aggregate[j]; a != none {
				b.excess[a] += softer * s.Mass[i] * s.inverse[i] * float64(shares[e])
			}
		}
	}
	return b.symmetric()
}

// members lists the nodes of each aggregate: those of a are nodes[starts[a]:starts[a+1]].
// It is a counting sort, in which each start moves down one place as its run is filled.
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
