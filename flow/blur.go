package flow

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/setting"
	"github.com/massdist/massdist/sinkhorn"
)

// muchBlurLoss is the share of the mass above which the loss to the blur gets a warning.
const muchBlurLoss = 0.1

// entropyPrice returns what each unit that moves pays for the plan's entropy, or 0 if that is not known.
// The plan's log-density is λ(β + γ − c), so its mean follows from the marginals and the transport.
func entropyPrice(p sinkhorn.Problem, s Solution) float64 {
	known := len(s.Beta) == len(s.MarginalMu) && len(s.Gamma) == len(s.MarginalNu)
	if !known || !(s.Mass > 0) || math.IsInf(p.Lambda, 1) {
		return 0
	}
	price := (floats.Dot(s.MarginalMu, s.Beta) + floats.Dot(s.MarginalNu, s.Gamma) - s.Transport) / s.Mass
	if math.IsNaN(price) {
		return 0
	}
	return price
}

// findBlurLoss sets BlurLoss, and warns if that is large.
//
// A price on each unit that moves scales the whole plan by exp(−price/(η₁ + η₂)). The blur's price is the entropy's,
// and the cost of the spreading itself, which is at most dim/(rλ).
func (sum *Summary) findBlurLoss(p sinkhorn.Problem, s Solution) {
	entropy := entropyPrice(p, s)
	if entropy == 0 {
		return
	}
	a, b := p.Mu.Mass(), p.Nu.Mass()
	entropy += (math.Log(a/2+b/2) - math.Log(sum.Inflation)) / p.Lambda // as for a mean mass of 1
	spreading := min(s.Transport/s.Mass, float64(p.Mu.Dim())/(p.R*p.Lambda))
	lost := sum.Moved * math.Expm1((max(entropy, 0)+spreading)/(p.Eta1+p.Eta2))
	if !(lost > 0) {
		return
	}
	sum.BlurLoss = min(lost, sum.Destroyed, sum.Created)
	share := sum.BlurLoss / max(a, b)
	if share <= muchBlurLoss {
		return
	}
	const text = "the blur alone destroys about %.0f%% of the mass, as it would between two equal clouds. " +
		"To find what really vanished or appeared, use %v"
	if p.Mu.Dim() > 3 { // where package change finds no places
		sum.warn("blur-destroys", text+"; or lower %v", 100*share, setting.Partial, setting.Blur)
		return
	}
	sum.warn("blur-destroys", text+" or %v; or lower %v", 100*share, setting.Change, setting.Partial, setting.Blur)
}
