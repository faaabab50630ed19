package simplex

import (
	"context"
	"math"
	"slices"

	"github.com/massdist/massdist/internal/twofold"
	"github.com/massdist/massdist/wasserstein/internal/boxes"
)

// Merged is a problem in which the points that coincide are one site.
type Merged struct {
	Problem
	points  [2]Cloud   // as given
	members [2][][]int // the points at each site, on a side that has repeats
}

// Merge merges the points that coincide, as rounded data has by the thousand.
// They would tie with each other in every search.
func (p Problem) Merge(ctx context.Context) (*Merged, error) {
	m := &Merged{Problem: p, points: p.Sides}
	for side, c := range p.Sides {
		at := func(i int) []float64 { return c.Coords[i*p.Dim:][:p.Dim] }
		all, repeats := make([]int, len(c.Weights)), false
		for i := range all {
			// If many coincide, some are neighbours.
			all[i], repeats = i, repeats || i > 0 && slices.Equal(at(i), at(i-1))
		}
		if !repeats {
			continue
		}
		slices.SortFunc(all, func(i, j int) int { return slices.Compare(at(i), at(j)) })
		var firsts []int
		sites := make([][]int, len(all)) // by first point
		for len(all) > 0 {
			n := 1
			for n < len(all) && slices.Equal(at(all[0]), at(all[n])) {
				n++
			}
			firsts, sites[all[0]], all = append(firsts, all[0]), all[:n], all[n:]
		}
		if err := boxes.Arrange(ctx, p.Dim, c.Coords, firsts); err != nil {
			return nil, err
		}
		merged := Cloud{Eta: c.Eta}
		for _, first := range firsts {
			var weight twofold.Num
			for _, i := range sites[first] {
				weight = weight.Add(c.Weights[i])
			}
			merged.Coords, merged.Weights = append(merged.Coords, at(first)...), append(merged.Weights, weight)
			m.members[side] = append(m.members[side], sites[first])
		}
		m.Sides[side] = merged
	}
	return m, nil
}

// Spread turns a solution for the sites into one for their points.
func (m *Merged) Spread(sol *Solution) {
	for side, members := range m.members {
		if members == nil {
			continue
		}
		points := m.points[side]
		plan := make([]Edge, 0, len(sol.Edges)+len(points.Weights)-len(members))
		for site, edges := range byEnd(sol.Edges, side, len(members)) {
			points.heaviestLast(members[site])
			plan = m.deal(plan, side, edges, points, members[site])
		}
		sol.Edges = plan
		sol.Potentials[side] = m.repeat(side, sol.Potentials[side])
		if sol.Doubt[side] != nil {
			sol.Doubt[side] = m.repeat(side, sol.Doubt[side])
		}
	}
}

// repeat gives each point of a side the value of its site.
func (m *Merged) repeat(side int, bySite []float64) []float64 {
	byPoint := make([]float64, len(m.points[side].Weights))
	for site, members := range m.members[side] {
		for _, i := range members {
			byPoint[i] = bySite[site]
		}
	}
	return byPoint
}

// heaviestLast prepares points for deal, whose last takes the rounding.
func (c Cloud) heaviestLast(points []int) {
	last := len(points) - 1
	for k, i := range points {
		if c.Weights[points[last]].Less(c.Weights[i]) {
			points[k], points[last] = points[last], i
		}
	}
}

// deal shares out the edges of a merged point among its members, in proportion
// to their weights, and appends them to plan. The members fill up one after the
// other, which makes no cycle.
func (p *Problem) deal(plan []Edge, side int, edges []Edge, fine Cloud, members []int) []Edge {
	if len(edges) == 0 {
		return plan
	}
	weight, marginal := p.Sides[side].Weights[edges[0].end(side)], twofold.Num{}
	for _, e := range edges {
		marginal = marginal.Add(e.Flow)
	}
	due := func(i int) twofold.Num {
		switch excess := marginal.Sub(weight).Hi / weight.Hi; {
		case p.balanced():
			return fine.Weights[i]
		case math.Abs(excess) < 0.25: // a huge η needs all digits
			return fine.Weights[i].Grow(excess)
		}
		return twofold.Of(fine.Weights[i].Hi * (marginal.Hi / weight.Hi))
	}
	room := due(members[0])
	for _, e := range edges {
		for left := e.Flow; left.Hi > 0; {
			part := left
			if len(members) > 1 {
				part = twofold.Min(left, room)
			}
			ends := [2]int{e.I, e.J}
			if ends[side] = members[0]; part.Hi > 0 {
				plan = append(plan, Edge{ends[0], ends[1], part})
			}
			if left, room = left.Sub(part), room.Sub(part); room.Hi <= 0 && len(members) > 1 {
				members = members[1:]
				room = due(members[0])
			}
		}
	}
	return plan
}

// byEnd groups edges by their end on a side of n points.
func byEnd(edges []Edge, side, n int) [][]Edge {
	counts, groups, room := make([]int, n), make([][]Edge, n), make([]Edge, len(edges))
	for _, e := range edges {
		counts[e.end(side)]++
	}
	for i, count := range counts {
		groups[i], room = room[:0], room[count:]
	}
	for _, e := range edges {
		groups[e.end(side)] = append(groups[e.end(side)], e)
	}
	return groups
}
