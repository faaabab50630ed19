package wasserstein

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/twofold"
	"github.com/massdist/massdist/wasserstein/internal/simplex"
)

// These are numbers of distinct points a side.
const (
	shortLine = 5_000   // up to which a line is solved by pivots
	longLine  = 100_000 // up to which pivots take over if the sweeps fail
)

// onLine solves unbalanced transport in one dimension. It chooses between pivots
// and sweeps along the line by the number of distinct points.
func (p *problem) onLine(ctx context.Context) (*UnbalancedResult, error) {
	n, m := p.sites(0), p.sites(1)
	pivotsFit := float64(n+m)*simplex.BytesPerPoint <= float64(p.budget)
	if pivotsFit && max(n, m) <= shortLine {
		return p.byPivots(ctx)
	}
	res, err := p.bySweeps(ctx)
	if err != nil {
		return nil, err
	}
	if !res.Converged && pivotsFit && max(n, m) <= longLine {
		return p.byPivots(ctx)
	}
	return res, nil
}

// bySweeps tries the balanced plan, then at r = 1 the Lipschitz dual, then shooting.
func (p *problem) bySweeps(ctx context.Context) (*UnbalancedResult, error) {
	balanced, err := p.byBalancing(ctx)
	if err != nil || p.goodGuess(balanced) {
		return balanced, err
	}
	if p.R == 1 {
		if res, err := p.byLipschitzDual(ctx); err != nil || p.goodGuess(res) {
			return res, err
		}
	}
	res, err := p.byShooting(ctx)
	if err != nil || res.Converged {
		return res, err
	}
	if balanced != nil && balanced.width() < res.width() {
		balanced.Iterations = res.Iterations
		return balanced, nil
	}
	return res, nil
}

// byBalancing brackets the value with the balanced plan, for targets scaled to the mass of the sources.
// That is enough for measures that nearly agree and for a huge η, where shooting sees only ties.
func (p *problem) byBalancing(ctx context.Context) (*UnbalancedResult, error) {
	sources, targets := p.Sides[0].Weights, p.Sides[1].Weights
	sol, err := p.staircase(ctx, sources, withMassOf(targets, sources))
	if err != nil {
		return nil, err
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}

	// The potentials are translated so that the marginals w·exp(−potential/η) of both sides have the same mass.
	var mass [2]twofold.Num
	for side, cloud := range p.Sides {
		for i, w := range cloud.Weights {
			mass[side] = mass[side].Add(w).Plus(w.Hi * math.Expm1(-sol.Potentials[side][i]/cloud.Eta))
		}
	}
	shift := p.stiffness() * math.Log1p(mass[0].Sub(mass[1]).Hi/mass[1].Hi)
	if !(math.Abs(shift) < job.Huge) { // also if it is NaN
		shift = 0
	}
	for side, pot := range sol.Potentials {
		floats.AddConst(simplex.Sign(side)*shift, pot)
	}
	return p.bracketGuess(ctx, sol)
}
