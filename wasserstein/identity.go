package wasserstein

import (
	"cmp"
	"slices"

	"github.com/massdist/massdist/wasserstein/internal/simplex"
)

// identity returns the plan that moves nothing, if both measures list the same weighted points,
// and otherwise nil. A search could return some rounding in place of the cost of 0.
func (p *problem) identity() *simplex.Solution {
	if p.exponent[0] != p.exponent[1] || !slices.Equal(p.Sides[0].Coords, p.Sides[1].Coords) {
		return nil
	}
	// Duplicate points may carry their weights in another order.
	sources, targets := p.byPlaceAndWeight(0), p.byPlaceAndWeight(1)
	sol := &simplex.Solution{Optimal: true}
	for k := range sources {
		i, j := sources[k], targets[k]
		w := p.Sides[0].Weights[i]
		if w != p.Sides[1].Weights[j] {
			return nil
		}
		sol.Edges = append(sol.Edges, simplex.Edge{I: i, J: j, Flow: w})
	}
	sol.Potentials = [2][]float64{make([]float64, len(sources)), make([]float64, len(targets))}
	return sol
}

// byPlaceAndWeight lists the points of a side in the order of their coordinates, and then of their weights.
func (p *problem) byPlaceAndWeight(side int) []int {
	weights := p.Sides[side].Weights
	order := make([]int, len(weights))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(i, j int) int {
		return cmp.Or(slices.Compare(p.Point(side, i), p.Point(side, j)), cmp.Compare(weights[i].Hi, weights[j].Hi))
	})
	return order
}
