package flow

import (
	"fmt"
	"math"

	"github.com/massdist/massdist/internal/setting"
	"github.com/massdist/massdist/notice"
	"github.com/massdist/massdist/sinkhorn"
)

// The limits for warnings. At the default λ and η, masses from 1e-4 to 50 pass them.
const (
	muchInflation = 1.25 // a factor on the plan, either way
	muchExcess    = 1.05 // the plan's mass over the larger measure's
	largeMass     = 50   // below it, the constant is of the size of the entropy that it belongs to
	mostOfValue   = 0.9  // the constant's share of the value
	littleMass    = 0.1  // the share of the mass that moved
)

func (sum *Summary) warn(code, format string, args ...any) {
	warning := notice.New(code, format, args...)
	sum.Notices = append(sum.Notices, warning)
	sum.Warnings = append(sum.Warnings, warning.Error())
}

// checkMasses warns where the unit of the weights decides the answer.
func (sum *Summary) checkMasses(p sinkhorn.Problem, s Solution) {
	a, b := p.Mu.Mass(), p.Nu.Mass()
	constant := a / p.Lambda * b
	swamped := math.Sqrt(a)*math.Sqrt(b) >= largeMass && constant > mostOfValue*s.Value
	inflated := sum.Inflation > muchInflation || s.Mass > muchExcess*max(a, b)
	inflates := fmt.Sprintf("inflate the plan %.3g times", sum.Inflation)
	swamps := fmt.Sprintf("make the value nearly all the constant AB/λ = %.3g", constant)
	var effect string
	switch {
	case inflated && swamped:
		effect = inflates + ", and " + swamps
	case inflated:
		effect = inflates
	case swamped:
		effect = swamps
	case sum.Inflation < 1/muchInflation:
		effect = fmt.Sprintf("shrink the plan %.3g times", 1/sum.Inflation)
	default:
		return
	}
	sum.warn("unit-of-mass", "at this λ, masses of %.4g and %.4g %s: %v scales them and keeps their ratio",
		a, b, effect, setting.Normalize.To("joint"))
}

// lopsided reports whether the masses are so unequal that even at no cost little
// of the larger would move: for equal η, that is their geometric mean.
func lopsided(p sinkhorn.Problem) bool {
	a, b := p.Mu.Mass(), p.Nu.Mass()
	return math.Sqrt(min(a, b)/max(a, b)) < littleMass
}

// checkLosses warns where nearly all the mass is destroyed or created, not moved.
func (sum *Summary) checkLosses(p sinkhorn.Problem) {
	a, b := p.Mu.Mass(), p.Nu.Mass()
	if sum.Moved < littleMass*min(a, b) {
		sum.warn("short-reach", "nearly all the mass is destroyed and created anew, and only %.2g%% moves: "+
			"the points lie further apart than the reach, %.3g. For a longer one, raise %v, or %v and %v",
			100*sum.Moved/a, min(sum.Reach1, sum.Reach2), setting.Reach, setting.Eta1, setting.Eta2)
	}
	if lopsided(p) {
		fate := "destroyed"
		if b > a {
			fate = "created"
		}
		sum.warn("lopsided-mass", "nearly all the mass is %s, since the masses are %.4g and %.4g: "+
			"%v compares their shapes", fate, a, b, setting.Normalize.To("sum"))
	}
}
