package job

import (
	"math"

	"github.com/massdist/massdist/internal/setting"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/notice"
)

// widestMassRatio bounds the ratios between the masses of a partial problem, so that sums of them keep their digits.
const widestMassRatio = 1e15

// Partial refuses a partial problem that no plan solves, and a mass to move in any other.
func Partial(mu, nu *measure.Measure, partial bool, mass float64, eta [2]float64) error {
	masses := [2]float64{mu.Mass(), nu.Mass()}
	lighter, heavier := min(masses[0], masses[1]), max(masses[0], masses[1])
	switch {
	case !(mass >= 0):
		return BadSetting("%v is %g, not a positive number", setting.Mass, mass)
	case !partial && mass > 0:
		return BadSetting("%v needs %v", setting.Mass, setting.Partial)
	case !partial:
		return nil
	case mass > lighter && !EqualMass(mass, lighter):
		return notice.New("too-much-mass", "%v is %g, but the masses are %g and %g: no more than the smaller can move",
			setting.Mass, mass, masses[0], masses[1])
	case heavier > widestMassRatio*lighter || mass > 0 && heavier > widestMassRatio*mass:
		return notice.New("out-of-range", "the masses of a partial problem must lie within a factor of %g of each other",
			widestMassRatio)
	}
	for side, price := range eta {
		if mass == 0 && math.IsInf(price, 1) && masses[side] > lighter && !EqualMass(masses[side], lighter) {
			return notice.New("unequal-mass", "an infinite eta asks to move all of a mass of %g, and the other side "+
				"takes only %g: normalize the weights, or make %v and %v finite", heavier, lighter, setting.Eta1, setting.Eta2)
		}
	}
	return nil
}
