package fastsum_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/fastsum"
	tc "github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/measure"
)

var kernels = []kernel.Kernel{
	kernel.Gauss{Scale: 0.25}, kernel.IMQ{Scale: 0.5}, kernel.Laplace{Scale: 0.5}, kernel.Energy{},
}

// checkContract holds a sum to its bound on random weights, and on single
// sources, where no errors cancel. It returns the parameters.
func checkContract(
	t *testing.T, rng *rand.Rand, k kernel.Kernel, sources, targets *measure.Measure, s *fastsum.Settings,
) fastsum.Params {
	t.Helper()
	sum, err := fastsum.New(t.Context(), k, sources, targets, s)
	tc.Must(t, err)
	defer sum.Close()
	lo, hi := sources.Bounds()
	lo2, hi2 := targets.Bounds()
	for a := range lo {
		lo[a], hi[a] = min(lo[a], lo2[a]), max(hi[a], hi2[a])
	}
	limit := sum.Params().Tol * max(k.At(0), -k.At(tc.Distance(lo, hi)))
	what, got := fmt.Sprintf("%#v with %+v", k, sum.Params()), make([]float64, targets.Len())

	alpha := tc.Uniform(rng, sources.Len(), -0.5, 1)
	tc.Must(t, sum.Apply(t.Context(), got, alpha))
	for range 10 {
		i, terms := rng.IntN(len(got)), make([]float64, len(alpha))
		for j, a := range alpha {
			terms[j] = a * k.At(tc.Distance(targets.Point(i), sources.Point(j)))
		}
		tc.Close(t, what, got[i], floats.SumCompensated(terms), limit*floats.Norm(alpha, 1))
	}

	clear(alpha)
	j := rng.IntN(len(alpha))
	alpha[j] = 1
	tc.Must(t, sum.Apply(t.Context(), got, alpha))
	for i := range got {
		tc.Close(t, "one pair of "+what, got[i], k.At(tc.Distance(targets.Point(i), sources.Point(j))), limit)
	}
	return sum.Params()
}

func TestToleranceSweep(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	tols := []float64{1e-3, 1e-6, 1e-9, 1e-12, 1e-16}
	if testing.Short() {
		tols = tols[1:2]
	}
	for _, k := range kernels {
		for dim := 1; dim <= 3; dim++ {
			for _, shape := range tc.Shapes[:4] {
				t.Run(fmt.Sprintf("%v/%d/%s", k, dim, shape), func(t *testing.T) {
					points := tc.Random(t, rng, shape, dim, 2500)
					for _, tol := range tols {
						p := checkContract(t, rng, k, points, points, &fastsum.Settings{Tol: tol, Method: fastsum.NFFT})
						if p.Method != fastsum.NFFT && tol >= 1e-9 || p.Tol > max(tol, 1e-13) {
							t.Errorf("asked for NFFT at %g, and got %+v", tol, p)
						}
					}
				})
			}
		}
	}
}

func TestRandomSums(t *testing.T) {
	tc.Each(t, 40, func(t *testing.T, rng *rand.Rand) {
		dim, unit := tc.Pick(rng, 1, 2, 2, 3, 3, 5), tc.Pick(rng, 1, 1, 1e-30, 3e7)
		origin, scale := unit*tc.Pick(rng, 0, -0.4, 1e7), unit*tc.LogUniform(rng, 1e-4, 1e3)
		cloud := func(size, shift float64) *measure.Measure {
			n := tc.Pick(rng, 1, 40, 3000, 20_000/max(1, dim-2))
			coords := tc.Coords(rng, tc.Pick(rng, tc.Shapes...), dim, n)
			return tc.New(t, dim, tc.Affine(coords, unit*size, origin+unit*shift), nil)
		}
		sources, targets := cloud(1, 0), cloud(tc.Pick(rng, 1, 1, 0.1), tc.Pick(rng, 0, 0, 0.3, 5))
		if rng.IntN(3) == 0 {
			targets = sources
		}
		k := tc.Pick[kernel.Kernel](rng,
			kernel.Gauss{Scale: scale}, kernel.IMQ{Scale: scale}, kernel.Laplace{Scale: scale}, kernel.Energy{})
		checkContract(t, rng, k, sources, targets, &fastsum.Settings{
			Tol: tc.LogUniform(rng, 1e-15, 1e-2), Method: tc.Pick(rng, fastsum.Auto, fastsum.NFFT),
			Threads: 1 + rng.IntN(3),
		})
	})
}

func TestClustersGetPatchesOfTheirOwn(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	points := tc.Random(t, rng, "clustered", 2, 60_000)
	if p := checkContract(t, rng, kernel.Energy{}, points, points, nil); p.Patches < 4 {
		t.Errorf("five blobs got %d patches", p.Patches)
	}
}

func TestFixedParameters(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	for dim, bandwidth := range map[int]int{1: 256, 2: 256, 3: 40} {
		sources, targets := tc.Random(t, rng, "uniform", dim, 500), tc.Random(t, rng, "clustered", dim, 300)
		for _, k := range kernels {
			tol := map[int]float64{256: 1e-12, 40: 1e-3}[bandwidth]
			settings := &fastsum.Settings{Tol: tol, Bandwidth: bandwidth, Cutoff: 8}
			p := checkContract(t, rng, k, sources, targets, settings)
			if p.Bandwidth[dim-1] != bandwidth || p.Cutoff != 8 || p.Order != 0 {
				t.Errorf("%v: the parameters were not kept: %+v", k, p)
			}
		}
	}
}

