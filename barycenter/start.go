package barycenter

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/measure"
)

func supportSize(m *measure.Measure) (n int) {
	for _, w := range m.Weights() {
		if w > 0 {
			n++
		}
	}
	return n
}

// freeWeights reports whether the barycenter's points may differ in weight.
func (t *task) freeWeights() bool {
	return !t.balanced() || slices.ContainsFunc(t.Measures, func(m *measure.Measure) bool {
		heaviest := slices.Max(m.Weights())
		return slices.ContainsFunc(m.Weights(), func(w float64) bool { return w > 0 && w != heaviest })
	})
}

// starts returns first guesses of so many points. One is the measure that is nearest in size, or a sample
// of it. Under a finite η its points would never find a measure that is out of reach, so a sample of all is another.
func (t *task) starts(points int) ([]*measure.Measure, error) {
	lead, root, sizes := slices.Index(t.Shares, slices.Max(t.Shares)), 0.0, make([]int, len(t.Measures))
	for k, m := range t.Measures {
		sizes[k], root = min(supportSize(m), points), root+t.Shares[k]*math.Sqrt(m.Mass())
	}
	for k, share := range t.Shares {
		if share > 0 && (sizes[k] > sizes[lead] || sizes[k] == sizes[lead] && share > t.Shares[lead]) {
			lead = k
		}
	}
	mass := root * root // which is best where all points coincide and λ is large
	if t.balanced() {
		mass = t.Measures[lead].Mass()
	}
	only := make([]float64, len(t.Shares))
	only[lead] = 1
	first, err := t.sample(only, points, mass)
	if m := t.Measures[lead]; supportSize(m) == points {
		_, coords, weights := job.Select(m, func(w float64) bool { return w > 0 })
		floats.Scale(mass/m.Mass(), weights)
		first, err = measure.New(m.Dim(), coords, weights)
	}
	if err != nil || t.balanced() || t.Shares[lead] == 1 {
		return []*measure.Measure{first}, err
	}
	parts := make([]float64, len(t.Shares))
	for k, m := range t.Measures {
		parts[k] = t.Shares[k] * math.Sqrt(m.Mass()) / root
	}
	second, err := t.sample(parts, points, mass)
	return []*measure.Measure{first, second}, err
}

// nudge is the share of the blur by which a point that is drawn again is moved. Points that coincide would never part.
const nudge = 0.01

// sample draws points of equal weight from the measures, each of which gets its part of them.
// One comes from each of as many equal slices of the mass, so the sample is as even as the order of the points allows.
func (t *task) sample(parts []float64, points int, mass float64) (*measure.Measure, error) {
	rng, dim := rand.New(rand.NewPCG(1, 2)), t.Measures[0].Dim()
	coords, scale := make([]float64, 0, points*dim), nudge*min(1/math.Sqrt(t.Lambda), t.spread())
	drawn, passed, next := 0, 0.0, rng.Float64()
	var last []float64
	draw := func(x []float64) {
		again := slices.Equal(x, last)
		for _, v := range x {
			if again {
				v += scale * rng.NormFloat64()
			}
			coords = append(coords, v)
		}
		drawn++
		last, next = x, float64(drawn)+rng.Float64()
	}
	for k, m := range t.Measures {
		for i, w := range m.Weights() {
			for passed += float64(points) * parts[k] * (w / m.Mass()); drawn < points && next < passed; {
				draw(m.Point(i))
			}
		}
	}
	for drawn < points { // rounding left the last slice short
		draw(last)
	}
	return measure.New(dim, coords, slices.Repeat([]float64{mass / float64(points)}, points))
}

// spread returns the root mean square distance of the measures' points from their own centres.
func (t *task) spread() float64 {
	var square float64
	for k, m := range t.Measures {
		centre := make([]float64, m.Dim())
		for i, w := range m.Weights() {
			floats.AddScaled(centre, w/m.Mass(), m.Point(i))
		}
		for i, w := range m.Weights() {
			for a, x := range m.Point(i) {
				square += t.Shares[k] * w / m.Mass() * (x - centre[a]) * (x - centre[a])
			}
		}
	}
	return math.Sqrt(square)
}
