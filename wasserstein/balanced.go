package wasserstein

import (
	"context"
	"math"
	"slices"

	"github.com/massdist/massdist/internal/setting"
	"github.com/massdist/massdist/internal/twofold"
	"github.com/massdist/massdist/notice"
	"github.com/massdist/massdist/wasserstein/internal/simplex"
)

// leastCost is the cost below which its terms have lost digits to underflow.
const leastCost = 1e-300

var errUnproved = notice.New("out-of-range",
	"the costs span too many orders of magnitude to prove a plan optimal: lower %v or drop far outliers", setting.R)

// solveBalanced solves a problem whose marginals are both exact.
func (p *problem) solveBalanced(ctx context.Context) (res *Result, pivots int, err error) {
	sol := p.identity()
	if sol == nil {
		if res, err := p.balancedByProjection(ctx); res != nil || err != nil {
			return res, 0, err
		}
		if sol, err = p.balancedPlan(ctx); err != nil {
			return nil, 0, err
		}
	}
	if !sol.Optimal {
		return nil, 0, errUnproved
	}
	res, err = p.balancedResult(ctx, sol)
	return res, sol.Pivots, err
}

// balancedPlan scales the targets to the mass of the sources, and finds an optimal plan between them.
func (p *problem) balancedPlan(ctx context.Context) (*simplex.Solution, error) {
	sources := p.Sides[0].Weights
	targets := withMassOf(p.Sides[1].Weights, sources)
	if p.Dim == 1 {
		return p.staircase(ctx, sources, targets)
	}
	p.Sides[1].Weights = targets
	return simplex.Solve(ctx, p.Problem)
}

// balancedResult turns an optimal solution for the scaled weights into a result in the caller's terms.
func (p *problem) balancedResult(ctx context.Context, sol *simplex.Solution) (*Result, error) {
	var scaledCost twofold.Num
	var moves bool
	for _, e := range sol.Edges {
		scaledCost = scaledCost.Plus(e.Flow.Hi * p.cost(e.I, e.J))
		moves = moves || !slices.Equal(p.Point(0, e.I), p.Point(1, e.J))
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	cost := math.Ldexp(scaledCost.Hi, p.exponent[0])
	if math.IsInf(cost, 0) {
		return nil, errOverflow
	}
	if moves && min(scaledCost.Hi, cost) < leastCost {
		return nil, notice.New("out-of-range",
			"the cost underflows at r = %g: scale the coordinates or the weights up", p.R)
	}
	scaleFlows(sol.Edges, 0, p.exponent[0])
	pot, err := p.allPotentials(ctx, sol.Potentials, sol.Edges)
	if err != nil {
		return nil, err
	}
	return &Result{
		Cost:     cost,
		Distance: math.Pow(cost, 1/float64(p.R)),
		Plan:     p.entries(sol.Edges),
		Beta:     pot[0],
		Gamma:    pot[1],
		Method:   p.method(),
	}, nil
}
