// Package wasserstein computes optimal transport without regularisation, for
// the cost cᵢⱼ = ‖xᵢ − yⱼ‖ʳ: Solve between equal masses, and Unbalanced with
// Kullback–Leibler penalties on the marginals.
//
// On a line both work on sorted points, and take millions of them. Otherwise
// they pivot on a sparse set of pairs, and prove the result against all pairs.
// Neither needs the cost matrix. Results have the same bits on every run,
// whatever the number of threads.
package wasserstein

import (
	"context"
	"math"
	"slices"

	"github.com/massdist/massdist/internal/setting"
	"github.com/massdist/massdist/internal/twofold"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/notice"
	"github.com/massdist/massdist/wasserstein/internal/simplex"
)

// Settings tune Solve and Unbalanced. A nil pointer means the defaults.
type Settings struct {
	Tol       float64 // the relative width of Unbalanced's bracket; 0 means 1e-6
	Threads   int     // 0 means GOMAXPROCS
	MaxMemory int64   // in bytes; 0 means that of the machine or its container
}

// Entry is the mass that a plan moves from point I of μ to point J of ν.
type Entry struct {
	I, J int
	Mass float64
}

// Result is an optimal plan between equal masses.
type Result struct {
	Cost     float64 // Σ πᵢⱼ cᵢⱼ
	Distance float64 // the r-th root of Cost
	Plan     []Entry // the positive entries of π, fewer than there are points, in no set order

	// Beta and Gamma are dual potentials of the points of μ and of ν. Up to
	// rounding, βᵢ + γⱼ ≤ cᵢⱼ for all pairs, with equality on the plan.
	Beta, Gamma []float64

	Method string // "sort" or "simplex"

	solved
}

// Solve minimises Σ πᵢⱼ ‖xᵢ − yⱼ‖ʳ over the plans π ≥ 0 with marginals μ and ν,
// for r ≥ 1. The cost is right to about 1e-12 of itself.
//
// The masses must agree to 1e-11 relative, and ν is scaled to the mass of μ.
// For r = 2 in two or three dimensions a side may have 600,000 points of positive
// weight, or more if the other has fewer. Other problems have lower limits, and
// the error past them is ErrTooLarge.
func Solve(ctx context.Context, mu, nu *measure.Measure, r float64, s *Settings) (*Result, error) {
	p, err := newProblem(ctx, mu, nu, r, [2]float64{math.Inf(1), math.Inf(1)}, s)
	if err != nil {
		return nil, err
	}
	res, _, err := p.balanced(ctx)
	if res != nil {
		res.solved = solved{[2]*measure.Measure{mu, nu}, [2][]float64{res.Beta, res.Gamma}, res.Plan, r, [2]float64{math.Inf(1), math.Inf(1)}}
	}
	return res, err
}

func (p *problem) balanced(ctx context.Context) (res *Result, pivots int, err error) {
	sol := p.identity()
	if sol == nil {
		if res, err := p.balancedByProjection(ctx); res != nil || err != nil {
			return res, 0, err
		}
	}
	switch {
	case sol != nil:
	case p.Dim == 1:
		sol, err = p.staircase(ctx, p.Sides[0].Weights, evened(p.Sides[1].Weights, p.Sides[0].Weights))
	default:
		p.Sides[1].Weights = evened(p.Sides[1].Weights, p.Sides[0].Weights)
		sol, err = simplex.Solve(ctx, p.Problem)
	}
	if err != nil {
		return nil, 0, err
	}
	if !sol.Optimal {
		return nil, 0, notice.New("out-of-range",
			"the costs span too many orders of magnitude to prove a plan optimal: lower %v or drop far outliers",
			setting.R)
	}

	var cost twofold.Num
	var moves bool
	for _, e := range sol.Edges {
		cost = cost.Plus(e.Flow.Hi * p.cost(e.I, e.J))
		moves = moves || !slices.Equal(p.point(0, e.I), p.point(1, e.J))
	}
	if err := ctx.Err(); err != nil {
		return nil, 0, err
	}
	scale(sol.Edges, 0, p.exponent[0])
	res = &Result{Cost: math.Ldexp(cost.Hi, p.exponent[0]), Plan: p.entries(sol.Edges), Method: p.method()}
	res.Distance = math.Pow(res.Cost, 1/float64(p.R))
	if math.IsInf(res.Cost, 0) {
		return nil, 0, errOverflow
	}
	if moves && min(cost.Hi, res.Cost) < 1e-300 {
		return nil, 0, notice.New("out-of-range",
			"the cost underflows at r = %g: scale the coordinates or the weights up", p.R)
	}
	full, err := p.extend(ctx, sol.Potentials, sol.Edges)
	if err != nil {
		return nil, 0, err
	}
	res.Beta, res.Gamma = full[0], full[1]
	return res, sol.Pivots, nil
}
