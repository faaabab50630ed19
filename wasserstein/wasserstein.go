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

	"github.com/massdist/massdist/measure"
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
	res, _, err := p.solveBalanced(ctx)
	if err != nil {
		return nil, err
	}
	res.solved = p.solved(res.Plan, res.Beta, res.Gamma)
	return res, nil
}
