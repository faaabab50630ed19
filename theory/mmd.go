package theory

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/sinkhorn"
)

// Holder returns the Hölder exponent α of a kernel, and the least c for which
// 2k(0) − 2k(d) ≤ c²·d^(2α) at every distance (Table 1). That is, unit points d
// apart have an MMD of at most c·d^α.
func Holder(k kernel.Kernel) (alpha, c float64, err error) {
	switch k := byValue(k).(type) {
	case kernel.Gauss:
		alpha, c = 1, math.Sqrt2/k.Scale
	case kernel.Laplace:
		alpha, c = 0.5, math.Sqrt2/math.Sqrt(k.Scale)
	case kernel.IMQ:
		alpha, c = 1, math.Pow(k.Scale, -1.5)
	case kernel.Energy:
		alpha, c = 0.5, math.Sqrt2
	default:
		return 0, 0, fmt.Errorf("%T is not one of the four kernels", k)
	}
	if !(c > 0 && finite(c)) {
		return 0, 0, fmt.Errorf("the scale of the %v kernel is not a positive number of usable size", k)
	}
	return alpha, c, nil
}

// MMDMass returns MMD(μ, ν)² ≤ k(0)·(A² + B²) (2.16). It does not apply to the
// energy kernel, which is negative.
func (b *Bounds) MMDMass(ctx context.Context, k kernel.Kernel) (Inequality, error) {
	if err := job.Context(ctx); err != nil {
		return Inequality{}, err
	}
	k = byValue(k)
	if _, _, err := Holder(k); err != nil {
		return Inequality{}, err
	}
	if isEnergy(k) {
		return Inequality{}, notApplicable("the energy kernel is negative")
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
func (b *Bounds) MMDWasserstein(ctx context.Context, k kernel.Kernel) (Inequality, error) {
	if err := job.Context(ctx); err != nil {
		return Inequality{}, err
	}
	k = byValue(k)
	alpha, c, err := Holder(k)
	if err != nil {
		return Inequality{}, err
	}
	w, err := b.wasserstein(ctx, 2*alpha)
	if err != nil {
		return Inequality{}, err
	}
	square, mmdErr := b.square(ctx, b.normalized, k)
	if failed(mmdErr) {
		return Inequality{}, mmdErr
	}
	q, err := atMost(square.root(), w.root().scaled(c))
	return q, cmp.Or(err, mmdErr)
}

// MMDPlan returns
//
//	MMD(μ, ν) ≤ c·√(m·⟨π, d^(2α)⟩) + MMD(μ, π₁) + MMD(ν, π₂)
//
// which holds for any plan π of mass m (2.19). It takes the optimal plan for
// the problem's λ and η at the order 2α, whatever its R, so with a finite λ it
// serves at any size. It does not apply to the energy kernel, since μ and π₁
// differ in mass.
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
	k = byValue(k)
	alpha, c, err := Holder(k)
	if err != nil {
		return Inequality{}, err
	}
	if isEnergy(k) {
		return Inequality{}, notApplicable("the energy kernel cannot compare a measure with a marginal of another mass")
	}
	p.R = 2 * alpha
	o, err := b.solve(ctx, p)
	if err != nil {
		return Inequality{}, err
	}
	square, mmdErr := b.square(ctx, p, k)
	if failed(mmdErr) {
		return Inequality{}, mmdErr
	}
	right := o.mass.root().times(cost(o).root()).scaled(c)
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
	if err := b.checkPairs(m.Len(), m.Len(), true); err != nil {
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
