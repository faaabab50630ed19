package discrepancy_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"github.com/massdist/massdist/discrepancy"
	"github.com/massdist/massdist/fastsum"
	"github.com/massdist/massdist/internal/job"
	tc "github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/measure"
)

// family is clouds of one shape: samples, moved and scaled ones, near twins of the first, and its equal.
func family(t *testing.T, rng *rand.Rand, k kernel.Kernel, first, n int, s *discrepancy.Settings) []*measure.Measure {
	dim, shape, far := tc.Pick(rng, 1, 2, 2, 2, 3, 3, 12), tc.Pick(rng, tc.Shapes...), tc.Pick(rng, 0, 0, 1e5)
	base := tc.Coords(rng, shape, dim, first)
	all := [][]float64{base, tc.Affine(base, 1, tc.LogUniform(rng, 1e-5, 1e-2)), base,
		tc.Affine(tc.Coords(rng, shape, dim, n), 1, tc.Pick(rng, 0.3, 3))}
	for range 4 {
		all = append(all, tc.Affine(tc.Coords(rng, shape, dim, n+rng.IntN(9)), tc.Pick(rng, 1, 1, 0.9), 0))
	}
	var measures []*measure.Measure
	for i, coords := range all {
		m := tc.New(t, dim, tc.Affine(coords, 1, far), nil)
		if i > 4 && !s.Unbiased {
			weights := tc.Uniform(rng, m.Len(), 0, 1)
			weights[0] = 0
			m = tc.New(t, dim, m.Coords(), weights).Normalized()
		}
		if i > 5 && k != (kernel.Energy{}) {
			m = tc.New(t, dim, m.Coords(), tc.Affine(m.Weights(), tc.Pick(rng, 3, 1e-100), 0))
		}
		measures = append(measures, m)
	}
	return measures
}

func randomSettings(rng *rand.Rand) *discrepancy.Settings {
	return &discrepancy.Settings{
		Tol: tc.Pick(rng, 1e-3, 1e-6, 1e-6, 1e-9), Unbiased: rng.IntN(5) == 0,
		Method: tc.Pick(rng, fastsum.Auto, fastsum.NFFT),
	}
}

func checkAgainstDirect(
	t *testing.T, got *discrepancy.Result, mu, nu *measure.Measure, k kernel.Kernel, s *discrepancy.Settings,
) {
	t.Helper()
	want := mmd(t, mu, nu, k, &discrepancy.Settings{Method: fastsum.Direct, Unbiased: s.Unbiased})
	what := fmt.Sprintf("%#v in %d dimensions with %+v", k, mu.Dim(), got.Params)
	tc.Close(t, what, got.Squared, want.Squared, got.Error+want.Error)
	tc.Close(t, "the error of "+what, got.Error, 0, 1.01*s.Tol*math.Abs(want.Squared)+2*want.Error)
}

func TestPairsMatchSeparateSums(t *testing.T) {
	tc.Each(t, 30, func(t *testing.T, rng *rand.Rand) {
		k, s, n := randomKernel(rng, 0.03, 5), randomSettings(rng), tc.Pick(rng, 3, 1000, 1000)
		measures, seen := family(t, rng, k, n, n, s), map[[2]int]discrepancy.Result{}
		calls := 0
		converged := true
		err := discrepancy.Pairs(t.Context(), measures, k, s, func(i, j int, r discrepancy.Result) {
			seen[[2]int{i, j}] = r
			converged = converged && r.Converged
			calls++
		})
		if converged != (err == nil) || err != nil && !errors.Is(err, discrepancy.ErrNotConverged) {
			t.Fatalf("all converged: %v, with the error %v", converged, err)
		}
		if want := len(measures) * (len(measures) - 1) / 2; calls != want || len(seen) != want {
			t.Fatalf("%d calls for %d pairs, want %d", calls, len(seen), want)
		}
		for at, r := range seen {
			checkAgainstDirect(t, &r, measures[at[0]], measures[at[1]], k, s)
		}
	})
}

func TestPairsOfManyCloudsUnderATightBudget(t *testing.T) {
	rng := rand.New(rand.NewPCG(7, 7))
	var measures []*measure.Measure
	for range 30 {
		measures = append(measures, tc.New(t, 2, tc.Coords(rng, "uniform", 2, 300), nil))
	}
	for _, budget := range []int64{0, 300_000} {
		s := &discrepancy.Settings{Tol: 1e-6, MaxMemory: budget}
		tc.Must(t, discrepancy.Pairs(t.Context(), measures, kernel.Energy{}, s, func(i, j int, r discrepancy.Result) {
			if i+j == 20 {
				checkAgainstDirect(t, &r, measures[i], measures[j], kernel.Energy{}, s)
			}
		}))
	}
	err := discrepancy.Pairs(t.Context(), measures, kernel.Energy{}, &discrepancy.Settings{MaxMemory: 20_000},
		func(int, int, discrepancy.Result) {})
	if !errors.Is(err, fastsum.ErrMemory) {
		t.Errorf("got %v under a budget that holds no pair", err)
	}
}

