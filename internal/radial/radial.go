// Package radial describes a kernel to the sums: its value, its slope, and what a method may assume of it.
//
// Each type of package kernel gives its own description, so no method needs a list of the kernels.
package radial

import (
	"math"

	"github.com/massdist/massdist/internal/simd"
)

// Kernel describes a function K of the distance d. It never changes, so goroutines may share it.
type Kernel struct {
	Name  string
	At    func(d float64) float64 // K(d). It never panics, but a caller's function may give NaN.
	Slope func(d float64) float64 // K′(d), from the right at 0

	Scale    float64 // its own length, or 0 if it has none
	Exponent float64 // the p of a kernel that is a multiple of dᵖ, or else 0

	Singular bool // it is unbounded at 0, so pairs at distance 0 are left out
	Smooth   bool // it is known to be analytic in d², and has a Scale
	Gaussian bool // it is exp(−d²/Scale²)

	// Turns has, in ascending order, every positive distance at which K or K′ has a local extremum.
	Turns []float64
	// Opaque says that the turns are not known, so that bounds on K come from samples.
	Opaque bool

	Distance Distance
	// WhyNot is the reason for NoDistance: a clause such as "it is infinite at distance 0".
	WhyNot string
	// Holder is zero if it is not known, and for NoDistance it has no meaning.
	Holder Holder

	// Closed and ClosedSlope are K(d) and K′(d)/d as formulas of the vector code. Where one is nil, a table serves.
	// The scan on a line, single precision and the prices all go by Closed.
	Closed, ClosedSlope *simd.Radial

	tables *tables // may be nil
}

// Holder is the exponent α and the least constant c for which 2K(0) − 2K(d) ≤ c²·d^(2α) at every distance.
type Holder struct{ Exponent, Constant float64 }

// Steep reports whether K′ is unbounded at 0.
func (k Kernel) Steep() bool { return math.IsInf(k.Slope(0), 0) }

// Distance tells between which measures a kernel's maximum mean discrepancy is a distance.
type Distance int

// The cases.
const (
	NoDistance  Distance = iota
	EqualMasses          // the kernel is conditionally positive definite
	AnyMasses            // the kernel is positive definite
)

// Reasons for NoDistance that several kernels share.
const (
	Unbounded  = "it is infinite at distance 0"
	Indefinite = "it is not positive definite, so the squared discrepancy can be negative"
)
