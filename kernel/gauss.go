package kernel

import (
	"math"

	"github.com/massdist/massdist/internal/radial"
)

// Gauss is exp(−d²/Scale²).
type Gauss struct{ Scale float64 }

// At returns exp(−d²/Scale²).
func (k Gauss) At(d float64) float64 { return math.Exp(-(d / k.Scale) * (d / k.Scale)) }

// String returns "gauss".
func (Gauss) String() string { return "gauss" }

func (k Gauss) describe() (radial.Kernel, error) {
	return radial.Gauss(k.Scale), radial.CheckScale(k.Scale)
}
