package wasserstein

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/setting"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/notice"
	"github.com/massdist/massdist/wasserstein/internal/simplex"
)

// ErrNotConverged comes with a result whose bounds hold, but lie further apart
// than the tolerance allows. A value that is 0 up to rounding is no such failure.
var ErrNotConverged = job.ErrNotConverged

// UnbalancedResult is a plan, with bounds that show how near to optimal it is.
type UnbalancedResult struct {
	Value float64 // the optimal value, between Lower and Upper
	Lower float64 // the dual objective of Beta and Gamma
	Upper float64 // the primal objective of Plan

	Transport float64 // Σ πᵢⱼ cᵢⱼ
	Mass      float64 // Σ πᵢⱼ
	Plan      []Entry // the positive entries of π, in no set order

	// Beta and Gamma are dual potentials of the points of μ and of ν, with
	// βᵢ + γⱼ ≤ cᵢⱼ for all pairs up to rounding.
	Beta, Gamma []float64
	// MarginalMu and MarginalNu are the mass that each point sends and receives.
	MarginalMu, MarginalNu []float64

	Iterations int    // pivots, or sweeps along the line
	Converged  bool   // whether Upper − Lower is within Tol·Value, or Upper is 0 up to rounding
	Method     string // "sort" or "simplex"

	solved
}

// Unbalanced minimises, over the plans π ≥ 0 with marginals π₁ and π₂,
//
//	Σ πᵢⱼ ‖xᵢ − yⱼ‖ʳ + η₁ KL(π₁ ‖ μ) + η₂ KL(π₂ ‖ ν)
//
// for r ≥ 1 and η > 0, where KL(p ‖ q) = Σ p log(p/q) − p + q. An infinite η
// makes its marginal exact; with two, the problem is Solve's. A problem that
// would take too long is refused with ErrTooLarge.
//
// If the bounds do not meet, it returns the result and ErrNotConverged.
func Unbalanced(
	ctx context.Context, mu, nu *measure.Measure, r, eta1, eta2 float64, s *Settings,
) (*UnbalancedResult, error) {
	p, err := newProblem(ctx, mu, nu, r, [2]float64{eta1, eta2}, s)
	if err != nil {
		return nil, err
	}
	res, err := p.solveUnbalanced(ctx)
	if err != nil {
		return nil, err
	}
	res.solved = p.solved(res.Plan, res.Beta, res.Gamma)
	if !res.Converged {
		return res, notice.New("not-converged",
			"%w: the value lies between %.17g and %.17g, further apart than %v allows",
			ErrNotConverged, res.Lower, res.Upper, setting.Tol)
	}
	return res, nil
}

// solveUnbalanced returns a result even if it has not converged.
func (p *problem) solveUnbalanced(ctx context.Context) (*UnbalancedResult, error) {
	if p.Balanced() {
		return p.withExactMarginals(ctx)
	}
	if same := p.identity(); same != nil {
		return p.bracket(ctx, same, p.method())
	}
	if p.Dim == 1 {
		return p.onLine(ctx)
	}
	if res, err := p.unbalancedByProjection(ctx); res != nil || err != nil {
		return res, err
	}
	return p.byPivots(ctx)
}

func (p *problem) byPivots(ctx context.Context) (*UnbalancedResult, error) {
	sol, err := simplex.Solve(ctx, p.Problem)
	if err != nil {
		return nil, err
	}
	for side, pot := range sol.Potentials {
		floats.Sub(pot, sol.Rounding[side])
	}
	return p.bracket(ctx, sol, methodSimplex)
}

// balancedAccuracy is the share of its cost by which Solve's plan may miss the optimum.
const balancedAccuracy = 1e-12

// withExactMarginals gives Solve's result in the form of Unbalanced's.
func (p *problem) withExactMarginals(ctx context.Context) (*UnbalancedResult, error) {
	balanced, pivots, err := p.solveBalanced(ctx)
	if err != nil {
		return nil, err
	}
	// The plan is proved optimal, so only the rounding of the costs is left.
	res := &UnbalancedResult{
		Value:      balanced.Cost,
		Lower:      balanced.Cost * (1 - balancedAccuracy),
		Upper:      balanced.Cost * (1 + rounding),
		Transport:  balanced.Cost,
		Mass:       p.measures[0].Mass(),
		Plan:       balanced.Plan,
		Beta:       balanced.Beta,
		Gamma:      balanced.Gamma,
		MarginalMu: make([]float64, len(balanced.Beta)),
		MarginalNu: make([]float64, len(balanced.Gamma)),
		Iterations: pivots,
		Method:     balanced.Method,
	}
	res.Converged = p.withinTolerance(res)
	for _, e := range res.Plan {
		res.MarginalMu[e.I] += e.Mass
		res.MarginalNu[e.J] += e.Mass
	}
	return res, nil
}
