package pairs_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/massdist/massdist/internal/sum/pairs"
	"github.com/massdist/massdist/internal/sum/sumtest"
	tc "github.com/massdist/massdist/internal/testcloud"
)

// One source makes the rows. A crowd of others, each too faint to be listed, adds a few tolerances.
// The crowd is so tight that the bound on it is its sum.
func TestAFaintCrowdIsNotDropped(t *testing.T) {
	tc.Each(t, 60, func(t *testing.T, rng *rand.Rand) {
		dim, n, tol := 1+rng.IntN(3), 150+rng.IntN(300), tc.LogUniform(rng, 1e-9, 1e-3)
		crowd := tc.Uniform(rng, n*dim, 1, 1+1e-6)
		s := sumtest.Spec(t, sumtest.Tree(t, dim, append(make([]float64, dim), crowd...)), sumtest.Tree(t, dim, tc.Uniform(rng, 4*dim, 0.5, 0.5+1e-6)))
		s.R, s.Lambda = tc.Pick(rng, 1.0, 2), 10
		weights := slices.Repeat([]float64{math.Log(tc.LogUniform(rng, 1, 4) * tol / float64(n))}, s.Sources.N)
		weights[s.Sources.Index[0]] = 0
		c := sumtest.Call(s, weights, tol, 1)
		sumtest.Serve(t, pairs.New(s), c)
		sumtest.CheckRows(t, s, c, c.Rows)
	})
}
