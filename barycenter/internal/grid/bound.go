package grid

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/simd"
)

// Mass returns that of the plans at the last sweep, as the shares weigh them.
func (s *Solver) Mass() float64 { return s.mass }

// Estimate returns the objective at the last sweep, in units of cost. Its error is of second order.
func (s *Solver) Estimate() float64 { return (s.dual - s.mass + s.own/2) / s.lambda }

// Three rounds that each add 1.5 times the shortfall leave little of it.
// More gained nothing on photographs and shapes.
const repairs, overshoot = 3, 1.5

// Bound returns a number that the saddle value is not below, in units of cost. It gives up slack to be tight otherwise.
//
// If Ke ≥ G in every cell, then −⟨d, G⟩ + ½⟨d, Kd⟩ ≥ −½⟨e, Ke⟩ for all d ≥ 0, since K is
// positive definite. Near the saddle d falls only just short of being such an e.
func (s *Solver) Bound(ctx context.Context, slack float64) (float64, error) {
	l := s.lanes[0]
	e, ke, goal := s.vector(), s.vector(), s.vector() // e, Ke and G themselves, and not their logarithms
	raise := min(slack*s.lambda/s.own, 1)             // to scale d up costs that share of the mass
	simd.Exp(e, s.d.now, 1, raise)
	simd.Exp(ke, s.kd, 1, raise)
	simd.Exp(goal, s.mean, 1, 2*s.sumTol)
	spread := s.spread()
	for round := 0; round <= repairs; round++ {
		// A shortfall is smooth, so its neighbours make up for most of it.
		// In the last round each cell does so alone, as K's diagonal is 1.
		gain := min(1, overshoot/spread)
		if round == repairs {
			gain = 1
		}
		for i := range e {
			if short := goal[i] - ke[i]; short > 0 {
				e[i] += gain * short
			}
		}
		if slices.ContainsFunc(e, func(x float64) bool { return !(x <= math.MaxFloat64) }) {
			return math.Inf(-1), nil
		}
		simd.Log(l.work, e)
		if err := s.blur(ctx, l, ke, l.work); err != nil {
			return 0, err
		}
		simd.Exp(ke, ke, 1, 0)
	}
	return (s.dual - (1+s.sumTol)*floats.Dot(e, ke)/2) / s.lambda, nil
}

// spread returns the sum of the middle cell's row of K.
func (s *Solver) spread() float64 {
	product := 1.0
	for _, size := range s.sizes {
		var line float64
		for i := range size {
			distance := float64(i-size/2) * s.spacing
			line += math.Exp(-s.lambda * distance * distance)
		}
		product *= line
	}
	return product
}
