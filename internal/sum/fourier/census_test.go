package fourier

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/massdist/massdist/internal/sum/sumtest"
	tc "github.com/massdist/massdist/internal/testcloud"
)

// A census may misjudge distances by a factor, and counts by the few points that it skips.
func TestCensusIsCloseToAPlainCount(t *testing.T) {
	const blur, few = 2, 10
	tc.Each(t, 12, func(t *testing.T, rng *rand.Rand) {
		dim := 1 + rng.IntN(3)
		sources := sumtest.Tree(t, dim, tc.Coords(rng, tc.Pick(rng, "uniform", "clustered", "collinear"), dim, 4000))
		diameter := sumtest.Spec(t, sources, sources).Diameter
		x := sources.At(int32(rng.IntN(sources.N)))
		plainCount := func(distance float64) (count float64) {
			for j := range int32(sources.N) {
				y := sources.At(j)
				if tc.Distance(x[:], y[:]) <= distance {
					count++
				}
			}
			return count
		}
		c := newCensus(sources, x, diameter)
		tc.Close(t, "the count of all", c.count(math.Inf(1)), float64(sources.N), 1e-6)
		for distance := diameter; distance > 1e-5*diameter; distance /= 1.7 {
			least := plainCount(distance/blur) - few
			most := plainCount(distance*blur) + few
			if got := c.count(distance); !(got >= least && got <= most) {
				t.Errorf("%g sources within %g, want %g to %g", got, distance, least, most)
			}
		}
	})
}
