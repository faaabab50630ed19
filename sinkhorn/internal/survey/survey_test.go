package survey

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	tc "github.com/massdist/massdist/internal/testcloud"
)

func TestDrawsAreDistinctPointsWithMass(t *testing.T) {
	coords, weights := make([]float64, 1000), make([]float64, 1000)
	for i := range coords {
		coords[i], weights[i] = float64(i), float64(i%2)
	}
	for _, n := range []int{200, 800} {
		d := From(tc.New(t, 1, coords, weights), n, rand.New(rand.NewPCG(1, 1)))
		points := slices.Compact(slices.Sorted(slices.Values(slices.Concat(d.Points...))))
		if len(points) != min(n, 500) || slices.ContainsFunc(points, func(x float64) bool { return int(x)%2 == 0 }) {
			t.Errorf("asked for %d, and drew %v", n, points)
		}
		tc.Close(t, "the mass", floats.Sum(d.Weights), 1, 1e-12)
		tc.Close(t, "the median", points[len(points)/2], 500, 100)
	}
}

// Between standard normal points the mean cost is 2d, and its part −2x·y has the deviation 2√d.
func TestCostsOfNormalPoints(t *testing.T) {
	const dim = 100
	rng, coords := rand.New(rand.NewPCG(1, 1)), make([]float64, 400*dim)
	for k := range coords {
		coords[k] = 50 + rng.NormFloat64()
	}
	mean, spread := CostsWithin([]Draw{From(tc.New(t, dim, coords, nil), 400, rng)}, 2, rng)
	tc.Close(t, "the mean", mean, 2*dim, 0.03*2*dim)
	tc.Close(t, "the spread", spread, 2*math.Sqrt(dim), 0.1*2*math.Sqrt(dim))
}
