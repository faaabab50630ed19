package dual

import (
	"math"
	"slices"
)

func (r *Partial) value(p *Problem) (v Value) {
	unit := r.unit(p)
	v.Unit = unit / p.Lambda
	v.LogMass = math.Log(unit) + math.Log(p.moved)
	v.Core = r.Unmoved - p.J*v.Unit
	v.Whole = v.Core + p.X.Mass*p.Y.Mass/p.Lambda
	v.Short = r.shortNats(p) * v.Unit
	v.Gap = v.Short
	size := p.depths + math.Abs(p.rho) + 1
	v.Noise = ((p.SumError()+p.Rounding)*p.moved+0x1p-50*size)*v.Unit + 0x1p-51*r.Unmoved
	return v
}

// shortNats bounds the objective of a feasible plan less the dual one.
//
// That plan is the potentials' own, with each column cut down to its weight. The difference is its KL from the uncut
// plan, plus each point's depth below its cap times the mass that it leaves unused. The sums leave both marginals
// in doubt, so all the plan is cut by that share too.
func (r *Partial) shortNats(p *Problem) float64 {
	doubt := 2 * (p.SumError() + p.Rounding)
	nats := p.excess*(1+p.deepest) + p.lack + doubt*(p.meanDepths+p.moved)
	if r.Mass > 0 {
		missing := p.excess + doubt + math.Abs(1-p.moved)
		nats += missing * r.refillNats(p, missing)
	}
	return nats
}

// refillNats bounds what each unit of a missing mass costs, if it is made up between points that have weight left.
func (r *Partial) refillNats(p *Problem, missing float64) float64 {
	// The new entries are at most as dense as if all the missing mass lay in the lightest share of each side that
	// can hold it.
	entropy := -math.Log(missing) - math.Log(r.unit(p)) + 1
	return max(p.Lambda*r.Refill+entropy-p.rho, 0)
}

// RepairPrice returns about the nats that the gap grows by for each unit of the residual, under the rule Partial.
func (p *Problem) RepairPrice() float64 {
	r := p.Rule.(*Partial)
	price := 1 + max(p.deepest, p.meanDepths)
	if r.Mass > 0 {
		price += r.refillNats(p, max(p.SumTol, 1e-16))
	}
	return price
}

// caps returns λ times the caps on both potentials. For a given mass they share the last sweep's price evenly.
func (r *Partial) caps(p *Problem) (x, y float64) {
	if r.Mass > 0 {
		return p.rho / 2, p.rho / 2
	}
	return p.Lambda * r.CapX, p.Lambda * r.CapY
}

func (r *Partial) solution(p *Problem) Solution {
	x := Side{Potential: p.Rows, Growth: slices.Grow(p.Weight[:0], p.X.N)[:p.X.N]}
	y := Side{Potential: p.V, Growth: p.Misfit}
	x.Constant, y.Constant = r.caps(p)
	var rule cappedMarginal
	if r.Mass > 0 {
		rule.unearned = x.Constant / p.Lambda
	}
	x.Marginal, y.Marginal = rule, rule
	for i, row := range p.Rows {
		x.Potential[i], x.Growth[i] = rule.HalfStep(row + p.threshold)
	}
	_, scaleY := r.logScales(p)
	for j, column := range p.columns {
		y.Growth[j] = p.V[j] + column - p.logMass - scaleY
	}
	return Solution{X: x, Y: y, Offset: p.rho}
}

// cappedMarginal is one side of the rule Partial.
type cappedMarginal struct {
	unearned float64 // the part of each potential that only holds the mass, and is no part of the value
}

func (cappedMarginal) HalfStep(logSum float64) (potential, growth float64) {
	return min(-logSum, 0), min(logSum, 0)
}

func (m cappedMarginal) Price(beta float64) float64 { return beta - m.unearned }
