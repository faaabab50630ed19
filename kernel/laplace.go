package kernel

import (
	"math"

	"github.com/massdist/massdist/internal/radial"
)

// Laplace is exp(−d/Scale).
type Laplace struct{ Scale float64 }

// At returns exp(−d/Scale).
func (k Laplace) At(d float64) float64 { return math.Exp(-d / k.Scale) }

// String returns "laplace".
func (Laplace) String() string { return "laplace" }

func (k Laplace) describe() (radial.Kernel, error) {
	return radial.Laplace(k.Scale), radial.CheckScale(k.Scale)
}
