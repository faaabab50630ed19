// Package minimise has the ways to minimise a smooth convex function whose
// gradient is the difference of two positive vectors, and for which a step
// against the log of their ratio always goes down. That is the plain step, which in transport is Sinkhorn's.
// The package knows nothing else of transport.
package minimise

import (
	"context"
	"math"

	"github.com/massdist/massdist/internal/par"
)

// Objective is the function to minimise. It also says when to stop, by [Point.Left].
type Objective interface {
	// Evaluate takes the function at the vectors' V, to which it may add a
	// constant or which it may cap, and fills in the others.
	Evaluate(ctx context.Context) (Point, error)
}

// Vectors are shared between an objective and its minimiser.
type Vectors struct {
	V       []float64
	Misfit  []float64 // log(have / want), where the gradient is have − want
	Weight  []float64 // have + want
	Plain   float64   // the step −Plain·Misfit is safe
	Threads int
	// IgnoresConstant says that adding one to V changes nothing, since have and want each add up to 1.
	IgnoresConstant bool
	// Capped says that an evaluation lowers V to at most 0. The misfit is then no less than V,
	// so that the plain step stops at the cap. The two are equal at a point that is held there.
	Capped bool
}

// Point is what an evaluation finds.
type Point struct {
	Value    float64
	Noise    float64 // how far Value may be off
	Residual float64 // the gradient's 1-norm
	Stalled  int     // evaluations since the residual last clearly fell
	Left     int     // how many more are allowed: 0 once the goal is met, and the minimiser must return
}

// gradient sets dst to have − want, which is Weight·tanh(Misfit/2), and returns it.
func (s *Vectors) gradient(dst []float64) []float64 {
	par.Range(s.Threads, len(dst), func(lo, hi int) {
		for j, e := range s.Misfit[lo:hi] {
			half := e / 2
			tanh := half * (1 + half*half*(-1.0/3+half*half*(2.0/15))) // its series, which is quicker
			if e*e > 1e-4 {
				tanh = math.Tanh(half)
			}
			dst[lo+j] = s.Weight[lo+j] * tanh
		}
	})
	return dst
}
