package massdist

import (
	"math"

	"github.com/massdist/massdist/internal/setting"
	"github.com/massdist/massdist/notice"
)

// blursInReach is how many default blurs a partial problem's reach is at least. The plan's entropy costs some ten nats
// for each unit that moves, and the reach must be worth far more than that.
const blursInReach = 6

// etaShare returns the share of the cost across the reach that each side's η is.
func (p Problem) etaShare() float64 {
	if p.Partial {
		return 0.5
	}
	return 1
}

// leastDefaultLambda returns the λ that a partial problem's reach needs, or 0.
func (p Problem) leastDefaultLambda() float64 {
	if !p.Partial || p.Mass > 0 {
		return 0
	}
	return blursInReach * blursInReach / (p.Eta1 + p.Eta2)
}

// checkPartial refuses fields that do not go with partial transport, or that need it.
func (p Problem) checkPartial() error {
	switch {
	case !(p.Mass >= 0) || math.IsInf(p.Mass, 1):
		return notice.New(codeBadProblem, "%v is %g, not a positive number", setting.Mass, p.Mass)
	case p.Mass > 0 && !p.Partial:
		return notice.New(codeBadProblem, "%v needs %v", setting.Mass, setting.Partial)
	case p.Partial && p.Debias:
		return notice.New(codeBadProblem, "%v does not go with %v: that divergence could be negative",
			setting.Debias, setting.Partial)
	case p.Mass > 0 && p.Balanced:
		return notice.New(codeBadProblem, "%v moves all the mass, and %v some: give only one", setting.Balanced, setting.Mass)
	}
	for _, f := range p.reachFields() {
		if p.Mass > 0 && f.value > 0 {
			return notice.New(codeBadProblem, "%v and %v both say how much moves: give only one", setting.Mass, f.name)
		}
	}
	return nil
}

// checkReach refuses a partial problem in which the blur alone would go further than anything may move.
// One that still awaits a default passes.
func (p Problem) checkReach() error {
	allSet := p.Lambda > 0 && p.Eta1 > 0 && p.Eta2 > 0
	if !p.Partial || !allSet || p.Lambda*(p.Eta1+p.Eta2) >= 1 {
		return nil
	}
	return notice.New(codeBadProblem, "the reach, %.3g, is below the blur, %.3g, so that hardly anything could move: "+
		"raise %v, or lower %v", math.Pow(p.Eta1+p.Eta2, 1/p.R), math.Pow(p.Lambda, -1/p.R), setting.Reach, setting.Blur)
}
