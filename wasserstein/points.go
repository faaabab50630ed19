package wasserstein

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/measure"
)

// solved is a plan with its problem. Both kinds of result embed it, for its methods.
type solved struct {
	measures   [2]*measure.Measure
	potentials [2][]float64
	plan       []Entry
	r          float64
	eta        [2]float64
	unearned   float64 // the part of each potential that only holds a given mass, and is no part of the value
}

func (p *problem) solved(plan []Entry, beta, gamma []float64) solved {
	return solved{
		measures:   p.measures,
		potentials: [2][]float64{beta, gamma},
		plan:       plan,
		r:          float64(p.R),
		eta:        p.eta(),
	}
}

// Maps returns the barycentric maps: where each point of μ, and of ν, goes on
// average, row-major. A point that sends nothing maps to itself.
func (s solved) Maps() (mu, nu []float64) {
	var maps [2][]float64
	for side, m := range s.measures {
		sent := make([]float64, m.Len())
		s.each(side, func(i int, mass float64, _ []float64) { sent[i] += mass })
		maps[side] = slices.Clone(m.Coords())
		s.each(side, func(i int, mass float64, offset []float64) {
			floats.AddScaled(maps[side][i*m.Dim():][:m.Dim()], -mass/sent[i], offset)
		})
	}
	return maps[0], maps[1]
}

// Gradients returns the derivatives of the optimal value in the weights and
// points of both measures. Where the optimum is not unique they are subgradients.
func (s solved) Gradients() (mu, nu measure.Gradient) {
	var both [2]measure.Gradient
	for side, m := range s.measures {
		g := measure.Gradient{Weights: slices.Clone(s.potentials[side]), Coords: make([]float64, len(m.Coords()))}
		floats.AddConst(-s.unearned, g.Weights)
		eta := s.eta[side]
		if !math.IsInf(eta, 1) {
			for i, potential := range g.Weights {
				g.Weights[i] = -eta * math.Expm1(-potential/eta)
			}
		}
		s.each(side, func(i int, mass float64, offset []float64) {
			if d := floats.Norm(offset, 2); d > 0 {
				floats.AddScaled(g.Coords[i*m.Dim():][:m.Dim()], mass*s.r*math.Pow(d, s.r-2), offset)
			}
		})
		both[side] = g
	}
	return both[0], both[1]
}

// each visits the plan's entries from one side: the point, the mass, and the point less its partner.
func (s solved) each(side int, visit func(i int, mass float64, offset []float64)) {
	offset := make([]float64, s.measures[side].Dim())
	for _, e := range s.plan {
		ends := [2]int{e.I, e.J}
		floats.SubTo(offset, s.measures[side].Point(ends[side]), s.measures[1-side].Point(ends[1-side]))
		visit(ends[side], e.Mass, offset)
	}
}
