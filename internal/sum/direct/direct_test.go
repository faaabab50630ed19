package direct_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/massdist/massdist/internal/sum/direct"
	"github.com/massdist/massdist/internal/sum/sumtest"
	tc "github.com/massdist/massdist/internal/testcloud"
)

func TestSuite(t *testing.T) {
	problems := sumtest.Range{
		Problems: 120, Dims: []int{1, 2, 3, 7}, Sizes: []int{1, 30, 500},
		Orders: []float64{1, 1.5, 2}, Sharpest: 1e7,
	}
	t.Run("linear", func(t *testing.T) { sumtest.Linear(t, direct.New, problems) })
	t.Run("log", func(t *testing.T) { sumtest.Log(t, direct.New, problems) })
}

func TestLogSumsOverOneGroupOfSources(t *testing.T) {
	tc.Each(t, 20, func(t *testing.T, rng *rand.Rand) {
		const sources = 700
		s := sumtest.Spec(t, sumtest.Tree(t, 1, tc.Uniform(rng, sources, 0, 1)), sumtest.Tree(t, 1, tc.Uniform(rng, 9, 0, 1)))
		s.R, s.Lambda = 2, 5
		weights := slices.Repeat([]float64{math.Inf(-1)}, sources)
		for range 1 + rng.IntN(5) {
			weights[tc.Pick(rng, 63, 64, sources-1, rng.IntN(sources))] = rng.Float64()
		}
		c := sumtest.Call(s, weights, 1e-9, 1)
		rows, _ := sumtest.Serve(t, direct.New(s), c)
		sumtest.CheckRows(t, s, c, rows)
	})
}
