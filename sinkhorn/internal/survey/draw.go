package survey

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/massdist/massdist/measure"
)

// Draw is points drawn from measures, with their weights as shares of their measure's mass.
type Draw struct {
	Points  [][]float64
	Weights []float64
}

// From takes at most n distinct points of positive weight, in random order, by reservoir sampling.
func From(m *measure.Measure, n int, rng *rand.Rand) Draw {
	var chosen []int
	var seen int
	for i, w := range m.Weights() {
		if w == 0 {
			continue
		}
		seen++
		if len(chosen) < n {
			chosen = append(chosen, i)
		} else if k := rng.IntN(seen); k < n {
			chosen[k] = i
		}
	}
	rng.Shuffle(len(chosen), func(i, j int) { chosen[i], chosen[j] = chosen[j], chosen[i] })
	var d Draw
	var mass float64
	for _, i := range chosen {
		mass += m.Weights()[i]
	}
	for _, i := range chosen {
		d.Add(m.Point(i), m.Weights()[i]/mass)
	}
	return d
}

// Add appends a point.
func (d *Draw) Add(point []float64, weight float64) {
	d.Points = append(d.Points, point)
	d.Weights = append(d.Weights, weight)
}

// CostsWithin returns the mean cost between two points of one measure, and the
// standard deviation of that part of it which steers a plan. What depends on
// one point alone does not: a potential takes it up.
func CostsWithin(draws []Draw, r float64, rng *rand.Rand) (mean, spread float64) {
	const rounds = 1000
	var costs, weights, contrasts []float64
	for k := range rounds {
		d := draws[k*len(draws)/rounds]
		n := len(d.Points)
		if n < 2 {
			continue
		}
		// The points are in random order, so neighbours in the list are random and distinct.
		i := rng.IntN(n)
		j := (i + 1 + rng.IntN(n-1)) % n
		cost := func(i, j int) float64 { return math.Pow(floats.Distance(d.Points[i%n], d.Points[j%n], 2), r) }
		costs = append(costs, cost(i, j))
		weights = append(weights, d.Weights[i]*d.Weights[j]*float64(n*n))
		if gap := (j - i + n) % n; gap > 1 && gap < n-1 {
			contrasts = append(contrasts, (cost(i, j)+cost(i+1, j+1)-cost(i, j+1)-cost(i+1, j))/2)
		}
	}
	if floats.Sum(weights) == 0 {
		return 0, 0
	}
	spread = floats.Norm(contrasts, 2) / math.Sqrt(float64(max(len(contrasts), 1)))
	return stat.Mean(costs, weights), spread
}
