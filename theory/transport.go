package theory

import (
	"context"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/sinkhorn"
)

// Wasserstein returns UOT ≤ w_r + η₁ KL(P ‖ μ) + η₂ KL(Q ‖ ν) (2.6). It does not
// apply where an infinite η meets a mass other than 1, which makes the right side infinite.
func (b *Bounds) Wasserstein(ctx context.Context) (Inequality, error) {
	if err := job.Context(ctx); err != nil {
		return Inequality{}, err
	}
	p := b.problem
	var penalty float64
	for _, side := range []struct{ eta, mass float64 }{{p.Eta1, p.Mu.Mass()}, {p.Eta2, p.Nu.Mass()}} {
		if !infinite(side.eta) {
			penalty += side.eta * kl(1, side.mass)
		} else if !job.EqualMass(side.mass, 1) {
			return Inequality{}, notApplicable("an infinite eta forbids scaling its measure to unit mass")
		}
	}
	w, err := b.wasserstein(ctx, p.R)
	if err != nil {
		return Inequality{}, err
	}
	return b.valueAtMost(ctx, unregularized(p), w.plus(estimate{value: penalty}))
}

// Frobenius returns w_r · UOT(P, Q) ≤ Σᵢⱼ cᵢⱼ², for the costs cᵢⱼ = dʳ (2.6).
func (b *Bounds) Frobenius(ctx context.Context) (Inequality, error) {
	if err := job.Context(ctx); err != nil {
		return Inequality{}, err
	}
	p := unregularized(b.normalized)
	x, err := p.Mu.WithWeights(nil)
	if err != nil {
		return Inequality{}, err
	}
	y, err := p.Nu.WithWeights(nil)
	if err != nil {
		return Inequality{}, err
	}
	if err := b.checkSums(x.Len(), y.Len()); err != nil { // a refusal should come before the solvers' work
		return Inequality{}, err
	}
	w, err := b.wasserstein(ctx, p.R)
	if err != nil {
		return Inequality{}, err
	}
	uot, err := b.solve(ctx, p)
	if err != nil {
		return Inequality{}, err
	}
	mean, err := b.meanCost(ctx, x, y, 2*p.R)
	if err != nil {
		return Inequality{}, err
	}
	return atMost(w.times(uot.value), mean.scaled(float64(x.Len())*float64(y.Len())))
}

// Entropy returns UOT ≤ value (2.12). It needs a finite λ.
func (b *Bounds) Entropy(ctx context.Context) (Inequality, error) {
	return b.entropy(ctx, b.problem)
}

// BalancedEntropy returns w_r ≤ the value between P and Q with both η infinite
// (2.12). It needs a finite λ.
func (b *Bounds) BalancedEntropy(ctx context.Context) (Inequality, error) {
	return b.entropy(ctx, balanced(b.normalized))
}

var errUnregularized = notApplicable("lambda is infinite")

func (b *Bounds) entropy(ctx context.Context, p sinkhorn.Problem) (Inequality, error) {
	if err := job.Context(ctx); err != nil {
		return Inequality{}, err
	}
	if infinite(p.Lambda) {
		return Inequality{}, errUnregularized
	}
	exact, err := b.solve(ctx, unregularized(p))
	if err != nil {
		return Inequality{}, err
	}
	regularized, err := b.solve(ctx, p)
	if err != nil {
		return Inequality{}, err
	}
	return atMost(exact.value, regularized.value)
}
