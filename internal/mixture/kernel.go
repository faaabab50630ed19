// Package mixture writes every kernel as an integral of Gaussians,
//
//	K(d) = ∫ m(t) exp(−t²d²) dt,
//
// and cuts that integral into bands. A band is smooth and a sum of separable
// terms, so a Fourier sum can apply it; the rest above a cut is short-ranged,
// and is summed over neighbours. One error analysis, a Gaussian's, serves all.
package mixture

import (
	"cmp"
	"math"

	"github.com/massdist/massdist/internal/radial"
	"github.com/massdist/massdist/internal/simd"
)

// Kind is a kernel's formula, with s its scale.
type Kind int

// The kinds.
const (
	Gauss       Kind = iota // exp(−d²/s²)
	Laplace                 // exp(−d/s)
	LaplaceCost             // (d/s)·exp(−d/s), for the transport cost at r = 1
	IMQ                     // 1/√(d² + s²)
	Energy                  // −d
)

// Kernel is a kind with its scale.
type Kernel struct {
	Kind  Kind
	Scale float64
}

var kinds = map[string]Kind{
	"gauss": Gauss, "laplace": Laplace, "laplace-cost": LaplaceCost, "imq": IMQ, "energy": Energy,
}

// Knows reports whether a kernel has a mixture.
func Knows(k radial.Kernel) bool {
	_, ok := kinds[k.Name]
	return ok
}

// NewLadder cuts a kernel that has a mixture, for pairs up to diameter apart, each to be within tol·max|K|,
// or with slope for gradients within tol·max|K′|.
func NewLadder(k radial.Kernel, diameter, tol float64, slope bool) *Ladder {
	return newLadder(Kernel{kinds[k.Name], cmp.Or(k.Scale, 1)}, diameter, tol, slope)
}

// Smooth reports whether the kernel has no kink at zero.
func (k Kernel) Smooth() bool { return k.Kind == Gauss || k.Kind == IMQ }

// Max returns max |K| over distances up to diameter.
func (k Kernel) Max(diameter float64) float64 {
	switch k.Kind {
	case IMQ:
		return 1 / k.Scale
	case Energy:
		return diameter
	case LaplaceCost:
		return 1 / math.E
	}
	return 1
}

// maxSlope returns about max |K′| over distances up to diameter.
func (k Kernel) maxSlope(diameter float64) float64 {
	if k.Kind == Energy {
		return 1
	}
	slope := k.Max(diameter) / k.Scale
	if k.Smooth() {
		slope *= min(diameter/k.Scale, 0.38)
	}
	return slope
}

// radial returns K, or K′(d)/d for slope, as the vector code takes it.
func (k Kernel) radial(slope bool) simd.Radial {
	s := k.Scale
	var value, gradient simd.Radial
	switch k.Kind {
	case Gauss:
		value = simd.Radial{Base: simd.Gauss, Rate: 1 / (s * s), Scale: 1}
		gradient = simd.Radial{Base: simd.Gauss, Rate: 1 / (s * s), Scale: -2 / (s * s)}
	case Laplace:
		value = simd.Radial{Base: simd.Decay, Rate: 1 / s, Scale: 1}
		gradient = simd.Radial{Base: simd.Decay, Rate: 1 / s, Scale: -1 / s, Power: -1}
	case LaplaceCost: // nothing needs its gradient
		value = simd.Radial{Base: simd.Decay, Rate: 1 / s, Scale: 1 / s, Power: 1}
	case IMQ:
		value = simd.Radial{Shift: s * s, Scale: 1, Power: -1}
		gradient = simd.Radial{Shift: s * s, Scale: -1, Power: -3}
	case Energy:
		value = simd.Radial{Scale: -1, Power: 1}
		gradient = simd.Radial{Scale: -1, Power: -1}
	}
	if slope {
		return gradient
	}
	return value
}

// density returns m(t). A Gaussian has none: it is one term.
func (k Kernel) density(t float64) float64 {
	u := 1 / (2 * t * k.Scale)
	switch k.Kind {
	case Laplace:
		return 2 / math.SqrtPi * u / t * math.Exp(-u*u)
	case LaplaceCost:
		return 2 / math.SqrtPi * u / t * math.Exp(-u*u) * (2*u*u - 1)
	case IMQ:
		return 2 / math.SqrtPi * math.Exp(-(t*k.Scale)*(t*k.Scale))
	}
	return 1 / (math.SqrtPi * t * t)
}

// widest returns the rate up to which the Gaussians hardly vary over the
// diameter or hardly weigh, and terms for all of those, good to tol.
func (k Kernel) widest(diameter, tol float64) (rate float64, terms []Term) {
	if k.Kind == Laplace || k.Kind == LaplaceCost {
		rate = max(1/(2*k.Scale*math.Sqrt(3-math.Log(tol))), math.Sqrt(tol)/diameter)
		u := 1 / (2 * rate * k.Scale)
		mass := math.Erfc(u)
		if k.Kind == LaplaceCost {
			mass = 2 / math.SqrtPi * u * math.Exp(-u*u)
		}
		if u < 1 || mass > tol {
			terms = []Term{{Weight: mass}}
		}
		return rate, terms
	}
	rate = 2 / diameter
	if k.Kind == IMQ {
		rate = min(rate, 1/k.Scale)
	}
	// The integrand is even, so half of a symmetric rule will do, and no node is near the pole at 0.
	x, w := legendre(2 * (3 + int(-math.Log(tol)/5)))
	constant := -1 / (math.SqrtPi * rate) // the energy kernel integrates exp(−t²d²) − 1
	for i := range x {
		if x[i] > 0 {
			terms = append(terms, Term{Weight: w[i] * rate * k.density(x[i]*rate), Rate: x[i] * rate})
			constant -= terms[len(terms)-1].Weight
		}
	}
	if k.Kind == Energy {
		terms = append(terms, Term{Weight: constant})
	}
	return rate, terms
}
