package kernel

import (
	"math"

	"github.com/massdist/massdist/internal/radial"
)

// ThinPlate is the thin-plate spline d² log d. It serves sums, but gives no discrepancy.
type ThinPlate struct{}

// At returns d² log d, and 0 at 0.
func (ThinPlate) At(d float64) float64 {
	if d == 0 {
		return 0
	}
	return d * d * math.Log(d)
}

// String returns "thinplate".
func (ThinPlate) String() string { return "thinplate" }

func (k ThinPlate) describe() (radial.Kernel, error) {
	return radial.Kernel{
		Name: k.String(),
		At:   k.At,
		Slope: func(d float64) float64 {
			if d == 0 {
				return 0
			}
			return d * (2*math.Log(d) + 1)
		},
		Turns:  []float64{math.Exp(-1.5), math.Exp(-0.5)},
		WhyNot: radial.Indefinite,
	}, nil
}
