package discrepancy_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/massdist/massdist/discrepancy"
	"github.com/massdist/massdist/fastsum"
	tc "github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/measure"
)

// plainTest permutes with the standard library's shuffle, which defines what a seed
// means, and takes each statistic afresh. It returns the range that ties leave the p-value.
func plainTest(
	t *testing.T, mu, nu *measure.Measure, k kernel.Kernel, permutations int, seed uint64, s *discrepancy.Settings,
) (lo, hi float64) {
	observed, dim := mmd(t, mu, nu, k, s), mu.Dim()
	deck := slices.Collect(slices.Chunk(slices.Concat(mu.Coords(), nu.Coords()), dim))
	rng := rand.New(rand.NewPCG(seed, 0))
	for range permutations {
		for i := range mu.Len() {
			j := i + rng.IntN(len(deck)-i)
			deck[i], deck[j] = deck[j], deck[i]
		}
		a, b := slices.Concat(deck[:mu.Len()]...), slices.Concat(deck[mu.Len():]...)
		res := mmd(t, tc.New(t, dim, a, mu.Weights()), tc.New(t, dim, b, nu.Weights()), k, s)
		tie := 4 * (observed.Error + res.Error)
		if s.Slices > 0 {
			tie = 1e-5 * max(observed.Squared, -observed.Squared)
		}
		if res.Squared > observed.Squared+tie || s.Slices == 0 && res.Squared >= observed.Squared {
			lo++
		}
		if res.Squared >= observed.Squared-tie {
			hi++
		}
	}
	return (1 + lo) / float64(1+permutations), (1 + hi) / float64(1+permutations)
}

func checkAgainstPlainTest(t *testing.T, rng *rand.Rand, dim, n, permutations int, s *discrepancy.Settings) {
	shape, k := tc.Pick(rng, tc.Shapes...), randomKernel(rng, 0.2, 5)
	m := tc.Pick(rng, n, n, 2+n/7)
	mu, nu := tc.New(t, dim, tc.Coords(rng, shape, dim, n), nil), tc.New(t, dim, tc.Coords(rng, shape, dim, m), nil)
	if k != (kernel.Energy{}) && rng.IntN(4) == 0 {
		nu = tc.New(t, dim, nu.Coords(), tc.Affine(nu.Weights(), 3, 0))
	}
	s.Unbiased = rng.IntN(3) == 0
	lo, hi := plainTest(t, mu, nu, k, permutations, 9, s)
	calls := 0
	s.Progress = func(done, total int) {
		calls++
		if done != calls || total != permutations {
			t.Errorf("call %d reports %d of %d", calls, done, total)
		}
	}
	res, err := discrepancy.PermutationTest(t.Context(), mu, nu, k, permutations, 9, s)
	tc.Must(t, err)
	if res.PValue < lo || res.PValue > hi || calls != permutations {
		t.Errorf("%#v on %s points in %d dimensions: p is %v after %d reports, want %v to %v",
			k, shape, dim, res.PValue, calls, lo, hi)
	}
}

func TestSharedWorkGivesThePValueOfSeparateSums(t *testing.T) {
	t.Run("small", func(t *testing.T) {
		tc.Each(t, 40, func(t *testing.T, rng *rand.Rand) {
			s := &discrepancy.Settings{MaxMemory: tc.Pick[int64](rng, 0, 0, 0, 1<<20)}
			checkAgainstPlainTest(t, rng, tc.Pick(rng, 1, 2, 3, 5, 40), tc.Pick(rng, 2, 4, 64, 200),
				tc.Pick(rng, 1, 150), s)
		})
	})
	t.Run("several batches", func(t *testing.T) {
		tc.Each(t, 2, func(t *testing.T, rng *rand.Rand) {
			checkAgainstPlainTest(t, rng, 8, 70, 2100, &discrepancy.Settings{})
		})
	})
	t.Run("large", func(t *testing.T) {
		tc.Each(t, 6, func(t *testing.T, rng *rand.Rand) {
			s := &discrepancy.Settings{Method: tc.Pick(rng, fastsum.Auto, fastsum.NFFT)}
			checkAgainstPlainTest(t, rng, tc.Pick(rng, 1, 2, 2), 4000, 49, s)
		})
	})
	t.Run("sliced", func(t *testing.T) {
		tc.Each(t, 16, func(t *testing.T, rng *rand.Rand) {
			checkAgainstPlainTest(t, rng, tc.Pick(rng, 6, 20), tc.Pick(rng, 3, 250), 69,
				&discrepancy.Settings{Slices: 3, Seed: 4})
		})
	})
}
