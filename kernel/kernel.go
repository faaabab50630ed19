// Package kernel defines the radial kernels that massdist can sum.
package kernel

import "math"

// Kernel is a function of the distance between two points. The four types of
// this package are the only kernels, since each needs its own fast summation.
type Kernel interface {
	// At returns the kernel's value at distance d.
	At(d float64) float64
	// String returns the kernel's name in lower case.
	String() string
	radial()
}

// Gauss is exp(−d²/Scale²).
type Gauss struct{ Scale float64 }

// Laplace is exp(−d/Scale).
type Laplace struct{ Scale float64 }

// IMQ is the inverse multiquadric 1/√(d² + Scale²).
type IMQ struct{ Scale float64 }

// Energy is −d. It gives a discrepancy only between measures of equal mass.
type Energy struct{}

// At returns exp(−d²/Scale²).
func (k Gauss) At(d float64) float64 { return math.Exp(-(d / k.Scale) * (d / k.Scale)) }

// At returns exp(−d/Scale).
func (k Laplace) At(d float64) float64 { return math.Exp(-d / k.Scale) }

// At returns 1/√(d² + Scale²).
func (k IMQ) At(d float64) float64 { return 1 / math.Hypot(d, k.Scale) }

// At returns −d.
func (Energy) At(d float64) float64 { return -d }

// String returns "gauss".
func (Gauss) String() string { return "gauss" }

// String returns "laplace".
func (Laplace) String() string { return "laplace" }

// String returns "imq".
func (IMQ) String() string { return "imq" }

// String returns "energy".
func (Energy) String() string { return "energy" }

func (Gauss) radial()   {}
func (Laplace) radial() {}
func (IMQ) radial()     {}
func (Energy) radial()  {}
