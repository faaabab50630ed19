package theory

import (
	"cmp"
	"context"
	"math"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/setting"
	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/notice"
	"github.com/massdist/massdist/sinkhorn"
	"github.com/massdist/massdist/wasserstein"
)

// divergenceFactor raises MaxExact for the divergence at r = 1. That is a small
// difference of three solutions, which are slow to get accurate enough.
const divergenceFactor = 10

// EnergyLimit shows that for r = 1 the Sinkhorn divergence S tends to half the
// squared energy MMD as λ → 0, at any η (2.20, 2.21). It returns
//
//	|S(P, Q) − ½ MMD(P, Q)²| ≤ D²·(λ/8 + 1/(4η + 2/λ))
//
// for the diagonal D of the box around the points. It needs r = 1, η₁ = η₂, a
// finite λ, and at most ten times Settings.MaxExact points a side.
func (b *Bounds) EnergyLimit(ctx context.Context) (Inequality, error) {
	if err := job.Context(ctx); err != nil {
		return Inequality{}, err
	}
	p := b.normalized
	if p.R != 1 {
		return Inequality{}, notApplicable("r is not 1")
	}
	if err := checkDivergence(p); err != nil {
		return Inequality{}, err
	}
	n := max(p.Mu.Len(), p.Nu.Len())
	if (n+divergenceFactor-1)/divergenceFactor > b.settings.MaxExact { // a product could overflow
		return Inequality{}, notice.New("too-large", "%w: it needs the divergence of %d points, and %v allows %d",
			ErrTooLarge, n, setting.MaxExact, divergenceFactor*b.settings.MaxExact)
	}
	square, mmdErr := b.square(ctx, p, kernel.Energy{})
	if failed(mmdErr) {
		return Inequality{}, mmdErr
	}
	d := b.diameter
	q, err := b.divergenceNear(ctx, p, square.scaled(0.5), d*(d*p.Lambda/8+d/(4*p.Eta1+2/p.Lambda)))
	return q, cmp.Or(err, mmdErr)
}

// ExactLimit shows that the Sinkhorn divergence S tends to UOT as λ → ∞ (2.20,
// 2.21). It returns
//
//	|S(μ, ν) − UOT| ≤ max(K(μ, ν) + ½(A − B)², ½K(μ, μ) + ½K(ν, ν))/λ
//
// where K(μ, ν) is KL(π ‖ μ⊗ν) for the unregularised plan π between the two.
// It needs η₁ = η₂ and a finite λ.
func (b *Bounds) ExactLimit(ctx context.Context) (Inequality, error) {
	if err := job.Context(ctx); err != nil {
		return Inequality{}, err
	}
	p := b.problem
	if err := checkDivergence(p); err != nil {
		return Inequality{}, err
	}
	exact, err := b.solve(ctx, unregularized(p))
	if err != nil {
		return Inequality{}, err
	}
	excess := p.Mu.Mass() - p.Nu.Mass()
	above := planEntropy(exact.plan, p.Mu, p.Nu) + excess*excess/2
	below := (planEntropy(identityPlan(p.Mu), p.Mu, p.Mu) + planEntropy(identityPlan(p.Nu), p.Nu, p.Nu)) / 2
	return b.divergenceNear(ctx, p, exact.value, max(above, below)/p.Lambda)
}

func checkDivergence(p sinkhorn.Problem) error {
	switch {
	case infinite(p.Lambda):
		return errUnregularized
	case p.Eta1 != p.Eta2:
		return notApplicable("the divergence needs eta1 = eta2")
	}
	return nil
}

// divergenceNear returns |S − limit| ≤ radius.
func (b *Bounds) divergenceNear(
	ctx context.Context, p sinkhorn.Problem, limit estimate, radius float64,
) (Inequality, error) {
	n := max(p.Mu.Len(), p.Nu.Len())
	if err := b.checkSums(n, n); err != nil {
		return Inequality{}, err
	}
	s, err := sinkhorn.Divergence(ctx, p, b.sinkhornSettings())
	if err != nil {
		return Inequality{}, err
	}
	distance := estimate{math.Abs(s.Value - limit.value), s.Error + limit.err + rounding*math.Abs(limit.value)}
	return atMost(distance, estimate{value: radius})
}

// planEntropy returns KL(π ‖ μ⊗ν), as KL(π ‖ m·P⊗Q) + KL(m ‖ AB) for the plan's mass m.
func planEntropy(plan []wasserstein.Entry, mu, nu *measure.Measure) float64 {
	var mass, sum float64
	for _, e := range plan {
		mass += e.Mass
	}
	for _, e := range plan {
		logP, logQ := logRatio(mu.Weights()[e.I], mu.Mass()), logRatio(nu.Weights()[e.J], nu.Mass())
		sum += e.Mass * (logRatio(e.Mass, mass) - logP - logQ)
	}
	return sum + kl(mass, mu.Mass()*nu.Mass())
}

// identityPlan returns the plan from m to itself that moves nothing.
func identityPlan(m *measure.Measure) (plan []wasserstein.Entry) {
	for i, w := range m.Weights() {
		if w > 0 {
			plan = append(plan, wasserstein.Entry{I: i, J: i, Mass: w})
		}
	}
	return plan
}
