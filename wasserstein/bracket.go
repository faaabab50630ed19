package wasserstein

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/twofold"
	"github.com/massdist/massdist/wasserstein/internal/simplex"
)

const (
	// rounding is the relative error allowed for in each term of a bound.
	rounding = 0x1p-50

	// lopsidedEta is the ratio of the two η above which the plan's rounding is moved to the side of the smaller.
	lopsidedEta = 1e3
)

// bracket turns a solution for the scaled weights into a result, with a lower and an upper bound on the value.
// Both bounds come from the caller's weights, and hold however poor the solution is.
func (p *problem) bracket(ctx context.Context, sol *simplex.Solution, method string) (*UnbalancedResult, error) {
	soft, hard := p.softAndHard()
	feasible := true
	if p.Sides[hard].Eta/p.Sides[soft].Eta > lopsidedEta {
		allServed := p.fitMarginals(sol, hard)
		feasible = allServed || !math.IsInf(p.Sides[hard].Eta, 1)
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	p.unscale(sol)

	// The upper bound is the objective of the plan's best multiple.
	logExcess := p.primal(ctx, sol.Edges).logExcess
	if logExcess > -maxExp {
		scaleFlows(sol.Edges, -logExcess, 0)
	}
	plan := p.primal(ctx, sol.Edges)

	// The lower bound is the dual objective of potentials that are feasible for all pairs.
	pot, err := p.feasiblePotentials(ctx, sol)
	if err != nil {
		return nil, err
	}
	lower, size := p.dual(ctx, pot)
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if math.IsNaN(plan.value+size) || math.IsInf(2*plan.value, 0) {
		return nil, errOverflow
	}

	res := &UnbalancedResult{
		Lower:      max(lower-rounding*size, 0), // no value is negative
		Upper:      plan.value * (1 + rounding),
		Transport:  plan.transport,
		Mass:       plan.mass,
		Plan:       p.entries(sol.Edges),
		Beta:       pot[0],
		Gamma:      pot[1],
		MarginalMu: plan.marginals[0],
		MarginalNu: plan.marginals[1],
		Iterations: sol.Pivots,
		Method:     method,
	}
	res.Value = max(plan.value, res.Lower)
	if !feasible {
		res.Value = res.Lower
		res.Upper = math.Inf(1)
	}
	// An unfinished search may have potentials of any size, which say nothing about rounding.
	isZero := sol.Optimal && p.zeroUpToRounding(res)
	res.Converged = isZero || p.withinTolerance(res)
	return res, nil
}

// bracketGuess brackets a solution that no search has finished. The result is nil if it is too poor to be finite.
func (p *problem) bracketGuess(ctx context.Context, sol *simplex.Solution) (*UnbalancedResult, error) {
	sol.Optimal = false
	res, err := p.bracket(ctx, sol, methodSort)
	if errors.Is(err, errOverflow) {
		return nil, nil
	}
	return res, err
}

// softAndHard returns the side of the smaller η, and that of the larger.
func (p *problem) softAndHard() (soft, hard int) {
	if p.Sides[1].Eta < p.Sides[0].Eta {
		return 1, 0
	}
	return 0, 1
}

// fitMarginals scales the flows of each point of a side to the marginal that its potential asks for,
// which moves the rounding to the other side. It reports whether every point had an edge.
func (p *problem) fitMarginals(sol *simplex.Solution, side int) bool {
	const maxLogFactor = 600 // on a weight: below maxExp, so that sums of the marginals stay finite
	cloud := p.Sides[side]
	marginals := make([]twofold.Num, len(cloud.Weights))
	for _, e := range sol.Edges {
		i := e.End(side)
		marginals[i] = marginals[i].Add(e.Flow)
	}
	for k, e := range sol.Edges {
		i := e.End(side)
		have := marginals[i]
		want := timesExp(cloud.Weights[i], min(-sol.Potentials[side][i]/cloud.Eta, maxLogFactor))
		shortfall := want.Sub(have).Hi / have.Hi
		switch {
		case have.Hi == 0: // the point's first edge takes it all
			sol.Edges[k].Flow = want
			marginals[i] = want
		case math.Abs(shortfall) < simplex.NearOne:
			sol.Edges[k].Flow = e.Flow.Grow(shortfall)
		default:
			sol.Edges[k].Flow = twofold.Of(e.Flow.Hi / have.Hi * want.Hi)
		}
	}
	return !slices.Contains(marginals, twofold.Num{})
}

// unscale turns a solution for the scaled weights into one for the caller's. If those are
// A and B times as heavy, the optimal plan is (A^η₁ · B^η₂)^(1/(η₁ + η₂)) times as heavy,
// and the potentials are translated by the stiffness times log(A/B).
func (p *problem) unscale(sol *simplex.Solution) {
	soft, hard := p.softAndHard()
	log2Ratio := float64(p.exponent[soft] - p.exponent[hard])
	whole, fraction := math.Modf(log2Ratio / (1 + p.Sides[hard].Eta/p.Sides[soft].Eta))
	scaleFlows(sol.Edges, fraction*math.Ln2, p.exponent[hard]+int(whole))

	shift := p.stiffness() * log2Ratio * math.Ln2
	margin := rounding / 2 * math.Abs(shift) // keeps the potentials feasible
	floats.AddConst(shift-margin, sol.Potentials[soft])
	floats.AddConst(-(shift + margin), sol.Potentials[hard])
}

// feasiblePotentials lowers a solution's potentials until no pair exceeds its cost, and returns them for all of the
// caller's points. The side of the larger η gives way, since its marginals feel that less.
func (p *problem) feasiblePotentials(ctx context.Context, sol *simplex.Solution) ([2][]float64, error) {
	soft, hard := p.softAndHard()
	pot := sol.Potentials
	p.capPotentials(pot)
	lowered := potential{coords: p.Sides[hard].Coords, values: pot[hard]}
	if err := p.cTransform(ctx, lowered, p.withPartners(soft, pot[soft], sol.Edges)); err != nil {
		return pot, err
	}
	return p.allPotentials(ctx, pot, sol.Edges)
}

// capPotentials lowers needlessly high potentials, if the other side has points of a positive weight that were
// left out. Those would be given potentials so low as to count in the dual after all.
func (p *problem) capPotentials(pot [2][]float64) {
	const maxOverEta = 40 // a marginal of e⁻⁴⁰ times the weight is as good as none
	for side, cloud := range p.Sides {
		otherWeights := p.measures[1-side].Weights()
		if !slices.ContainsFunc(p.leftOut[1-side], func(j int) bool { return otherWeights[j] > 0 }) {
			continue
		}
		for i, v := range pot[side] {
			pot[side][i] = min(v, maxOverEta*cloud.Eta)
		}
	}
}

func (res *UnbalancedResult) width() float64 { return res.Upper - res.Lower }

// withinTolerance reports whether the bounds are as close as the caller asked.
func (p *problem) withinTolerance(res *UnbalancedResult) bool {
	return res.width() >= 0 && res.width() <= p.tol*res.Value
}

// goodGuess reports whether a plan that no search has finished can stand as the result. Where the masses differ,
// a poor plan can have a good value. So the bounds must also be close beside the transport, or as close as they get.
func (p *problem) goodGuess(res *UnbalancedResult) bool {
	const narrowest = 1e-13 // share of the value
	return res != nil && res.Converged && res.width() <= max(p.tol*res.Transport, narrowest*res.Value)
}

// zeroUpToRounding reports whether the upper bound is lost in the rounding of
// terms that cancel. No relative tolerance can be met then.
func (p *problem) zeroUpToRounding(res *UnbalancedResult) bool {
	// These are shares of the terms' size. docs/exact.md promises them, as 1.4e-14 and 2.3e-13.
	const (
		penaltyRounding = 16 * rounding
		dualRounding    = 256 * rounding
	)
	// If nothing moves, only the penalties are left, whose terms are η times a mass.
	// That is so between a measure and its copy in single precision.
	if res.Transport == 0 && res.Upper <= min(penaltyRounding*p.stiffness()*res.Mass, math.MaxFloat64) {
		return true
	}
	var size float64
	for i, m := range res.MarginalMu {
		size += m * math.Abs(res.Beta[i])
	}
	for j, m := range res.MarginalNu {
		size += m * math.Abs(res.Gamma[j])
	}
	return res.Upper <= min(dualRounding*size, math.MaxFloat64)
}
