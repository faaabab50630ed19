package kernel

import (
	"math"

	"github.com/massdist/massdist/internal/radial"
	"github.com/massdist/massdist/internal/simd"
)

// Power is −dᵖ, with a positive Exponent p. It gives a discrepancy only
// for p < 2, and only between measures of equal mass. At p = 1 it is [Energy].
type Power struct{ Exponent float64 }

// At returns −dᵖ.
func (k Power) At(d float64) float64 { return -math.Pow(d, k.Exponent) }

// String returns "power".
func (Power) String() string { return "power" }

func (k Power) describe() (radial.Kernel, error) {
	p := k.Exponent
	power := radial.Kernel{
		Name:     k.String(),
		At:       k.At,
		Slope:    func(d float64) float64 { return -p * math.Pow(d, p-1) },
		Exponent: p,
		Distance: radial.EqualMasses,
		Holder:   radial.Holder{Exponent: p / 2, Constant: math.Sqrt2},
	}
	if p >= 2 {
		power.Distance = radial.NoDistance
		power.WhyNot = "its exponent is not below 2, so different measures can have a squared discrepancy of 0 or less"
	}
	if p == 1 {
		power.Closed = &simd.Radial{Scale: -1, Power: 1}
		power.ClosedSlope = &simd.Radial{Scale: -1, Power: -1}
	}
	return power, radial.CheckExponent(p)
}
