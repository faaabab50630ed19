package kernel

import (
	"math"

	"github.com/massdist/massdist/internal/radial"
	"github.com/massdist/massdist/internal/simd"
)

// Inverse is 1/dᵖ, with a positive Exponent p. At p = 1 it is the Coulomb potential.
// It serves sums, which leave out pairs at distance 0, but gives no discrepancy.
type Inverse struct{ Exponent float64 }

// At returns 1/dᵖ.
func (k Inverse) At(d float64) float64 { return math.Pow(d, -k.Exponent) }

// String returns "inverse".
func (Inverse) String() string { return "inverse" }

func (k Inverse) describe() (radial.Kernel, error) {
	p := k.Exponent
	inverse := radial.Kernel{
		Name:     k.String(),
		At:       k.At,
		Slope:    func(d float64) float64 { return -p * math.Pow(d, -p-1) },
		Exponent: -p,
		Singular: true,
		WhyNot:   radial.Unbounded,
	}
	if p == 1 {
		inverse.Closed = &simd.Radial{Scale: 1, Power: -1}
		inverse.ClosedSlope = &simd.Radial{Scale: -1, Power: -3}
	}
	return inverse, radial.CheckExponent(p)
}
