// Package forecast gives a solve its start, from the solutions for the earlier places of a moving cloud.
//
// The last potential alone is off by about the last move. But a gradient flow or a registration moves along a
// smooth path, and the potential is a smooth function of the cloud. So a few earlier potentials are interpolated at
// the new cloud, by kriging with a wide Gaussian. Along a path that extrapolates like a polynomial, and each
// potential gains about one digit. For a move that has nothing to do with the earlier ones, it gives about the last.
package forecast

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/massdist/massdist/measure"
)

const (
	// remembered is the most potentials that a forecast uses. More would amplify their own errors past the gain.
	remembered = 6
	// samples is how many of a cloud's points tell its move, and how many of a potential's tell a forecast's error.
	samples = 1024
	// smoothness is the Gaussian's scale, in blurs.
	smoothness = 3
	// nugget is the share of a potential's variance that counts as noise. It keeps the system solvable.
	nugget = 1e-14
)

// History holds the last potentials of one problem. The zero value has none.
type History struct {
	points int        // of the moving cloud
	past   []solution // the newest first
}

type solution struct {
	place     []float64 // of the moving cloud
	potential []float64
}

// placeOf returns a vector whose change is the root mean square move of some of a cloud's points, in blurs.
// A weight that changes by its own size counts as one blur.
func placeOf(m *measure.Measure, blur float64) (place []float64) {
	count := min(samples, m.Len())
	for k := range count {
		i := k * m.Len() / count
		for _, x := range m.Point(i) {
			place = append(place, x/blur)
		}
		place = append(place, m.Weights()[i]/m.Mass()*float64(m.Len()))
	}
	floats.Scale(1/math.Sqrt(float64(count)), place)
	return place
}

// Add keeps a copy of the potential that was found for a cloud.
func (h *History) Add(m *measure.Measure, blur float64, potential []float64) {
	if m.Len() != h.points {
		*h = History{points: m.Len()}
	}
	newest := solution{place: placeOf(m, blur)}
	if len(h.past) == remembered {
		newest.potential = h.past[remembered-1].potential[:0]
		h.past = h.past[:remembered-1]
	}
	newest.potential = append(newest.potential, potential...)
	h.past = slices.Insert(h.past, 0, newest)
}

// KeepLast forgets all but the last potential, which is still a fair start when the problem's terms have changed.
func (h *History) KeepLast() {
	h.past = h.past[:min(len(h.past), 1)]
	h.points = 0
}

// At returns the forecast for a cloud, or nil if there is no potential yet. It must not be changed.
// The weights are those of the points that the potential lives on.
func (h *History) At(m *measure.Measure, blur float64, weights []float64) []float64 {
	if len(h.past) == 0 {
		return nil
	}
	last := h.past[0].potential
	if m.Len() != h.points || len(h.past) == 1 {
		return last
	}
	forecast := slices.Clone(last)
	for k, share := range shares(placeOf(m, blur), h.past[:h.depth(weights)]) {
		for j, earlier := range h.past[k].potential {
			forecast[j] += share * (earlier - last[j])
		}
	}
	return forecast
}

// depth returns how many potentials to use: as many as would have foretold the last one best from those before it.
// A potential is not smooth where the plan tears, and few then do better than many.
func (h *History) depth(weights []float64) int {
	last, before := h.past[0], h.past[1:]
	best, least := 1, math.Inf(1)
	for depth := 1; depth <= len(before); depth++ {
		if miss := missBy(last, before[:depth], weights); miss < least {
			best, least = depth, miss
		}
	}
	if best == len(before) { // the trial had no more to try
		best++
	}
	return best
}

// missBy returns the mean error of forecasting a solution from some others, but for a constant.
func missBy(want solution, from []solution, weights []float64) (miss float64) {
	count := min(samples, len(weights))
	errs, masses := make([]float64, count), make([]float64, count)
	for k, share := range shares(want.place, from) {
		for s := range errs {
			j := s * len(weights) / count
			errs[s] += share * (from[k].potential[j] - want.potential[j])
			masses[s] = weights[j]
		}
	}
	mean := floats.Dot(masses, errs) / floats.Sum(masses)
	for s, err := range errs {
		miss += masses[s] * math.Abs(err-mean)
	}
	return miss
}

// shares returns what each solution counts for at a place. They add up to 1.
// This is ordinary kriging, with the Gaussian's variogram.
func shares(place []float64, from []solution) []float64 {
	variogram := func(p, q []float64) float64 {
		distance := floats.Distance(p, q, 2) / smoothness
		return -math.Expm1(-distance * distance)
	}
	n := len(from)
	system, wanted := mat.NewDense(n+1, n+1, nil), mat.NewVecDense(n+1, nil)
	for i, s := range from {
		for k, other := range from {
			system.Set(i, k, variogram(s.place, other.place))
		}
		system.Set(i, i, -nugget)
		system.Set(i, n, 1)
		system.Set(n, i, 1)
		wanted.SetVec(i, variogram(s.place, place))
	}
	wanted.SetVec(n, 1)
	var found mat.VecDense
	err := found.SolveVec(system, wanted)
	outOfReach := variogram(place, from[0].place) > farthest
	if outOfReach || err != nil || !(floats.Norm(found.RawVector().Data[:n], 1) < largestShares) {
		return []float64{1}
	}
	return found.RawVector().Data[:n]
}

const (
	// farthest is the variogram of a move, of about 1.5 blurs, beyond which the last potential is as good as any.
	farthest = 0.2
	// largestShares bounds by how much a forecast amplifies errors. Equal steps take 2 to the power of their number.
	largestShares = 300
)
