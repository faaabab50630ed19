// Package simplex solves balanced and unbalanced transport exactly, by the network simplex method.
//
// The nodes are the sources and the targets, and an arc is any pair of a source and a target. The basis is a forest
// of arcs, called edges, and only they carry flow. It fixes a potential for each node, such that those at the ends
// of an edge add up to its cost. The gain of an arc is the sum of its ends' potentials less its cost, which is minus
// its reduced cost. A pivot brings an arc with a positive gain into the basis. If there is none, the plan is optimal.
//
// There is no cost matrix. A solve has these steps:
//
//  1. Points that coincide are merged (merge.go).
//  2. The solution for clouds of half as many points gives the first basis, and a short list of candidate
//     arcs (start.go). That solution is found in the same way, so the problem is solved on many levels.
//  3. Pivots run until no candidate gains (round.go).
//  4. Pricing searches all pairs for new candidates (price.go). If it finds any, step 3 follows again.
//
// Pivots keep the marginals, which is all that balanced transport needs (balanced.go). Unbalanced transport also
// moves the marginals of each tree to their optimum (unbalanced.go and tree.go).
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
	R     ground.Power
	Dim   int
	Sides [2]Cloud // sources, then targets
	// SlacksMeet lets the slack nodes trade at no cost, so that more may move than their weights leave over.
	SlacksMeet bool
	Threads    int
	Spare      float64 // bytes beyond BytesPerPoint that each level may spend on its searches

	// Progress, if set, is called with the share of the points that the present level has, and the pivots so far.
	Progress func(share float64, pivots int)
}

// Balanced reports whether both marginals are exact.
func (p *Problem) Balanced() bool { return math.IsInf(min(p.Sides[0].Eta, p.Sides[1].Eta), 1) }

// Size returns the number of points on both sides together.
func (p *Problem) Size() int { return len(p.Sides[0].Weights) + len(p.Sides[1].Weights) }

// Point returns the coordinates of point i of a side.
func (p *Problem) Point(side, i int) []float64 { return p.Sides[side].Coords[i*p.Dim:][:p.Dim] }

// Sign returns 1 for the sources and −1 for the targets. Adding Sign(side)·t to
// all potentials leaves the sum at the ends of every arc as it is.
func Sign(side int) float64 { return float64(1 - 2*side) }

// Cloud is one side of a Problem. Its mass is near 1, and no weight is below 1e-250.
type Cloud struct {
	Coords  []float64
	Weights []twofold.Num // with one more than there are points, if the side has a slack node
	Keep    float64       // the cost of each unit that goes to the other side's slack node
	Eta     float64       // the weight of the marginal's KL penalty; if +Inf on both sides, the masses are equal
}

// Edge is the flow from source I to target J.
type Edge struct {
	I, J int
	Flow twofold.Num
}

// End returns I for side 0, and J for side 1.
func (e Edge) End(side int) int { return [2]int{e.I, e.J}[side] }

// Solution is a plan with its dual potentials.
type Solution struct {
	Edges      []Edge
	Potentials [2][]float64
	// Rounding tells by how much to lower each potential, so that no pair of them exceeds its cost in spite of
	// rounding. It is capped where lowering the potential further would change the point's marginal.
	Rounding [2][]float64
	Pivots   int
	Optimal  bool // false if rounding kept the search from its end or from its proof
}

const (
	// BytesPerPoint bounds the memory of Solve, apart from coordinates. Most of it
	// is for the candidates: up to 20 a node, of 16 bytes each, in three lists.
	BytesPerPoint = 1536

	// NegligibleFlow is the share of a weight below which a flow is only rounding.
	NegligibleFlow = 1e-24

	// NearOne is the distance from 1 within which a factor on a mass is applied as 1 + x, so that the
	// mass keeps its 32 digits. A huge η magnifies any error in the marginals.
	NearOne = 0.25
)

// Solve returns an optimal solution. It fails only when ctx ends.
func Solve(ctx context.Context, p Problem) (*Solution, error) {
	merged, err := p.Merge(ctx)
	if err != nil {
		return nil, err
	}
	s := newSolver(merged.Problem, &totals{finestSize: merged.Size()})
	err = s.solve(ctx)
	if err == nil && s.Balanced() {
		err = s.reduceRounding(ctx)
	}
	if err != nil && !errors.Is(err, errStalled) {
		return nil, err
	}
	sol := &Solution{
		Edges:      s.plan(),
		Potentials: s.potentials(),
		Rounding:   s.rounding(),
		Pivots:     s.pivots,
		Optimal:    err == nil,
	}
	merged.Spread(sol)
	return sol, nil
}
