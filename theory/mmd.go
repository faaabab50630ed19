package theory

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/radial"
	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/sinkhorn"
)

// Holder returns the Hölder exponent α of a kernel, and the least c for which
// 2k(0) − 2k(d) ≤ c²·d^(2α) at every distance (Table 1). That is, unit points d
// apart have an MMD of at most c·d^α.
//
// For a kernel that makes no distance, and for a kernel.Func, the error wraps [ErrNotApplicable].
func Holder(k kernel.Kernel) (alpha, c float64, err error) {
	described, err := describe(k)
	if err != nil {
		return 0, 0, err
	}
	return described.Holder.Exponent, described.Holder.Constant, nil
}

// describe checks that the bounds on MMD can take a kernel.
func describe(k kernel.Kernel) (radial.Kernel, error) {
	described, err := radial.From(k)
	switch {
	case err != nil:
		return described, err
	case described.Distance == radial.NoDistance:
		return described, notApplicable("the " + described.Name + " kernel gives no discrepancy: " + described.WhyNot)
	case described.Holder.Exponent == 0:
		return described, notApplicable("the Hölder constants of the " + described.Name + " kernel are not known")
	}
	return described, nil
}

// MMDMass returns MMD(μ, ν)² ≤ k(0)·(A² + B²) (2.16). It does not apply to the
// energy and power kernels, which are negative.
func (b *Bounds) MMDMass(ctx context.Context, k kernel.Kernel) (Inequality, error) {
	if err := job.Context(ctx); err != nil {
		return Inequality{}, err
	}
	described, err := describe(k)
	if err != nil {
		return Inequality{}, err
	}
	if described.Distance == radial.EqualMasses {
		return Inequality{}, notApplicable("the " + described.Name + " kernel is negative")
	}
	square, mmdErr := b.square(ctx, b.problem, k)
	if failed(mmdErr) {
		return Inequality{}, mmdErr
	}
	masses := math.Hypot(b.problem.Mu.Mass(), b.problem.Nu.Mass())
	q, err := atMost(square, estimate{value: k.At(0) * masses * masses})
	return q, cmp.Or(err, mmdErr)
}

// MMDWasserstein returns MMD(P, Q) ≤ c·√w_(2α), for the constants of Holder (2.18).
// Transport needs an order of at least 1. Below that, w₁^(2α) stands in for w_(2α), since it is no smaller.
func (b *Bounds) MMDWasserstein(ctx context.Context, k kernel.Kernel) (Inequality, error) {
	if err := job.Context(ctx); err != nil {
		return Inequality{}, err
	}
	alpha, c, err := Holder(k)
	if err != nil {
		return Inequality{}, err
	}
	order := max(1, 2*alpha)
	w, err := b.wasserstein(ctx, order)
	if err != nil {
		return Inequality{}, err
	}
	square, mmdErr := b.square(ctx, b.normalized, k)
	if failed(mmdErr) {
		return Inequality{}, mmdErr
	}
	q, err := atMost(square.root(), w.power(alpha/order).scaled(c))
	return q, cmp.Or(err, mmdErr)
}

// MMDPlan returns
//
//	MMD(μ, ν) ≤ c·√(m·⟨π, d^(2α)⟩) + MMD(μ, π₁) + MMD(ν, π₂)
//
// which holds for any plan π of mass m (2.19). It takes the optimal plan for
// the problem's λ and η at the order 2α, whatever its R, so with a finite λ it
// serves at any size. It does not apply to the energy and power kernels, since
// μ and π₁ differ in mass.
func (b *Bounds) MMDPlan(ctx context.Context, k kernel.Kernel) (Inequality, error) {
	return b.throughPlan(ctx, b.problem, k, func(o optimum) estimate { return o.transport })
}

// MMDUOT is MMDPlan for the unregularised plan, with UOT at the order 2α in
// place of the plan's transport cost. That is the paper's form, and is looser.
func (b *Bounds) MMDUOT(ctx context.Context, k kernel.Kernel) (Inequality, error) {
	return b.throughPlan(ctx, unregularized(b.problem), k, func(o optimum) estimate { return o.value })
}

// throughPlan returns the inequality of MMDPlan for the optimal plan of p, with cost in place of its transport cost.
func (b *Bounds) throughPlan(
	ctx context.Context, p sinkhorn.Problem, k kernel.Kernel, cost func(optimum) estimate,
) (Inequality, error) {
	if err := job.Context(ctx); err != nil {
		return Inequality{}, err
	}
	described, err := describe(k)
	if err != nil {
		return Inequality{}, err
	}
	if described.Distance == radial.EqualMasses {
		return Inequality{}, notApplicable(
			"the " + described.Name + " kernel cannot compare a measure with a marginal of another mass")
	}
	p.R = 2 * described.Holder.Exponent
	o, err := b.solve(ctx, p)
	if err != nil {
		return Inequality{}, err
	}
	square, mmdErr := b.square(ctx, p, k)
	if failed(mmdErr) {
		return Inequality{}, mmdErr
	}
	right := o.mass.root().times(cost(o).root()).scaled(described.Holder.Constant)
	for side, m := range []*measure.Measure{p.Mu, p.Nu} {
		change, err := b.reweighting(ctx, m, o.marginals[side], k)
		if failed(err) {
			return Inequality{}, err
		}
		mmdErr = cmp.Or(mmdErr, err)
		right = right.plus(change)
	}
	q, err := atMost(square.root(), right)
	return q, cmp.Or(err, mmdErr)
}

// reweighting returns the MMD between m and the same points under other weights.
func (b *Bounds) reweighting(
	ctx context.Context, m *measure.Measure, weights []float64, k kernel.Kernel,
) (estimate, error) {
	if err := b.checkSums(m.Len(), m.Len()); err != nil {
		return estimate{}, err
	}
	switch {
	case slices.Equal(weights, m.Weights()):
		return estimate{}, nil
	case floats.Max(weights) == 0: // not a measure, but as far from m as 2m is
		weights = floats.ScaleTo(make([]float64, m.Len()), 2, m.Weights())
	}
	// A plan's mass can approach AB, whose square may overflow where the MMD does not.
	const maxWeight = 1e120
	unit := 1.0
	heaviest := floats.Max(weights)
	if heaviest > maxWeight {
		unit = heaviest / maxWeight
		smaller, err := m.WithWeights(floats.ScaleTo(make([]float64, m.Len()), 1/unit, m.Weights()))
		if err != nil {
			return estimate{}, err
		}
		m = smaller
		weights = floats.ScaleTo(make([]float64, m.Len()), 1/unit, weights)
	}
	other, err := m.WithWeights(weights)
	if err != nil {
		return estimate{}, err
	}
	square, err := b.squareBetween(ctx, m, other, k)
	return square.root().scaled(unit), err
}
