// Package repair bounds a solve's error by the cost of a feasible plan.
//
// The plan π of any potentials has nearly the marginals that they ask for. If π̃
// has them exactly, its primal objective exceeds the dual one by KL(π̃ ‖ π)·mass/λ,
// and the optimum lies between the two. Each function here describes one such π̃,
// without forming it, and returns a bound on that KL, in nats.
//
// [Straight] carries each excess straight to where mass is missing. It is quick
// and always finite, but its bound falls only as the residual does. A [Tree] passes
// the excess on along the plan's own entries. That takes longer, and its bound falls
// as the residual's square. [Diagonal] is for a cloud's problem with itself.
//
// All allow for the error of the sums and for rounding. Across a wide gap even
// that much misplaced mass can be worth more than the value.
// A doubt, in this package, is a bound on such an error in some mass.
package repair

import (
	"math"
	"slices"

	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/sinkhorn/internal/dual"
)

// Bound is the cost of a repair that is in proportion to the mass that it moves.
type Bound struct {
	Nats  float64
	Price float64 // in nats, of each unit of mass that is in doubt, or is misplaced far from where it belongs
}

// rounding returns the relative error of a sum whose exponents are made of terms of this size in all.
func rounding(size float64) float64 { return 0x1p-51 * (2 + size) }

// Diagonal repairs a symmetric plan. It scales each row and its column down
// until neither is too heavy, and puts what they then lack on the diagonal.
//
// Taking mass away costs at most a nat for each unit. Adding it to the entry πᵢᵢ
// costs at most log(1 + wanted/πᵢᵢ) nats, since no point lacks more than it wants.
func Diagonal(p *dual.Problem) Bound {
	parts := par.Map(p.Threads, p.Y.N, func(_, lo, hi int) (steepest float64) {
		for j := lo; j < hi; j++ {
			steepest = max(steepest, p.J-p.Y.Logs[j]-(2+1/p.RhoY())*p.V[j])
		}
		return steepest
	})
	steepest := slices.Max(parts) // the largest log(wanted/πᵢᵢ), or 0
	moved := p.Residual/2 + 2*(p.MarginalError()+p.Rounding)
	price := 1 + math.Ln2 + steepest
	return Bound{Nats: moved * price, Price: price}
}
