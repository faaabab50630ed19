package wasserstein

import (
	"cmp"
	"slices"

	"github.com/massdist/massdist/wasserstein/internal/simplex"
)

// identity returns the plan that moves nothing, if both measures list the same
// weighted points, and otherwise nil. A search could leave rounding for a cost.
func (p *problem) identity() *simplex.Solution {
	if p.exponent[0] != p.exponent[1] || !slices.Equal(p.Sides[0].Coords, p.Sides[1].Coords) {
		return nil
	}
	// Duplicate points may carry their weights in another order.
	var ranks [2][]int
	for k, side := range p.Sides {
		ranks[k] = make([]int, len(side.Weights))
		for i := range ranks[k] {
			ranks[k][i] = i
		}
		slices.SortFunc(ranks[k], func(i, j int) int {
			return cmp.Or(slices.Compare(p.point(k, i), p.point(k, j)), cmp.Compare(side.Weights[i].Hi, side.Weights[j].Hi))
		})
	}
	sol := &simplex.Solution{Optimal: true}
	for at, i := range ranks[0] {
		j, w := ranks[1][at], p.Sides[0].Weights[i]
		if w != p.Sides[1].Weights[j] {
			return nil
		}
		sol.Edges = append(sol.Edges, simplex.Edge{I: i, J: j, Flow: w})
	}
	sol.Potentials = [2][]float64{make([]float64, len(sol.Edges)), make([]float64, len(sol.Edges))}
	return sol
}
