package wasserstein

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/setting"
	"github.com/massdist/massdist/internal/twofold"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/wasserstein/internal/simplex"
)

// Partial minimises, over the plans π ≥ 0 that send no more than μ and bring no more than ν,
//
//	Σ πᵢⱼ ‖xᵢ − yⱼ‖ʳ + η₁ (Σμ − Σπ) + η₂ (Σν − Σπ).
//
// So no pair that costs more than η₁ + η₂ is used. The value is right to about 1e-12 of itself.
// The limits on the size are those of Unbalanced in two dimensions or more, also on a line.
func Partial(
	ctx context.Context, mu, nu *measure.Measure, r, eta1, eta2 float64, s *Settings,
) (*UnbalancedResult, error) {
	return solvePartial(ctx, mu, nu, r, partial{eta: [2]float64{eta1, eta2}}, s)
}

// PartialMass is [Partial] for the cheapest way to move a given mass. Nothing is paid for what stays.
// The potentials' caps are equal, and add up to the cost of moving one more unit.
func PartialMass(
	ctx context.Context, mu, nu *measure.Measure, r, mass float64, s *Settings,
) (*UnbalancedResult, error) {
	if !(mass > 0) {
		return nil, job.BadSetting("%v is %g, not a positive number", setting.Mass, mass)
	}
	return solvePartial(ctx, mu, nu, r, partial{eta: [2]float64{1, 1}, mass: mass}, s)
}

// partial holds the terms of partial transport. If there is a mass to move, the two η only have to be valid.
type partial struct {
	eta  [2]float64
	mass float64
}

func solvePartial(
	ctx context.Context, mu, nu *measure.Measure, r float64, terms partial, s *Settings,
) (*UnbalancedResult, error) {
	p, err := newProblemOf(ctx, mu, nu, r, terms.eta, &terms, s)
	if err != nil {
		return nil, err
	}
	sol, err := simplex.Solve(ctx, p.withSlack())
	if err != nil {
		return nil, err
	}
	if !sol.Optimal {
		return nil, errUnproved
	}
	res := p.partialPlan(sol)
	if math.IsInf(res.Upper, 0) {
		return nil, errOverflow
	}
	pot, caps := p.partialPotentials(sol)
	if pot, err = p.allPotentials(ctx, pot, p.moves(sol)); err != nil {
		return nil, err
	}
	for side, values := range pot {
		for i, value := range values {
			values[i] = min(value, caps[side])
		}
	}
	res.Beta, res.Gamma = pot[0], pot[1]
	res.solved = p.solved(res.Plan, res.Beta, res.Gamma)
	res.eta = [2]float64{math.Inf(1), math.Inf(1)} // the dual objective is linear in the potentials
	if terms.mass > 0 {
		res.unearned = caps[0]
	}
	return res, nil
}

// keepCosts returns what the simplex pays for each unit that a side keeps. From the largest cost on, all of the
// lighter side moves. A higher price gives the same plan, and would only cost digits.
func (p *problem) keepCosts() (costs [2]float64) {
	if p.partial.mass > 0 {
		return costs
	}
	filling := 2 * costBound(p.measures[0], p.measures[1], float64(p.R))
	if filling == 0 {
		filling = 1
	}
	return [2]float64{min(p.partial.eta[0], filling), min(p.partial.eta[1], filling)}
}

// withSlack returns the balanced problem in which a slack node takes what each side may keep.
func (p *problem) withSlack() simplex.Problem {
	balanced := p.Problem
	balanced.SlacksMeet = p.partial.mass == 0
	masses := [2]twofold.Num{totalMass(p.Sides[0].Weights), totalMass(p.Sides[1].Weights)}
	lighter := twofold.Min(masses[0], masses[1])
	moved := twofold.Min(twofold.Of(math.Ldexp(p.partial.mass, -p.exponent[0])), lighter)
	if job.EqualMass(moved.Hi, lighter.Hi) { // what is left over is only the rounding of the weights
		moved = lighter
	}
	for side, cost := range p.keepCosts() {
		c := &balanced.Sides[side]
		c.Eta, c.Keep = math.Inf(1), cost
		if kept := masses[1-side].Sub(moved); kept.Hi > simplex.NegligibleFlow*lighter.Hi {
			c.Weights = append(slices.Clip(c.Weights), kept)
		}
	}
	return balanced
}

// moves returns a solution's edges between points.
func (p *problem) moves(sol *simplex.Solution) []simplex.Edge {
	return slices.DeleteFunc(slices.Clone(sol.Edges), func(e simplex.Edge) bool {
		return e.I == p.Points(0) || e.J == p.Points(1)
	})
}

// partialPlan returns a result with all but the potentials.
func (p *problem) partialPlan(sol *simplex.Solution) *UnbalancedResult {
	scaleFlows(sol.Edges, 0, p.exponent[0])
	res := &UnbalancedResult{
		Plan:       p.entries(p.moves(sol)),
		MarginalMu: make([]float64, p.measures[0].Len()),
		MarginalNu: make([]float64, p.measures[1].Len()),
		Iterations: sol.Pivots,
		Converged:  true,
		Method:     methodSimplex,
	}
	var transport, mass twofold.Num
	var kept [2]twofold.Num
	for _, e := range sol.Edges {
		fromSlack, toSlack := e.I == p.Points(0), e.J == p.Points(1)
		switch {
		case fromSlack && toSlack:
		case toSlack:
			kept[0] = kept[0].Add(e.Flow)
		case fromSlack:
			kept[1] = kept[1].Add(e.Flow)
		default:
			transport = transport.Plus(e.Flow.Hi * p.cost(e.I, e.J))
			mass = mass.Add(e.Flow)
		}
	}
	for _, e := range res.Plan {
		res.MarginalMu[e.I] += e.Mass
		res.MarginalNu[e.J] += e.Mass
	}
	res.Transport, res.Mass, res.Value = transport.Hi, mass.Hi, transport.Hi
	for side, eta := range p.partial.eta {
		// Under an infinite η, only the rounding of the masses can stay.
		if p.partial.mass == 0 && !math.IsInf(eta, 1) {
			res.Value += eta * kept[side].Hi
		}
	}
	res.Lower, res.Upper = res.Value*(1-balancedAccuracy), res.Value*(1+rounding)
	return res
}

// partialPotentials returns the points' potentials, shifted so that those of the points that keep some weight
// lie at their side's cap.
func (p *problem) partialPotentials(sol *simplex.Solution) (pot [2][]float64, caps [2]float64) {
	costs := p.keepCosts()
	var price float64
	for side, values := range sol.Potentials {
		pot[side] = values[:p.Points(side)]
		highest := slices.Max(pot[side])
		if others := sol.Potentials[1-side]; len(others) > p.Points(1-side) {
			highest = costs[side] - others[len(others)-1]
		}
		floats.AddConst(-highest, pot[side])
		price += highest
	}
	caps = [2]float64{price / 2, price / 2}
	if p.partial.mass == 0 {
		// The heavier side has weight left at any price, so its cap is its own η.
		heavier := 0
		if p.measures[1].Mass() > p.measures[0].Mass() {
			heavier = 1
		}
		caps[heavier] = p.partial.eta[heavier]
		if math.IsInf(caps[heavier], 1) || p.measures[0].Mass() == p.measures[1].Mass() {
			caps[heavier] = costs[heavier]
		}
		caps[1-heavier] = costs[0] + costs[1] - caps[heavier]
	}
	for side, limit := range caps {
		floats.AddConst(limit, pot[side])
	}
	return pot, caps
}
