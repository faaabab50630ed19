// Package survey measures the data that the default λ and η follow. What it
// samples is drawn from a fixed seed.
package survey

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/measure"
)

// Box grows around what it is given.
type Box struct{ lo, hi []float64 }

func (b *Box) take(lo, hi []float64) {
	if b.lo == nil {
		b.lo, b.hi = slices.Clone(lo), slices.Clone(hi)
	}
	for a := range lo {
		b.lo[a] = min(b.lo[a], lo[a])
		b.hi[a] = max(b.hi[a], hi[a])
	}
}

// Add grows the box around a measure's points: all of them, or those of positive weight.
func (b *Box) Add(m *measure.Measure, weightlessToo bool) {
	if weightlessToo || !slices.Contains(m.Weights(), 0) {
		b.take(m.Bounds())
		return
	}
	for i, w := range m.Weights() {
		if w > 0 {
			b.take(m.Point(i), m.Point(i))
		}
	}
}

// LongestSide is 0 for a box around one point.
func (b *Box) LongestSide() float64 { return floats.Distance(b.lo, b.hi, math.Inf(1)) }

const (
	// outlierShare is the share of a measure's mass, at each end of an axis, that may be outliers.
	outlierShare = 0.02
	// outlierRatio is how much longer they must make the box for a warning. The default
	// blur is then about as long as all the rest. A million normal points reach 2.5.
	outlierRatio = 6
	// Among fewer than fewPoints, chance alone leaves wide gaps, so it takes ten times that ratio.
	fewPoints = 10
	// bulkSample points find the share above to a third of itself.
	bulkSample = 500
)

// WithoutOutliers returns the longest side of the box around most of each
// measure's mass, and whether the whole box's side dwarfs it.
func WithoutOutliers(measures []*measure.Measure, side float64) (bulk float64, dwarfed bool) {
	var all Box
	rng := rand.New(rand.NewPCG(1, 1))
	ratio := float64(outlierRatio)
	x := make([]float64, bulkSample)
	for _, m := range measures {
		points, distinct := byMass(m, rng)
		if distinct < fewPoints {
			ratio = 10 * outlierRatio
		}
		lo, hi := make([]float64, m.Dim()), make([]float64, m.Dim())
		for a := range lo {
			for k, i := range points {
				x[k] = m.Point(i)[a]
			}
			slices.Sort(x)
			lo[a], hi[a] = trimmed(x, distinct)
		}
		all.take(lo, hi)
	}
	bulk = all.LongestSide()
	return bulk, bulk > 0 && side > ratio*bulk
}

// trimmed returns the ends of a sorted sample of so many distinct points, without those that may be outliers.
func trimmed(x []float64, distinct int) (lo, hi float64) {
	ends := func(trim int) (float64, float64) { return x[trim], x[len(x)-1-trim] }
	const share = int(outlierShare * bulkSample)
	outerLo, outerHi := ends(share)
	if distinct <= 2 {
		return outerLo, outerHi
	}
	lo, hi = ends(max(share, bulkSample/distinct+2)) // enough to lose one point, if it is no heavier than the rest
	switch {
	case distinct > 3:
		return lo, hi
	case lo-outerLo < outerHi-hi: // of three only the farther goes, since the middle one alone spans nothing
		return outerLo, hi
	}
	return lo, outerHi
}

// byMass returns a point from each of bulkSample equal shares of the mass, and how many of them differ.
func byMass(m *measure.Measure, rng *rand.Rand) (points []int, distinct int) {
	share := m.Mass() / bulkSample
	next := rng.Float64() // the mass at which the next point is drawn, in shares
	var passed float64
	for i, w := range m.Weights() {
		before := len(points)
		passed += w
		for next*share < passed && len(points) < bulkSample {
			points = append(points, i)
			next = float64(len(points)) + rng.Float64()
		}
		distinct += min(len(points)-before, 1)
	}
	for len(points) < bulkSample { // rounding left the last share short
		points = append(points, points[len(points)-1])
	}
	return points, distinct
}
