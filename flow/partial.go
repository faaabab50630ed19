package flow

import (
	"math"
	"slices"

	"github.com/massdist/massdist/internal/setting"
	"github.com/massdist/massdist/sinkhorn"
)

// A partial problem gets a warning if the entropy takes muchOfPrice of what a move may cost,
// or if the unit of the weights shifts that by as much.
const muchOfPrice = 0.5

// summarizePartial is Summarize for partial transport, in which the plan is never inflated.
func summarizePartial(p sinkhorn.Problem, s Solution) *Summary {
	if p.Mass > 0 && len(s.Beta) > 0 && len(s.Gamma) > 0 { // the price at which just that mass moves
		p.Eta1, p.Eta2 = max(slices.Max(s.Beta)+slices.Max(s.Gamma), 0), 0
	}
	a, b := p.Mu.Mass(), p.Nu.Mass()
	sum := &Summary{Inflation: 1, Moved: s.Mass, Destroyed: max(a-s.Mass, 0), Created: max(b-s.Mass, 0)}
	sum.Blur, sum.Reach1, sum.Reach2 = Lengths(p)
	if s.Mass > 0 {
		sum.Distance = math.Pow(s.Transport/s.Mass, 1/p.R)
	}
	if p.Mass == 0 {
		sum.checkPrice(p, s)
	}
	if len(sum.Notices) == 0 {
		sum.checkMasses(p, s)
	}
	return sum
}

// checkPrice warns where something other than the reach decides how far mass moves.
func (sum *Summary) checkPrice(p sinkhorn.Problem, s Solution) {
	a, b := p.Mu.Mass(), p.Nu.Mass()
	price := p.Eta1 + p.Eta2
	byUnit := math.Log(a/2+b/2) / p.Lambda // what each unit that moves earns, for not having a mean mass of 1
	switch entropy := entropyPrice(p, s) + byUnit; {
	case math.Abs(byUnit) > muchOfPrice*price:
		sum.warn("unit-of-mass", "at this λ, masses of %.4g and %.4g change the reach to about %.3g: "+
			"%v scales them and keeps their ratio",
			a, b, math.Pow(max(price+byUnit, 0), 1/p.R), setting.Normalize.To("joint"))
	case entropy > muchOfPrice*price:
		sum.warn("blur-destroys", "the blur is so large beside the reach that mass moves only about %.3g, and some stays "+
			"that would not move at all: lower %v", math.Pow(max(price-entropy, 0), 1/p.R), setting.Blur)
	case sum.Moved < littleMass*min(a, b):
		sum.warn("short-reach", "only %.2g%% of the mass moves: the points lie further apart than the reach, %.3g. "+
			"For a longer one, raise %v", 100*sum.Moved/a, sum.Reach1, setting.Reach)
	}
}
