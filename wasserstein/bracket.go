package wasserstein

import (
	"context"
	"math"
	"slices"

	"github.com/massdist/massdist/internal/twofold"
	"github.com/massdist/massdist/wasserstein/internal/simplex"
)

// rounding is the relative error allowed for in each term of a bound.
const rounding = 0x1p-50

// bracket turns a solution for the scaled weights into a result. Both bounds
// come from the caller's weights, and hold whatever the solution is worth.
func (p *problem) bracket(ctx context.Context, sol *simplex.Solution, method string) (*UnbalancedResult, error) {
	soft, hard := 0, 1 // the sides of the smaller and the larger η
	if p.Sides[1].Eta < p.Sides[0].Eta {
		soft, hard = 1, 0
	}
	ratio := p.Sides[hard].Eta / p.Sides[soft].Eta
	feasible := true
	if ratio > 1e3 {
		feasible = p.fit(sol, hard) || !math.IsInf(p.Sides[hard].Eta, 1)
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}

	// Scaling the two sides differently has scaled the plan and shifted the potentials.
	tilt := float64(p.exponent[soft] - p.exponent[hard])
	whole, part := math.Modf(tilt / (1 + ratio))
	scale(sol.Edges, part*math.Ln2, p.exponent[hard]+int(whole))
	pot, shift := sol.Potentials, p.stiffness()*tilt*math.Ln2
	for i := range pot[soft] {
		pot[soft][i] += shift - rounding/2*math.Abs(shift)
	}
	for i := range pot[hard] {
		pot[hard][i] -= shift + rounding/2*math.Abs(shift)
	}

	p.spareLeftOut(pot)

	res := &UnbalancedResult{Iterations: sol.Pivots, Method: method}
	if _, excess := p.primal(ctx, sol.Edges, res); excess > -700 {
		scale(sol.Edges, -excess, 0)
	}
	if err := p.lower(ctx, field{p.Sides[hard].Coords, pot[hard], nil}, p.field(soft, pot[soft], sol.Edges)); err != nil {
		return nil, err
	}
	upper, _ := p.primal(ctx, sol.Edges, res)
	full, err := p.extend(ctx, pot, sol.Edges)
	if err != nil {
		return nil, err
	}
	lower, size := p.dual(ctx, full)
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if math.IsNaN(upper+size) || math.IsInf(2*upper, 0) {
		return nil, errOverflow
	}
	res.Beta, res.Gamma, res.Plan = full[0], full[1], p.entries(sol.Edges)

	// No value is negative, so 0 is a bound too.
	res.Lower, res.Upper = max(lower-rounding*size, 0), upper*(1+rounding)
	res.Value = max(upper, res.Lower)
	if !feasible {
		res.Value, res.Upper = res.Lower, math.Inf(1)
	}
	// An unfinished search may have potentials of any size, which say nothing about rounding.
	res.Converged = p.withinTolerance(res) || sol.Optimal && p.zeroUpToRounding(res)
	return res, nil
}

// withinTolerance reports whether the bounds are as close as the caller asked.
func (p *problem) withinTolerance(res *UnbalancedResult) bool {
	width := res.Upper - res.Lower
	return width >= 0 && width <= p.tol*res.Value
}

// zeroUpToRounding reports whether the upper bound is lost in the rounding of
// terms that cancel. No relative tolerance can be met then.
func (p *problem) zeroUpToRounding(res *UnbalancedResult) bool {
	// If nothing moves, only the penalties are left, whose terms are η times a mass.
	// That is so between a measure and its copy in single precision.
	if res.Transport == 0 && res.Upper <= min(16*rounding*p.stiffness()*res.Mass, math.MaxFloat64) {
		return true
	}
	var size float64
	for i, m := range res.MarginalMu {
		size += m * math.Abs(res.Beta[i])
	}
	for j, m := range res.MarginalNu {
		size += m * math.Abs(res.Gamma[j])
	}
	return res.Upper <= min(256*rounding*size, math.MaxFloat64)
}

// spareLeftOut lowers needlessly high potentials if points of negligible weight
// face them. Those would be driven so low as to count in the dual after all,
// while a marginal of e⁻⁴⁰ times the weight is as good as none.
func (p *problem) spareLeftOut(pot [2][]float64) {
	for k, side := range p.Sides {
		if slices.ContainsFunc(p.rest[1-k], func(i int) bool { return p.measures[1-k].Weights()[i] > 0 }) {
			for i, v := range pot[k] {
				pot[k][i] = min(v, 40*side.Eta)
			}
		}
	}
}

// fit gives each point of a side the marginal that its potential asks for, which
// moves the rounding to the other side. It reports whether every point had an edge.
func (p *problem) fit(sol *simplex.Solution, side int) bool {
	cloud := p.Sides[side]
	sums := make([]twofold.Num, len(cloud.Weights))
	for _, e := range sol.Edges {
		at := [2]int{e.I, e.J}[side]
		sums[at] = sums[at].Add(e.Flow)
	}
	for k, e := range sol.Edges {
		at := [2]int{e.I, e.J}[side]
		want := grown(cloud.Weights[at], min(-sol.Potentials[side][at]/cloud.Eta, 600))
		if sums[at].Hi == 0 {
			sol.Edges[k].Flow, sums[at] = want, want
		} else if gap := want.Sub(sums[at]).Hi / sums[at].Hi; math.Abs(gap) < 0.25 {
			sol.Edges[k].Flow = e.Flow.Grow(gap)
		} else {
			sol.Edges[k].Flow = twofold.Of(e.Flow.Hi / sums[at].Hi * want.Hi)
		}
	}
	return !slices.Contains(sums, twofold.Num{})
}

// grown returns mass·exp(log). A factor near 1 keeps 32 digits, because a huge
// η magnifies any error in the marginals.
func grown(mass twofold.Num, log float64) twofold.Num {
	if math.Abs(log) < 0.25 {
		return mass.Grow(math.Expm1(log))
	}
	return twofold.Of(mass.Hi * math.Exp(log))
}

// scale multiplies flows by exp(log)·2^exponent.
func scale(edges []simplex.Edge, log float64, exponent int) {
	for k, e := range edges {
		flow := grown(e.Flow, log)
		edges[k].Flow = twofold.Num{Hi: math.Ldexp(flow.Hi, exponent), Lo: math.Ldexp(flow.Lo, exponent)}
	}
}
