package kernel

import (
	"math"

	"github.com/massdist/massdist/internal/radial"
	"github.com/massdist/massdist/internal/simd"
)

// IMQ is the inverse multiquadric 1/√(d² + Scale²).
type IMQ struct{ Scale float64 }

// At returns 1/√(d² + Scale²).
func (k IMQ) At(d float64) float64 { return 1 / math.Hypot(d, k.Scale) }

// String returns "imq".
func (IMQ) String() string { return "imq" }

func (k IMQ) describe() (radial.Kernel, error) {
	s := k.Scale
	return radial.Kernel{
		Name:        k.String(),
		At:          k.At,
		Slope:       func(d float64) float64 { return -d * k.At(d) * k.At(d) * k.At(d) },
		Scale:       s,
		Smooth:      true,
		Turns:       []float64{s / math.Sqrt2},
		Distance:    radial.AnyMasses,
		Holder:      radial.Holder{Exponent: 1, Constant: math.Pow(k.Scale, -1.5)},
		Closed:      &simd.Radial{Shift: s * s, Scale: 1, Power: -1},
		ClosedSlope: &simd.Radial{Shift: s * s, Scale: -1, Power: -3},
	}, radial.CheckScale(s)
}
