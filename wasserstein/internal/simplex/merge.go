package simplex

import (
	"context"
	"math"
	"slices"

	"github.com/massdist/massdist/internal/twofold"
	"github.com/massdist/massdist/wasserstein/internal/boxes"
)

// distinct merges the points that coincide, as rounded data has by the thousand.
// They would tie with each other in every search. For a side that has any, it
// lists the points at each site.
func (p Problem) distinct(ctx context.Context) (_ Problem, members [2][][]int, _ error) {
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
			return p, members, err
		}
		merged := Cloud{Eta: c.Eta}
		for _, first := range firsts {
			var weight twofold.Num
			for _, i := range sites[first] {
				weight = weight.Add(c.Weights[i])
			}
			merged.Coords, merged.Weights = append(merged.Coords, at(first)...), append(merged.Weights, weight)
			members[side] = append(members[side], sites[first])
		}
		p.Sides[side] = merged
	}
	return p, members, nil
}

// spread turns a solution for the sites of a side into one for their points.
func (p *Problem) spread(sol *Solution, side int, points Cloud, members [][]int) {
	var plan []Edge
	pots, doubt := make([]float64, len(points.Weights)), make([]float64, len(points.Weights))
	for site, edges := range byEnd(sol.Edges, side, len(members)) {
		points.heaviestLast(members[site])
		plan = p.deal(plan, side, edges, points, members[site])
		for _, i := range members[site] {
			pots[i], doubt[i] = sol.Potentials[side][site], sol.Doubt[side][site]
		}
	}
	sol.Edges, sol.Potentials[side], sol.Doubt[side] = plan, pots, doubt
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