func TestPairsNameTheMeasureThatDoesNotFit(t *testing.T) {
	good := tc.New(t, 1, []float64{0, 1}, nil)
	for _, bad := range []*measure.Measure{nil, tc.New(t, 2, []float64{0, 1}, nil),
		tc.New(t, 1, []float64{0}, []float64{2})} {
		err := discrepancy.Pairs(t.Context(), []*measure.Measure{good, good, bad}, kernel.Energy{}, nil,
			func(int, int, discrepancy.Result) {
				t.Error("work began before the input was checked")
			})
		if which, ok := errors.AsType[*job.MeasureError](err); !ok || !slices.Equal(which.Indices, []int{2}) {
			t.Errorf("got %v", err)
		}
	}
}

func TestReferenceMatchesSeparateSums(t *testing.T) {
	tc.Each(t, 30, func(t *testing.T, rng *rand.Rand) {
		k, s := randomKernel(rng, 0.03, 5), randomSettings(rng)
		batches := family(t, rng, k, tc.Pick(rng, 2, 3000, 3000), tc.Pick(rng, 3, 300), s)
		batches = append(batches, tc.New(t, batches[0].Dim(), tc.Affine(batches[4].Coords(), 1, 1e5), nil))
		reference, err := discrepancy.NewReference(t.Context(), batches[0], k, s)
		tc.Must(t, err)
		results, errs := make([]*discrepancy.Result, len(batches)), make([]error, len(batches))
		var group sync.WaitGroup
		for i, batch := range batches {
			group.Go(func() { results[i], errs[i] = reference.MMD(t.Context(), batch) })
		}
		group.Wait()
		for i, batch := range batches {
			checkOutcome(t, results[i], errs[i], s)
			checkAgainstDirect(t, results[i], batches[0], batch, k, s)
		}
		// A result does not depend on the batches before it.
		fresh, err := discrepancy.NewReference(t.Context(), batches[0], k, s)
		tc.Must(t, err)
		again, err := fresh.MMD(t.Context(), batches[5])
		checkOutcome(t, again, err, s)
		tc.Close(t, "a batch on its own", again.Squared, results[5].Squared, 0)
	})
}

func BenchmarkMany(b *testing.B) {
	for _, k := range []kernel.Kernel{kernel.Gauss{Scale: 0.5}, kernel.Energy{}} {
		for _, shape := range []string{"uniform", "clustered"} {
			for dim := 2; dim <= 3; dim++ {
				rng := rand.New(rand.NewPCG(1, 1))
				sample := func(count, n int) (all []*measure.Measure) {
					for range count {
						all = append(all, tc.New(b, dim, tc.Coords(rng, shape, dim, n), nil))
					}
					return all
				}
				run := func(name string, clouds []*measure.Measure, work func(clouds []*measure.Measure) error) {
					b.Run(fmt.Sprintf("%v/%s/d=%d/%s", k, shape, dim, name), func(b *testing.B) {
						for b.Loop() {
							tc.Must(b, work(clouds))
						}
					})
				}
				one := func(clouds []*measure.Measure) error {
					_, err := discrepancy.MMD(b.Context(), clouds[0], clouds[1], k, nil)
					return err
				}
				run("one pair", sample(2, 20_000), one)
				run("45 pairs", sample(10, 20_000), func(clouds []*measure.Measure) error {
					return discrepancy.Pairs(b.Context(), clouds, k, nil, func(int, int, discrepancy.Result) {})
				})
				run("999 permutations", sample(2, 20_000), func(clouds []*measure.Measure) error {
					_, err := discrepancy.PermutationTest(b.Context(), clouds[0], clouds[1], k, 999, 1, nil)
					return err
				})
				run("one batch", append(sample(1, 100_000), sample(1, 1000)...), one)
				run("100 batches", append(sample(1, 100_000), sample(100, 1000)...),
					func(clouds []*measure.Measure) error {
						reference, err := discrepancy.NewReference(b.Context(), clouds[0], k, nil)
						for i := 1; i < len(clouds) && err == nil; i++ {
							_, err = reference.MMD(b.Context(), clouds[i])
						}
						return err
					})
			}
		}
	}
}
