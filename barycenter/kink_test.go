package barycenter_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/barycenter"
	tc "github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/measure"
)

// Halfway between two shifted copies lies a third, at a quarter of the shift's cost from each.
// Its weights sit on a kink, since any other would send mass from point to point.
func TestWeightedCopiesAverageToTheOneBetween(t *testing.T) {
	tc.Each(t, 10, func(t *testing.T, rng *rand.Rand) {
		dim, n := 1+rng.IntN(3), tc.Pick(rng, 3, 6, 20)
		coords, weights := tc.Uniform(rng, n*dim, 0, 5), tc.WildWeights(rng, n)
		floats.Mul(weights, tc.Uniform(rng, n, 0.1, 1))
		a := tc.New(t, dim, coords, weights)
		b := tc.New(t, dim, tc.Affine(coords, 1, 1), weights)
		p := barycenter.Problem{Measures: []*measure.Measure{a, b}, Lambda: 20, Eta: math.Inf(1)}
		res, err := barycenter.Clouds(t.Context(), p, 0, nil)
		tc.Must(t, err)
		want := a.Mass() * float64(dim) / 4
		tc.Close(t, "the value", res.Value, want, 1e-3*want)
	})
}

func TestUnlikeWeightedPointsSettle(t *testing.T) {
	tc.Each(t, 10, func(t *testing.T, rng *rand.Rand) {
		dim, n := 1+rng.IntN(3), tc.Pick(rng, 3, 4, 6)
		a, b := tc.Random(t, rng, "uniform", dim, n).Normalized(), tc.Random(t, rng, "uniform", dim, n).Normalized()
		p := barycenter.Problem{Measures: []*measure.Measure{a, b}, Lambda: 500, Eta: math.Inf(1)}
		res, err := barycenter.Clouds(t.Context(), p, 0, nil)
		tc.Must(t, err)
		if res.Error > 1e-3*res.Value {
			t.Errorf("the value %g has an error of %g", res.Value, res.Error)
		}
	})
}
