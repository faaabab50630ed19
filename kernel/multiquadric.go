package kernel

import (
	"math"

	"github.com/massdist/massdist/internal/radial"
	"github.com/massdist/massdist/internal/simd"
)

// Multiquadric is √(d² + Scale²). It serves sums, but gives no discrepancy.
type Multiquadric struct{ Scale float64 }

// At returns √(d² + Scale²).
func (k Multiquadric) At(d float64) float64 { return math.Hypot(d, k.Scale) }

// String returns "multiquadric".
func (Multiquadric) String() string { return "multiquadric" }

func (k Multiquadric) describe() (radial.Kernel, error) {
	s := k.Scale
	return radial.Kernel{
		Name:        k.String(),
		At:          k.At,
		Slope:       func(d float64) float64 { return d / k.At(d) },
		Scale:       s,
		Smooth:      true,
		WhyNot:      radial.Indefinite,
		Closed:      &simd.Radial{Shift: s * s, Scale: 1, Power: 1},
		ClosedSlope: &simd.Radial{Shift: s * s, Scale: 1, Power: -1},
	}, radial.CheckScale(s)
}
