package theory

import (
	"context"
	"math"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/sinkhorn"
)

// ProductScale returns the best multiple c* of μ⊗ν as a plan, and its objective,
// which bounds the value (2.9). With s = η₁ + η₂ + 1/λ and C = ⟨P⊗Q, dʳ⟩,
//
//	c* = exp(−C/s) A^(−η₂/s) B^(−η₁/s),    bound = η₁A + η₂B + AB/λ − s·c*·AB,
//
// or their limits for infinite parameters. It needs no solver, and takes close
// to linear time for r = 1 and r = 2.
func (b *Bounds) ProductScale(ctx context.Context) (scale, bound float64, err error) {
	best, err := b.bestProduct(ctx)
	if err != nil {
		return 0, 0, err
	}
	return best.scale, best.objective.value, nil
}

// Product returns value ≤ the bound of ProductScale (2.9, 2.10).
func (b *Bounds) Product(ctx context.Context) (Inequality, error) {
	best, err := b.bestProduct(ctx)
	if err != nil {
		return Inequality{}, err
	}
	return b.valueAtMost(ctx, b.problem, best.objective)
}

// Coupling returns UOT ≤ η₁A + η₂B − (η₁ + η₂)·c* (2.5, 2.10), and the mass
//
//	c* = exp(−w_r/(η₁ + η₂)) A^(η₁/(η₁+η₂)) B^(η₂/(η₁+η₂))
//
// at which the optimal coupling of P and Q makes the best plan.
func (b *Bounds) Coupling(ctx context.Context) (q Inequality, mass float64, err error) {
	if err := job.Context(ctx); err != nil {
		return Inequality{}, 0, err
	}
	w, err := b.wasserstein(ctx, b.problem.R)
	if err != nil {
		return Inequality{}, 0, err
	}
	p := unregularized(b.problem)
	best := bestMultiple(p, w)
	if q, err = b.valueAtMost(ctx, p, best.objective); err != nil {
		return Inequality{}, 0, err
	}
	return q, best.mass, nil
}

func (b *Bounds) bestProduct(ctx context.Context) (multiple, error) {
	if err := job.Context(ctx); err != nil {
		return multiple{}, err
	}
	p := b.normalized
	cost, err := b.meanCosts.get(ctx, p.R, func() (estimate, error) { return b.meanCost(ctx, p.Mu, p.Nu, p.R) })
	if err != nil {
		return multiple{}, err
	}
	best := bestMultiple(b.problem, cost)
	if !finite(best.scale) || !finite(best.objective.value) {
		return multiple{}, errOverflow
	}
	return best, nil
}

// multiple is a coupling of P and Q, scaled to a plan.
type multiple struct {
	mass, scale float64 // scale is mass/AB
	objective   estimate
}

// bestMultiple scales a coupling of the given cost. For a finite λ that must be P⊗Q.
//
// The closed form of the objective subtracts terms of size ηA, so this adds up
// the cost and the penalties instead, none of which is negative.
func bestMultiple(p sinkhorn.Problem, cost estimate) multiple {
	a, b := p.Mu.Mass(), p.Nu.Mass()
	logA, logB := math.Log(a), math.Log(b)
	logBA := logRatio(b, a)
	var mass, overA, overB, overAB float64 // the last three are logarithms of the mass over A, B and AB
	switch {
	case infinite(p.Eta1):
		mass = a
		overB, overAB = -logBA, -logB
	case infinite(p.Eta2):
		mass = b
		overA, overAB = logBA, -logA
	default:
		unit := max(p.Eta1, p.Eta2, 1/p.Lambda) // their sum could overflow
		eta1, eta2 := p.Eta1/unit, p.Eta2/unit
		eps := 1 / p.Lambda / unit
		c := cost.value / unit
		s := eta1 + eta2 + eps
		overA = (eta2*logBA + eps*logB - c) / s
		overB = (-eta1*logBA + eps*logA - c) / s
		overAB = -(eta1*logB + eta2*logA + c) / s
		mass = a * math.Exp(overA)
		if math.Abs(overA) > 700 { // the factor may be out of range where the mass is not
			mass = math.Exp(logA + overA)
		}
	}
	objective := cost.scaled(mass)
	if !infinite(p.Eta1) {
		objective.value += p.Eta1 * klFromLog(mass, a, overA)
	}
	if !infinite(p.Eta2) {
		objective.value += p.Eta2 * klFromLog(mass, b, overB)
	}
	if !infinite(p.Lambda) {
		objective.value += klFromLog(mass, a*b, overAB) / p.Lambda
	}
	return multiple{mass: mass, scale: math.Exp(overAB), objective: objective}
}

func (b *Bounds) valueAtMost(ctx context.Context, p sinkhorn.Problem, right estimate) (Inequality, error) {
	o, err := b.solve(ctx, p)
	if err != nil {
		return Inequality{}, err
	}
	return atMost(o.value, right)
}
