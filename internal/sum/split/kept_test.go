package split

import (
	"math/rand/v2"
	"testing"

	"github.com/massdist/massdist/internal/sum/pairs"
	"github.com/massdist/massdist/internal/sum/sumtest"
	tc "github.com/massdist/massdist/internal/testcloud"
)

// The weights drift, and one of them leaps. Each call must hold its tolerance, along old links or new.
func TestKeptLinksHoldWhileTheWeightsDrift(t *testing.T) {
	var kept int
	tc.Each(t, 12, func(t *testing.T, rng *rand.Rand) {
		dim := 1 + rng.IntN(3)
		sources := sumtest.Tree(t, dim, tc.Uniform(rng, 900*dim, 0, 1))
		s := sumtest.Spec(t, sources, sumtest.Tree(t, dim, tc.Uniform(rng, 200*dim, 0, 1)))
		s.R, s.Lambda = 2, tc.LogUniform(rng, 30, 500)
		m := With(pairs.New)(s).(*sum)
		weights := sumtest.LogWeights(rng, s)
		for k, tol := range []float64{1e-3, 1e-4, 1e-4, 2e-5, singleTol, singleTol, 1e-9, 1e-9} {
			for j := range weights {
				weights[j] += 0.3 * (sources.Coords[j] - 0.5)
			}
			if k == 5 {
				weights[rng.IntN(len(weights))] += 15
			}
			c := sumtest.Call(s, weights, tol, k+1)
			rows, _ := sumtest.Serve(t, m, c)
			sumtest.CheckRows(t, s, c, rows)
			if m.kept.serial < c.Serial && rows.Len() > 0 {
				kept++
			}
		}
	})
	if kept == 0 {
		t.Error("no call went along kept links")
	}
}
