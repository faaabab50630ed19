package kernel

import (
	"math"

	"github.com/massdist/massdist/internal/radial"
)

// Matern32 is the Matérn kernel of order 3/2: (1 + u)·exp(−u), with u = √3·d/Scale.
type Matern32 struct{ Scale float64 }

// At returns (1 + u)·exp(−u).
func (k Matern32) At(d float64) float64 {
	u := min(math.Sqrt(3)*d/k.Scale, radial.Underflow)
	return (1 + u) * math.Exp(-u)
}

// String returns "matern32".
func (Matern32) String() string { return "matern32" }

func (k Matern32) describe() (radial.Kernel, error) {
	rate := math.Sqrt(3) / k.Scale
	return radial.Kernel{
		Name: k.String(),
		At:   k.At,
		Slope: func(d float64) float64 {
			u := min(rate*d, radial.Underflow)
			return -rate * u * math.Exp(-u)
		},
		Scale:    k.Scale,
		Turns:    []float64{1 / rate},
		Distance: radial.AnyMasses,
		Holder:   radial.Holder{Exponent: 1, Constant: rate},
	}, radial.CheckScale(k.Scale)
}
