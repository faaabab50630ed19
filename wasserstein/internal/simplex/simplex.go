// Package simplex solves balanced and unbalanced transport exactly, by pivots
// on a forest of edges.
//
// It needs no cost matrix. The solution for coarser clouds gives a start
// and a short list of arcs. Pivots exhaust the list, a search of all pairs
// refills it, and the solution is optimal when that search finds nothing.
package simplex

import (
	"context"
	"errors"
	"math"

	"github.com/massdist/massdist/internal/ground"
	"github.com/massdist/massdist/internal/twofold"
)

// Problem is transport between two clouds, each in the order of boxes.Arrange.
type Problem struct {
	R       ground.Power
	Dim     int
	Sides   [2]Cloud // sources, then targets
	Threads int
	Spare   float64 // bytes beyond BytesPerPoint that each level may spend on its searches
	// Progress, if set, hears of the share of the points that the present level has, and of the pivots so far.
	Progress func(share float64, pivots int)
}

func (p *Problem) balanced() bool { return math.IsInf(min(p.Sides[0].Eta, p.Sides[1].Eta), 1) }

func (p *Problem) size() int { return len(p.Sides[0].Weights) + len(p.Sides[1].Weights) }

// Cloud is one side of a Problem. Its mass is near 1, and no weight is below 1e-250.
type Cloud struct {
	Coords  []float64
	Weights []twofold.Num
	Eta     float64 // the price of a wrong marginal; if +Inf on both sides, the masses are equal
}

// Edge is the flow from source I to target J.
type Edge struct {
	I, J int
	Flow twofold.Num
}

func (e Edge) end(side int) int { return [2]int{e.I, e.J}[side] }

// Solution is a plan with its dual potentials.
type Solution struct {
	Edges      []Edge
	Potentials [2][]float64
	// Doubt tells by how much to lower each potential so that no pair of them
	// exceeds its cost in spite of rounding, as far as that leaves its marginal alone.
	Doubt   [2][]float64
	Pivots  int
	Optimal bool // false if rounding kept the search from its end or from its proof
}

// BytesPerPoint bounds the memory of Solve, apart from coordinates. Most of it
// is for the candidates: up to 20 a node, of 16 bytes each, in three lists.
const BytesPerPoint = 1536

// Dust is the share of a weight below which a flow is only rounding.
const Dust = 1e-24

// Solve returns an optimal solution. It fails only when ctx ends.
func Solve(ctx context.Context, p Problem) (*Solution, error) {
	merged, err := p.Merge(ctx)
	if err != nil {
		return nil, err
	}
	s := newSolver(merged.Problem, &effort{finest: merged.size()})
	if err = s.solve(ctx); err == nil && s.balanced() {
		err = s.sharpen(ctx)
	}
	if err != nil && !errors.Is(err, errStalled) {
		return nil, err
	}
	sol := &Solution{Edges: s.plan(), Potentials: s.potentials(), Pivots: s.pivots, Optimal: err == nil}
	for v, d := range s.duals {
		side := s.side(int32(v))
		sol.Doubt[side] = append(sol.Doubt[side], 0x3p-50*math.Abs(d.pot.Hi)+min(d.err+s.drift[d.root], 1e-12*p.Sides[side].Eta))
	}
	merged.Spread(sol)
	return sol, nil
}
