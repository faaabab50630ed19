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
	return !t.balanced() || slices.ContainsFunc(t.Measures, hasUnequalWeights)
}

// hasUnequalWeights reports whether the positive weights of a measure differ.
func hasUnequalWeights(m *measure.Measure) bool {
	heaviest := slices.Max(m.Weights())
	return slices.ContainsFunc(m.Weights(), func(w float64) bool { return w > 0 && w != heaviest })
}

// starts returns first guesses of so many points. One is the measure that is nearest in size, or a sample of it.
// Under a finite η its points would never find a measure that is out of reach, so a sample of all is another.
func (t *task) starts(points int) ([]*measure.Measure, error) {
	// Where all points coincide and λ is large, the root of the best mass is the mean of the masses' roots.
	var root float64
	for k, m := range t.Measures {
		root += t.Shares[k] * math.Sqrt(m.Mass())
	}
	nearest := t.nearestInSize(points)
	mass := root * root
	if t.balanced() {
		mass = t.Measures[nearest].Mass()
	}
	first, err := t.resized(nearest, points, mass)
	if err != nil {
		return nil, err
	}
	if t.balanced() || t.Shares[nearest] == 1 {
		return []*measure.Measure{first}, nil
	}
	parts := make([]float64, len(t.Shares))
	for k, m := range t.Measures {
		parts[k] = t.Shares[k] * math.Sqrt(m.Mass()) / root
	}
	second, err := t.sample(parts, points, mass)
	return []*measure.Measure{first, second}, err
}

// nearestInSize returns the measure of positive share that can give most of so many points.
// Among equals it takes the one of the largest share.
func (t *task) nearestInSize(points int) int {
	sizes := make([]int, len(t.Measures))
	for k, m := range t.Measures {
		sizes[k] = min(supportSize(m), points)
	}
	best := floats.MaxIdx(t.Shares)
	for k, share := range t.Shares {
		better := sizes[k] > sizes[best]
		if sizes[k] == sizes[best] {
			better = share > t.Shares[best]
		}
		if better && share > 0 {
			best = k
		}
	}
	return best
}

// resized returns measure k with so many points and a mass: its own points if it has just as many, and else a sample.
func (t *task) resized(k, points int, mass float64) (*measure.Measure, error) {
	m := t.Measures[k]
	if supportSize(m) != points {
		parts := make([]float64, len(t.Measures))
		parts[k] = 1
		return t.sample(parts, points, mass)
	}
	_, coords, weights := job.Select(m, func(w float64) bool { return w > 0 })
	floats.Scale(mass/m.Mass(), weights)
	return measure.New(m.Dim(), coords, weights)
}

// nudge is the share of the blur by which a point that is drawn again is moved. Points that coincide would never part.
const nudge = 0.01

// sample draws points of equal weight from the measures, each of which gets its part of them.
// One comes from each of as many equal slices of the mass, so the sample is as even as the order of the points allows.
func (t *task) sample(parts []float64, points int, mass float64) (*measure.Measure, error) {
	rng := rand.New(rand.NewPCG(1, 2))
	dim := t.Measures[0].Dim()
	coords := make([]float64, 0, points*dim)
	scale := nudge * min(1/math.Sqrt(t.Lambda), t.spread())
	var (
		drawn  int
		last   []float64       // the point that was drawn last
		passed float64         // the mass so far, in slices
		next   = rng.Float64() // the mass at which the next point is drawn, in slices
	)
	draw := func(x []float64) {
		again := slices.Equal(x, last)
		for _, v := range x {
			if again {
				v += scale * rng.NormFloat64()
			}
			coords = append(coords, v)
		}
		drawn++
		last = x
		next = float64(drawn) + rng.Float64()
	}
	for k, m := range t.Measures {
		for i, w := range m.Weights() {
			passed += float64(points) * parts[k] * (w / m.Mass())
			for drawn < points && next < passed {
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
