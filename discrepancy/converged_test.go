package discrepancy_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/massdist/massdist/discrepancy"
	tc "github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/measure"
)

func TestAnErrorAboveTheToleranceComesWithTheResult(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 18))
	mu := tc.New(t, 2, tc.Uniform(rng, 200, 0, 1), nil)
	nu := tc.New(t, 2, tc.Uniform(rng, 200, 0.5, 1.5), nil)
	wide := kernel.Gauss{Scale: 1e5} // MMD² is about 1e-10, and its terms are about 1
	var want float64                 // the kernel's constant cancels, so it can be left out
	for a, x := range []*measure.Measure{mu, nu} {
		for b, y := range []*measure.Measure{mu, nu} {
			for i := range x.Len() {
				for j := range y.Len() {
					drop := math.Log(kernel.Gauss{Scale: 1}.At(tc.Distance(x.Point(i), y.Point(j)))) / 1e10
					want += float64((1-2*a)*(1-2*b)) * math.Expm1(drop) / 1e4
				}
			}
		}
	}
	check := func(what string, res *discrepancy.Result, err error) {
		t.Helper()
		if !errors.Is(err, discrepancy.ErrNotConverged) || res == nil || res.Converged {
			t.Fatalf("%s gave %+v and %v", what, res, err)
		}
		if math.Abs(res.Squared-want) > res.Error {
			t.Errorf("%s gave %g ± %g, want %g", what, res.Squared, res.Error, want)
		}
	}
	strict := &discrepancy.Settings{Tol: 1e-8}
	res, err := discrepancy.MMD(t.Context(), mu, nu, wide, strict)
	check("MMD", res, err)

	reference, err := discrepancy.NewReference(t.Context(), mu, wide, strict)
	tc.Must(t, err)
	res, err = reference.MMD(t.Context(), nu)
	check("a reference", res, err)

	test, err := discrepancy.PermutationTest(t.Context(), mu, nu, wide, 19, 1, strict)
	check("the test", &test.Result, err)
	tc.Close(t, "the p-value", test.PValue, 0.05, 1e-12)

	var all [3][3]discrepancy.Result
	keep := func(i, j int, r discrepancy.Result) { all[i][j] = r }
	err = discrepancy.Pairs(t.Context(), []*measure.Measure{mu, nu, mu}, wide, strict, keep)
	check("the first pair", &all[0][1], err)
	check("the last pair", &all[1][2], err)
	if !all[0][2].Converged {
		t.Errorf("a measure against itself gave %+v", all[0][2])
	}

	if loose := mmd(t, mu, nu, wide, &discrepancy.Settings{Tol: 1e-3}); !loose.Converged {
		t.Errorf("at a loose tolerance: %+v", loose)
	}
}

func TestAZeroUpToRoundingHasConverged(t *testing.T) {
	tc.Each(t, 16, func(t *testing.T, rng *rand.Rand) {
		dim, n := tc.Pick(rng, 1, 2, 3, 8), 600
		coords := tc.Uniform(rng, n*dim, 0, 1)
		weights := tc.Uniform(rng, n, 0.5, 2)
		var shuffled, shuffledWeights []float64
		jitter := tc.Pick(rng, 0, 1e-16)
		for _, i := range rng.Perm(n) {
			for _, x := range coords[i*dim:][:dim] {
				shuffled = append(shuffled, x+jitter*rng.NormFloat64())
			}
			shuffledWeights = append(shuffledWeights, weights[i])
		}
		mu := tc.New(t, dim, coords, weights).Normalized()
		nu := tc.New(t, dim, shuffled, shuffledWeights).Normalized()
		if res := mmd(t, mu, nu, randomKernel(rng, 0.1, 10), nil); !res.Converged || math.Abs(res.Squared) > 1e-13 {
			t.Errorf("got %+v", res)
		}
	})
}

// A sentinel that both sides share cancels, so the answer is that of the other points.
// Its distance must neither drown that in rounding, nor pass it off as 0.
func TestASharedSentinelChangesNothing(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 18))
	x, y := tc.Uniform(rng, 200, 0, 1), tc.Uniform(rng, 200, 0, 1)
	want := plainMMD(tc.New(t, 2, x, nil), tc.New(t, 2, y, nil), kernel.Energy{})
	weights := append(slices.Repeat([]float64{1e-2}, 100), 1e-9)
	mu := tc.New(t, 2, append(x, 1e15, 0), weights)
	nu := tc.New(t, 2, append(y, 1e15, 0), weights)
	if got := mmd(t, mu, nu, kernel.Energy{}, nil); !got.Converged || math.Abs(got.Squared/want-1) > 1e-6 {
		t.Errorf("got %+v, want %g", got, want)
	}
}

// The tolerance is out of reach for one sum over these points, whose rounding goes with their diameter.
func TestHeavyTailsConverge(t *testing.T) {
	tc.Each(t, 8, func(t *testing.T, rng *rand.Rand) {
		dim, n := tc.Pick(rng, 1, 2, 3, 6), 500
		var samples [2]*measure.Measure
		for k := range samples {
			coords := make([]float64, n*dim)
			for i := range coords {
				coords[i] = rng.NormFloat64() / rng.NormFloat64()
			}
			coords[0] = float64(1-2*k) * 1e6
			samples[k] = tc.New(t, dim, coords, nil)
		}
		for _, k := range []kernel.Kernel{kernel.Energy{}, kernel.Power{Exponent: 0.7}, kernel.Power{Exponent: 1.3}} {
			got := mmd(t, samples[0], samples[1], k, &discrepancy.Settings{Tol: 2e-11})
			want := plainMMD(samples[0], samples[1], k)
			if !got.Converged || math.Abs(got.Squared-want) > got.Error {
				t.Errorf("%#v: got %+v, want %.17g", k, got, want)
			}
		}
	})
}