func TestSmallBudgetPicksALeanerPlan(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 4))
	points := tc.Random(t, rng, "uniform", 3, 20_000)
	k := kernel.Gauss{Scale: 0.065}
	free := checkContract(t, rng, k, points, points, &fastsum.Settings{Method: fastsum.NFFT})
	lean := checkContract(t, rng, k, points, points, &fastsum.Settings{Method: fastsum.NFFT, MaxMemory: 31 << 20})
	if free.Patches != 1 || lean.Patches == 1 {
		t.Errorf("got %d patches without a budget and %d with one", free.Patches, lean.Patches)
	}
}

func TestRefusals(t *testing.T) {
	line, plane := tc.New(t, 1, []float64{0, 1}, nil), tc.New(t, 2, []float64{0, 1}, nil)
	gauss := kernel.Gauss{Scale: 0.01}
	for want, c := range map[string]struct {
		k       kernel.Kernel
		targets *measure.Measure
		s       fastsum.Settings
	}{
		"kernel must be": {nil, line, fastsum.Settings{}},
		"scale":          {kernel.IMQ{}, line, fastsum.Settings{}},
		"missing":        {gauss, nil, fastsum.Settings{}},
		"dimension":      {gauss, plane, fastsum.Settings{}},
		"tolerance NaN":  {gauss, line, fastsum.Settings{Tol: math.NaN()}},
		"method":         {gauss, line, fastsum.Settings{Method: fastsum.Scan}},
		"needs":          {gauss, line, fastsum.Settings{MaxMemory: 100}},
		"must be even":   {gauss, line, fastsum.Settings{Bandwidth: 255, Cutoff: 8}},
		"at least":       {gauss, line, fastsum.Settings{Bandwidth: 32, Cutoff: 8}},
	} {
		_, err := fastsum.New(t.Context(), c.k, line, c.targets, &c.s)
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want an error with %q, got %v", want, err)
		}
	}

	sum, err := fastsum.New(t.Context(), kernel.Gauss{Scale: 10}, line, line, nil)
	tc.Must(t, err)
	dst := []float64{7, 7}
	for _, alpha := range [][]float64{{1}, {1, math.NaN()}, {math.Inf(-1), 1}, {1.7e308, 1.7e308}} {
		if sum.Apply(t.Context(), dst, alpha) == nil || dst[0] != 7 {
			t.Errorf("the weights %v gave %v", alpha, dst)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if err := sum.Apply(ctx, dst, dst); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled: %v", err)
	}
	sum.Close()
	sum.Close()
	if err := sum.Apply(t.Context(), dst, dst); !errors.Is(err, fastsum.ErrClosed) {
		t.Errorf("closed: %v", err)
	}
}

func TestSameBitsEveryTime(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 5))
	points := tc.Random(t, rng, "clustered", 2, 20_000)
	var runs [2][]float64
	for i := range runs {
		sum, err := fastsum.New(t.Context(), kernel.Laplace{Scale: 0.3}, points, points, &fastsum.Settings{Threads: 3})
		tc.Must(t, err)
		runs[i] = make([]float64, points.Len())
		tc.Must(t, sum.Apply(t.Context(), runs[i], points.Weights()))
	}
	if !slices.Equal(runs[0], runs[1]) {
		t.Error("two runs differ")
	}
}

func BenchmarkApply(b *testing.B) {
	for _, k := range []kernel.Kernel{kernel.Gauss{Scale: 1 / math.Sqrt(20)}, kernel.Energy{}} {
		for dim := 1; dim <= 3; dim++ {
			b.Run(fmt.Sprintf("%v/d=%d", k, dim), func(b *testing.B) {
				rng, n, tol := rand.New(rand.NewPCG(1, 1)), 1_000_000, 1e-9
				if k == (kernel.Energy{}) {
					n, tol = 200_000, 1e-6
				}
				sources, targets := tc.Random(b, rng, "uniform", dim, n), tc.Random(b, rng, "uniform", dim, n)
				sum, err := fastsum.New(b.Context(), k, sources, targets, &fastsum.Settings{Tol: tol})
				tc.Must(b, err)
				defer sum.Close()
				dst := make([]float64, n)
				for b.Loop() {
					tc.Must(b, sum.Apply(b.Context(), dst, sources.Weights()))
				}
			})
		}
	}
}

func TestTooSmallABandwidthIsIgnoredUnderACut(t *testing.T) {
	points := tc.New(t, 1, []float64{0, 1}, nil)
	k := kernel.Laplace{Scale: 2}
	sum, err := fastsum.New(t.Context(), k, points, points, &fastsum.Settings{Bandwidth: 4, Cutoff: 1})
	tc.Must(t, err)
	defer sum.Close()
	got := make([]float64, 2)
	tc.Must(t, sum.Apply(t.Context(), got, []float64{1, 0}))
	tc.Close(t, "the sum", got[1], k.At(1), 1e-9)
	if ignored := sum.Params().Ignored; len(ignored) != 1 || !strings.Contains(ignored[0], "Settings.Bandwidth = ") {
		t.Errorf("got %q", ignored)
	}
}
