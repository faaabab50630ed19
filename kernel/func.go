package kernel

import (
	"math"

	"github.com/massdist/massdist/internal/radial"
	"github.com/massdist/massdist/notice"
)

// Func is the caller's own kernel F, a function of the distance.
//
// F is tabulated, and not called for each pair. It should be smooth for d > 0. A kink or a jump is
// allowed, but makes the sums slow. A spike far narrower than its distance from 0 may be missed.
// F must give the same value each time, and may be called by several goroutines at once,
// also at distances that no pair has.
//
// If F(0) is infinite, sums leave out the pairs at distance 0. Any other pair
// for which F panics or gives no finite value makes the sum fail with an error.
//
// A discrepancy takes the caller's word that F is positive definite.
type Func struct{ F func(d float64) float64 }

// At returns F(d).
func (k Func) At(d float64) float64 { return k.F(d) }

// String returns "func".
func (Func) String() string { return "func" }

func (k Func) describe() (radial.Kernel, error) {
	if k.F == nil {
		return radial.Kernel{}, notice.New("bad-setting", "the kernel's function is nil")
	}
	own := radial.Kernel{
		Name:     k.String(),
		At:       k.guarded,
		Slope:    radial.Derivative(k.guarded),
		Singular: math.IsInf(k.guarded(0), 0),
		Opaque:   true,
		Distance: radial.AnyMasses,
	}
	if own.Singular {
		own.Distance = radial.NoDistance
		own.WhyNot = radial.Unbounded
	}
	return own, nil
}

// guarded returns F(d), or NaN if F panics. A panic on a worker's goroutine would end the caller's program.
func (k Func) guarded(d float64) (value float64) {
	defer func() {
		if recover() != nil {
			value = math.NaN()
		}
	}()
	return k.F(d)
}
