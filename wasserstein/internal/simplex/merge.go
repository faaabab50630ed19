package simplex

import (
	"context"
	"math"
	"slices"

	"github.com/massdist/massdist/internal/twofold"
	"github.com/massdist/massdist/wasserstein/internal/boxes"
)

// Merged is a problem in which the points that coincide are one point, called their site.
type Merged struct {
	Problem
	given   [2]Cloud
	members [2][][]int // the given points at each site; nil on a side that was left as it is
}

// Merge merges the points that coincide, as rounded data has by the thousand.
// They would tie with each other in every search.
func (p Problem) Merge(ctx context.Context) (*Merged, error) {
	m := &Merged{Problem: p, given: p.Sides}
	for side, c := range p.Sides {
		if !p.hasRepeats(side) {
			continue
		}
		firsts, groups := p.groupByPlace(side)
		if err := boxes.Arrange(ctx, p.Dim, c.Coords, firsts); err != nil {
			return nil, err
		}
		sites := Cloud{Eta: c.Eta, Keep: c.Keep}
		for _, first := range firsts {
			var weight twofold.Num
			for _, i := range groups[first] {
				weight = weight.Add(c.Weights[i])
			}
			sites.Coords = append(sites.Coords, p.Point(side, first)...)
			sites.Weights = append(sites.Weights, weight)
			m.members[side] = append(m.members[side], groups[first])
		}
		if slack := p.Points(side); p.hasSlack(side) {
			sites.Weights = append(sites.Weights, c.Weights[slack])
			m.members[side] = append(m.members[side], []int{slack})
		}
		m.Sides[side] = sites
	}
	return m, nil
}

// hasRepeats reports whether two consecutive points of a side coincide.
// That can miss a few repeats, which do no harm, but not many.
func (p *Problem) hasRepeats(side int) bool {
	for i := 1; i < p.Points(side); i++ {
		if slices.Equal(p.Point(side, i), p.Point(side, i-1)) {
			return true
		}
	}
	return false
}

// groupByPlace groups the points of a side that coincide. It returns the first point of each group,
// and the groups, indexed by those points.
func (p *Problem) groupByPlace(side int) (firsts []int, groups [][]int) {
	left := make([]int, p.Points(side))
	for i := range left {
		left[i] = i
	}
	slices.SortFunc(left, func(i, j int) int { return slices.Compare(p.Point(side, i), p.Point(side, j)) })
	groups = make([][]int, len(left))
	for len(left) > 0 {
		first := left[0]
		n := 1
		for n < len(left) && slices.Equal(p.Point(side, first), p.Point(side, left[n])) {
			n++
		}
		firsts = append(firsts, first)
		groups[first] = left[:n]
		left = left[n:]
	}
	return firsts, groups
}

// Spread turns a solution for the sites into one for the given points.
func (m *Merged) Spread(sol *Solution) {
	for side, members := range m.members {
		if members == nil {
			continue
		}
		given := m.given[side]
		plan := make([]Edge, 0, len(sol.Edges)+len(given.Weights)-len(members))
		for site, edges := range groupByEnd(sol.Edges, side, len(members)) {
			given.heaviestLast(members[site])
			plan = m.shareOut(plan, side, edges, given, members[site])
		}
		sol.Edges = plan
		sol.Potentials[side] = m.repeat(side, sol.Potentials[side])
		if sol.Rounding[side] != nil {
			sol.Rounding[side] = m.repeat(side, sol.Rounding[side])
		}
	}
}

// repeat gives each point of a side the value of its site.
func (m *Merged) repeat(side int, bySite []float64) []float64 {
	byPoint := make([]float64, len(m.given[side].Weights))
	for site, members := range m.members[side] {
		for _, i := range members {
			byPoint[i] = bySite[site]
		}
	}
	return byPoint
}

// heaviestLast moves the heaviest of some points to the end, where shareOut leaves the rounding.
func (c Cloud) heaviestLast(points []int) {
	last := len(points) - 1
	for k := range points {
		if c.Weights[points[last]].Less(c.Weights[points[k]]) {
			points[k], points[last] = points[last], points[k]
		}
	}
}

// shareOut divides the edges of a merged point among its members, which are points of fine, in proportion to
// their weights. It appends the parts to plan. The members fill up one after the other, which makes no cycle.
func (p *Problem) shareOut(plan []Edge, side int, edges []Edge, fine Cloud, members []int) []Edge {
	if len(edges) == 0 {
		return plan
	}
	weight := p.Sides[side].Weights[edges[0].End(side)]
	var marginal twofold.Num
	for _, e := range edges {
		marginal = marginal.Add(e.Flow)
	}
	excess := marginal.Sub(weight).Hi / weight.Hi
	marginalOf := func(member int) twofold.Num {
		switch {
		case p.Balanced():
			return fine.Weights[member]
		case math.Abs(excess) < NearOne:
			return fine.Weights[member].Grow(excess)
		}
		return twofold.Of(fine.Weights[member].Hi * (marginal.Hi / weight.Hi))
	}

	room := marginalOf(members[0])
	for _, e := range edges {
		for left := e.Flow; left.Hi > 0; {
			lastMember := len(members) == 1 // which takes all that is left
			part := left
			if !lastMember {
				part = twofold.Min(left, room)
			}
			if part.Hi > 0 {
				ends := [2]int{e.I, e.J}
				ends[side] = members[0]
				plan = append(plan, Edge{I: ends[0], J: ends[1], Flow: part})
			}
			left = left.Sub(part)
			room = room.Sub(part)
			if room.Hi <= 0 && !lastMember {
				members = members[1:]
				room = marginalOf(members[0])
			}
		}
	}
	return plan
}

// groupByEnd groups edges by their end on a side of n points.
func groupByEnd(edges []Edge, side, n int) [][]Edge {
	counts := make([]int, n)
	for _, e := range edges {
		counts[e.End(side)]++
	}
	groups := make([][]Edge, n)
	storage := make([]Edge, len(edges)) // one allocation for all groups
	for i, count := range counts {
		groups[i] = storage[:0]
		storage = storage[count:]
	}
	for _, e := range edges {
		groups[e.End(side)] = append(groups[e.End(side)], e)
	}
	return groups
}
