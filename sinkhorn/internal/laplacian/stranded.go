package laplacian

import "math"

// Stranded is the mass that must leave or enter groups of columns whose edges are too weak to carry it.
type Stranded struct {
	Misplaced float64 // beyond what the edges can carry
	Mass      float64 // of those groups
}

// group is some columns, as a node of some level.
type group struct {
	imbalance, mass, ridge float64
}

// Stranded finds what a step of so many nats would leave of each column's imbalance, on the level of the multigrid
// where that is most. A column's imbalance is in doubt by a share of its mass. The masses add up to 1.
func (s *System) Stranded(imbalances, masses []float64, doubt, nats float64) (worst Stranded) {
	groups := make([]group, len(imbalances))
	for j := range groups {
		groups[j] = group{imbalances[j], masses[j], s.Ridge[j]}
	}
	// The level that the groups are the nodes of.
	diagonal := s.own
	aggregate := s.aggregate
	next := s.coarse
	for {
		var found Stranded
		for node, g := range groups {
			mass := max(min(g.mass, 1-g.mass), 0) // the whole plan has no imbalance
			carried := nats * max(diagonal[node]-g.ridge, 0)
			left := math.Abs(g.imbalance) + doubt*mass - carried
			if left > 0 && mass > 0 {
				found.Misplaced += left
				found.Mass += mass
			}
		}
		if found.Misplaced > worst.Misplaced {
			worst = found
		}
		if next == nil {
			return worst
		}
		groups = joined(groups, aggregate, len(next.diagonal))
		diagonal = next.diagonal
		aggregate = next.aggregate
		next = next.coarse
	}
}

// joined adds up the groups of each aggregate.
func joined(groups []group, aggregate []int32, count int) []group {
	sums := make([]group, count)
	for node, a := range aggregate {
		if a != none {
			sums[a].imbalance += groups[node].imbalance
			sums[a].mass += groups[node].mass
			sums[a].ridge += groups[node].ridge
		}
	}
	return sums
}
