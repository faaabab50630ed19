package main

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/sinkhorn"
	"github.com/massdist/massdist/theory"
)

// productCheck compares the sides of "value ≤ the best multiple of μ⊗ν" with
// the reference and a plain loop.
func (ref reference) productCheck(want transportValues) check {
	a, b := ref.mu.Mass(), ref.nu.Mass()
	var meanCost float64
	for i, v := range ref.mu.Weights() {
		for j, w := range ref.nu.Weights() {
			meanCost += v / a * w / b * math.Pow(floats.Distance(ref.mu.Point(i), ref.nu.Point(j), 2), want.R)
		}
	}
	s := eta1 + eta2 + 1/want.Lambda
	best := math.Exp(-meanCost/s) * math.Pow(a, -eta2/s) * math.Pow(b, -eta1/s)
	bound := eta1*a + eta2*b + a*b/want.Lambda - s*best*a*b

	name := fmt.Sprintf("product bound, r = %g, %d-D", want.R, ref.Dim)
	return check{name, 10 * tol, func(ctx context.Context) (float64, error) {
		bounds, err := theory.New(ref.problem(want), &theory.Settings{Tol: tol})
		if err != nil {
			return 0, err
		}
		q, err := bounds.Product(ctx)
		return max(relative(q.Left, want.Value), relative(q.Right, bound), excess(q)), err
	}}
}

// inequalityCheck measures how far any of the other bounds is broken, on few
// enough points for the exact solvers to be quick.
func (ref reference) inequalityCheck() check {
	name := fmt.Sprintf("other bounds hold, %d-D", ref.Dim)
	return check{name, tol, func(ctx context.Context) (worst float64, _ error) {
		mu, nu := head(ref.mu, 60), head(ref.nu, 50)
		problem := sinkhorn.Problem{Mu: mu, Nu: nu, R: 1, Lambda: 20, Eta1: 1, Eta2: 1}
		b, err := theory.New(problem, &theory.Settings{Tol: tol})
		if err != nil {
			return 0, err
		}
		note := func(q theory.Inequality, failure error) {
			worst = max(worst, excess(q))
			if failure != nil {
				err = failure
			}
		}
		coupling, _, failure := b.Coupling(ctx)
		note(coupling, failure)
		note(b.Wasserstein(ctx))
		note(b.Frobenius(ctx))
		note(b.Entropy(ctx))
		note(b.BalancedEntropy(ctx))
		note(b.EnergyLimit(ctx))
		note(b.ExactLimit(ctx))
		for name, k := range kernels {
			note(b.MMDWasserstein(ctx, k))
			if name != "energy" { // which needs equal masses
				note(b.MMDMass(ctx, k))
				note(b.MMDPlan(ctx, k))
				note(b.MMDUOT(ctx, k))
			}
		}
		return worst, err
	}}
}

// excess is 0 where the inequality holds, and NaN if both its sides are 0.
func excess(q theory.Inequality) float64 { return max(0, (q.Left-q.Right)/math.Abs(q.Right)) }

func head(m *measure.Measure, n int) *measure.Measure {
	return must(measure.New(m.Dim(), m.Coords()[:n*m.Dim()], m.Weights()[:n]))
}
