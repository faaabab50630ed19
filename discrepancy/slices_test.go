package discrepancy_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/massdist/massdist/discrepancy"
	"github.com/massdist/massdist/fastsum"
	"github.com/massdist/massdist/internal/memory"
	tc "github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/kernel"
)

func TestSlicedErrorCoversTheExactValue(t *testing.T) {
	seeds := 300
	if testing.Short() {
		seeds = 40
	}
	for _, c := range []struct {
		dim, slices int
		shift       float64
	}{{8, 64, 0.2}, {8, 24, 0}, {40, 40, 0.1}} {
		rng, scale := rand.New(rand.NewPCG(6, 6)), math.Sqrt(float64(c.dim)/6)
		mu := tc.New(t, c.dim, tc.Coords(rng, "uniform", c.dim, 40), nil)
		nu := tc.New(t, c.dim, tc.Affine(tc.Coords(rng, "uniform", c.dim, 50), 1, c.shift), nil)
		for _, k := range []kernel.Kernel{kernel.Gauss{Scale: scale}, kernel.Laplace{Scale: scale},
			kernel.IMQ{Scale: scale}, kernel.Energy{}} {
			want := plainMMD(mu, nu, k)
			var covered, squares, claimed float64
			for seed := range seeds {
				res := mmd(t, mu, nu, k, &discrepancy.Settings{Slices: c.slices, Seed: uint64(seed), Threads: 1})
				if math.Abs(res.Squared-want) <= res.Error {
					covered++
				}
				squares, claimed = squares+(res.Squared-want)*(res.Squared-want), claimed+res.Error*res.Error
			}
			covered, ratio := covered/float64(seeds), math.Sqrt(claimed/squares)
			t.Logf("%v, %+v: covered in %.1f%% of seeds, by %.1f times the typical error", k, c, 100*covered, ratio)
			if covered < 0.98-0.6/math.Sqrt(float64(seeds)) || ratio > 20 {
				t.Errorf("%v, %+v: covered in %.1f%% of seeds, by %.1f times the typical error",
					k, c, 100*covered, ratio)
			}
		}
	}
}

// With many slices the random error is small, so a wrong profile would show.
func TestManySlicesComeClose(t *testing.T) {
	tc.Each(t, 48, func(t *testing.T, rng *rand.Rand) {
		dim, shape, k := tc.Pick(rng, 2, 3, 4, 9, 30), tc.Pick(rng, tc.Shapes...), randomKernel(rng, 0.3, 1e3)
		far := tc.Pick(rng, 0, 1e6)
		mu := tc.New(t, dim, tc.Affine(tc.Coords(rng, shape, dim, 300), 1, far),
			tc.Uniform(rng, 300, 0, 1)).Normalized()
		nu := tc.New(t, dim, tc.Affine(tc.Coords(rng, shape, dim, 250), 0.8, far), nil)
		s := &discrepancy.Settings{Slices: 600}
		switch rng.IntN(5) {
		case 0:
			nu = tc.New(t, dim, tc.Affine(mu.Coords(), 1, 1e-3), mu.Weights())
		case 1:
			if k != (kernel.Energy{}) {
				nu = tc.New(t, dim, nu.Coords(), tc.Affine(nu.Weights(), 1.5, 0))
			}
		case 2:
			mu, s.Unbiased = tc.New(t, dim, mu.Coords(), nil), true
		}
		want := mmd(t, mu, nu, k, &discrepancy.Settings{Method: fastsum.Direct, Unbiased: s.Unbiased})
		small := 0.2*mmd(t, mu, nu, k, &discrepancy.Settings{Method: fastsum.Direct}).Squared + 1000*want.Error
		got := mmd(t, mu, nu, k, s)
		what := fmt.Sprintf("%#v on %s points in %d dimensions", k, shape, dim)
		tc.Close(t, what, got.Squared, want.Squared, 2*got.Error+want.Error)
		if got.Slices < 600 || got.Slices%dim != 0 || got.Params.Method != "sliced" {
			t.Errorf("got %+v", got)
		}
		// Points on a line look very different from the few directions across it, so they may need more.
		if shape == "collinear" && got.Error > small {
			s.Slices *= 25
			got = mmd(t, mu, nu, k, s)
			tc.Close(t, what, got.Squared, want.Squared, 2*got.Error+want.Error)
		}
		tc.Close(t, "the error of "+what, got.Error, 0, small)
	})
}

