package kernel

import (
	"math"

	"github.com/massdist/massdist/internal/radial"
)

// Matern52 is the Matérn kernel of order 5/2: (1 + u + u²/3)·exp(−u), with u = √5·d/Scale.
type Matern52 struct{ Scale float64 }

// At returns (1 + u + u²/3)·exp(−u).
func (k Matern52) At(d float64) float64 {
	u := min(math.Sqrt(5)*d/k.Scale, radial.Underflow)
	return (1 + u + u*u/3) * math.Exp(-u)
}

// String returns "matern52".
func (Matern52) String() string { return "matern52" }

func (k Matern52) describe() (radial.Kernel, error) {
	rate := math.Sqrt(5) / k.Scale
	return radial.Kernel{
		Name: k.String(),
		At:   k.At,
		Slope: func(d float64) float64 {
			u := min(rate*d, radial.Underflow)
			return -rate * u * (1 + u) / 3 * math.Exp(-u)
		},
		Scale:    k.Scale,
		Turns:    []float64{math.Phi / rate},
		Distance: radial.AnyMasses,
		Holder:   radial.Holder{Exponent: 1, Constant: rate / math.Sqrt(3)},
	}, radial.CheckScale(k.Scale)
}
