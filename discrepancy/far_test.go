package discrepancy_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/discrepancy"
	"github.com/massdist/massdist/fastsum"
	tc "github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/measure"
)

// withFarPoints returns samples of some sizes from one distribution with heavy tails, or with none.
// Some have a few outliers too, and the last has drifted.
func withFarPoints(t *testing.T, rng *rand.Rand, sizes ...int) (samples []*measure.Measure) {
	dim := 1 + rng.IntN(3)
	wild := tc.NewWild(rng, tc.Pick(rng, "cauchy", "lognormal", "sentinels", "counts", "uniform"), dim)
	for i, n := range sizes {
		coords := tc.Uniform(rng, n*dim, 0, 1)
		if wild.Kind != "uniform" {
			coords = wild.Coords(rng, n)
		}
		for range tc.Pick(rng, 0, 0, 1, 3) {
			coords[rng.IntN(len(coords))] = tc.Pick(rng, -1.0, 1) * tc.LogUniform(rng, 2, 1e9)
		}
		if i == len(sizes)-1 {
			coords = tc.Affine(coords, 1, tc.LogUniform(rng, 0.1, 100))
		}
		samples = append(samples, tc.New(t, dim, coords, tc.WildWeights(rng, n)))
	}
	return samples
}

// meanKernel returns the kernel's sum between two measures, by a loop over all pairs.
func meanKernel(mu, nu *measure.Measure, k kernel.Kernel) float64 {
	rows := make([]float64, mu.Len())
	terms := make([]float64, nu.Len())
	for i, v := range mu.Weights() {
		for j, w := range nu.Weights() {
			terms[j] = w * k.At(tc.Distance(mu.Point(i), nu.Point(j)))
		}
		rows[i] = v * floats.SumCompensated(terms)
	}
	return floats.SumCompensated(rows)
}

// checkAgainstLoops checks a biased result's value and its error. Within is the sum of both measures' meanKernel
// with themselves.
func checkAgainstLoops(
	t *testing.T, got *discrepancy.Result, mu, nu *measure.Measure, k kernel.Kernel, within, tol float64,
) {
	t.Helper()
	want := within - 2*meanKernel(mu, nu, k)
	rounding := 1e-15 * math.Abs(within) // of the loops
	what := fmt.Sprintf("%#v in %d dimensions with %+v", k, mu.Dim(), got.Params)
	tc.Close(t, what, got.Squared, want, got.Error+rounding)
	tc.Close(t, "the error of "+what, got.Error, 0, 1.01*tol*want)
}

// farKernel draws one with a closed form, or now and then one that is tabulated.
func farKernel(rng *rand.Rand) kernel.Kernel {
	closed := randomKernel(rng, 0.3, 10)
	return tc.Pick[kernel.Kernel](rng, closed, closed, closed, kernel.Matern52{Scale: 3}, kernel.Power{Exponent: 0.5})
}

func farSettings(rng *rand.Rand) *discrepancy.Settings {
	return &discrepancy.Settings{
		Tol:       tc.Pick(rng, 1e-3, 1e-6),
		Method:    tc.Pick(rng, fastsum.Auto, fastsum.Auto, fastsum.NFFT),
		MaxMemory: tc.Pick[int64](rng, 0, 0, 8<<20),
	}
}

func TestPairsWithFarPointsMatchPlainLoops(t *testing.T) {
	tc.Each(t, 8, func(t *testing.T, rng *rand.Rand) {
		k := farKernel(rng)
		s := farSettings(rng)
		samples := withFarPoints(t, rng, 900, 900, 900, 900, 900, 900, 900, 5, 200)
		var own []float64
		for _, m := range samples {
			own = append(own, meanKernel(m, m, k))
		}
		results := map[[2]int]discrepancy.Result{}
		tc.Must(t, discrepancy.Pairs(t.Context(), samples, k, s, func(i, j int, r discrepancy.Result) {
			results[[2]int{i, j}] = r
		}))
		for j := 1; j < len(samples); j++ {
			i := rng.IntN(j)
			got := results[[2]int{i, j}]
			checkAgainstLoops(t, &got, samples[i], samples[j], k, own[i]+own[j], s.Tol)
		}
	})
}

func TestReferenceWithFarPointsMatchesPlainLoops(t *testing.T) {
	tc.Each(t, 8, func(t *testing.T, rng *rand.Rand) {
		k := farKernel(rng)
		s := farSettings(rng)
		samples := withFarPoints(t, rng, 2500, 400, 400, 400, 1, 400)
		reference, err := discrepancy.NewReference(t.Context(), samples[0], k, s)
		tc.Must(t, err)
		own := meanKernel(samples[0], samples[0], k)
		var last *discrepancy.Result
		for _, batch := range samples[1:] {
			last, err = reference.MMD(t.Context(), batch)
			tc.Must(t, err)
			checkAgainstLoops(t, last, samples[0], batch, k, own+meanKernel(batch, batch, k), s.Tol)
		}
		fresh, err := discrepancy.NewReference(t.Context(), samples[0], k, s)
		tc.Must(t, err)
		alone, err := fresh.MMD(t.Context(), samples[len(samples)-1])
		tc.Must(t, err)
		tc.Close(t, "a batch on its own", alone.Squared, last.Squared, 0)
	})
}