func TestSlicesRefuse(t *testing.T) {
	mu, nu := tc.New(t, 2, []float64{0, 0, 1, 1}, nil), tc.New(t, 2, []float64{0, 1}, nil)
	for want, s := range map[string]discrepancy.Settings{
		"at least 2": {Slices: 1}, "the method": {Slices: 8, Method: fastsum.Direct},
		"needs": {Slices: 8, MaxMemory: 100},
	} {
		_, err := discrepancy.MMD(t.Context(), mu, nu, kernel.Energy{}, &s)
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want an error with %q, got %v", want, err)
		}
	}
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := discrepancy.MMD(ended, mu, nu, kernel.Energy{}, &discrepancy.Settings{Slices: 8})
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v after cancelling", err)
	}
}

// A kernel this narrow needs more for its Fourier sums than for the points, which shows only once a slice is taken.
func TestSlicesOfANarrowKernelNameABudgetThatIsEnough(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 18))
	mu, nu := tc.New(t, 6, tc.Uniform(rng, 900, 0, 1), nil), tc.New(t, 6, tc.Uniform(rng, 900, 0, 1), nil)
	k := kernel.Gauss{Scale: 0.02}
	want := mmd(t, mu, nu, k, &discrepancy.Settings{Slices: 4})
	for _, budget := range []int64{100, 1 << 20} {
		_, err := discrepancy.MMD(t.Context(), mu, nu, k, &discrepancy.Settings{Slices: 4, MaxMemory: budget})
		refusal, ok := errors.AsType[*memory.Refusal](err)
		if !ok {
			t.Fatalf("%d bytes gave %v", budget, err)
		}
		got := mmd(t, mu, nu, k, &discrepancy.Settings{Slices: 4, MaxMemory: int64(refusal.Advice())})
		tc.Close(t, "the estimate", got.Squared, want.Squared, 1e-12)
	}
}

func TestDurationTellsLongJobsFromShort(t *testing.T) {
	of := func(dim, n, permutations, slices int) time.Duration {
		m := tc.New(t, dim, make([]float64, dim*n), nil)
		return discrepancy.Duration(m, m, kernel.Energy{}, permutations,
			&discrepancy.Settings{Threads: 1, Slices: slices})
	}
	short, tested, long := of(8, 1000, 0, 0), of(8, 1000, 999, 0), of(8, 300_000, 0, 0)
	if short > time.Second || tested < 3*short || long < time.Minute {
		t.Errorf("got %v, %v with permutations and %v for many points", short, tested, long)
	}
	if of(3, 300_000, 0, 0) != 0 || of(8, 300_000, 0, 16) != 0 {
		t.Error("a job of linear time has a duration")
	}
}

func BenchmarkManyDimensions(b *testing.B) {
	for _, c := range []struct {
		dim, n, slices, permutations int
		k                            kernel.Kernel
	}{
		{50, 10_000, 0, 0, kernel.Gauss{Scale: 3}}, {512, 5000, 0, 0, kernel.Gauss{Scale: 9}},
		{32, 5000, 0, 999, kernel.Gauss{Scale: 2}},
		{32, 200_000, 256, 0, kernel.Gauss{Scale: 2}}, {32, 200_000, 256, 0, kernel.Energy{}},
		{32, 200_000, 256, 0, kernel.Laplace{Scale: 2}},
		{32, 20_000, 96, 999, kernel.Gauss{Scale: 2}}, {32, 20_000, 96, 999, kernel.Energy{}},
	} {
		name := fmt.Sprintf("%v/d=%d/slices=%d/permutations=%d", c.k, c.dim, c.slices, c.permutations)
		b.Run(name, func(b *testing.B) {
			rng, s := rand.New(rand.NewPCG(1, 1)), &discrepancy.Settings{Slices: c.slices}
			mu := tc.New(b, c.dim, tc.Uniform(rng, c.dim*c.n, 0, 1), nil)
			nu := tc.New(b, c.dim, tc.Uniform(rng, c.dim*c.n, 0.015, 1.015), nil)
			for b.Loop() {
				if c.permutations == 0 {
					mmd(b, mu, nu, c.k, s)
					continue
				}
				_, err := discrepancy.PermutationTest(b.Context(), mu, nu, c.k, c.permutations, 1, s)
				tc.Must(b, err)
			}
		})
	}
}
