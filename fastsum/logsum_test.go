package fastsum_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/fastsum"
	tc "github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/measure"
)

// checkRows compares the smallest row, the largest and some others with plain log-sum-exp.
func checkRows(
	t *testing.T, rng *rand.Rand, sum *fastsum.LogSum, r, lambda float64,
	sources, targets *measure.Measure, f []float64,
) {
	t.Helper()
	got, terms := make([]float64, targets.Len()), make([]float64, len(f))
	tc.Must(t, sum.Apply(t.Context(), got, f))
	rows := []int{floats.MinIdx(got), floats.MaxIdx(got)}
	for range 60 {
		rows = append(rows, rng.IntN(len(got)))
	}
	for _, i := range rows {
		for j := range terms {
			terms[j] = f[j] - lambda*math.Pow(tc.Distance(targets.Point(i), sources.Point(j)), r)
		}
		want, size := floats.LogSumExp(terms), math.Abs(f[floats.MaxIdx(terms)])
		tc.Close(t, fmt.Sprintf("row %d at r = %g, λ = %g, with %+v", i, r, lambda, sum.Params()),
			got[i], want, sum.Params().Tol+4e-15*(size+math.Abs(want)))
	}
}

// logWeights returns the log-weights of a plan that moves and stretches the points, with noise and holes.
func logWeights(rng *rand.Rand, sources *measure.Measure, lambda float64) []float64 {
	slope, curve := lambda*tc.Pick(rng, 0, 0.1, -1), lambda*tc.Pick(rng, 0, 0, 0.3, -0.5)
	noise, holes := tc.Pick(rng, 0.0, 1, 1, 30), tc.Pick(rng, 0, 0, 0.5)
	f, first := make([]float64, sources.Len()), sources.Point(0)
	for j := range f {
		y := sources.Point(j)
		f[j] = slope*(y[0]-first[0]) + curve*min(4, math.Pow(tc.Distance(y, first), 2)) + noise*rng.NormFloat64()
		if j > 0 && math.Abs(y[0]-first[0]-0.3) < holes/2 {
			f[j] = math.Inf(-1)
		}
	}
	return f
}

func TestRandomLogSums(t *testing.T) {
	tc.Each(t, 60, func(t *testing.T, rng *rand.Rand) {
		dim, origin := tc.Pick(rng, 1, 2, 2, 3, 4), tc.Pick(rng, 0, -0.4, 1e7)
		r, lambda := tc.Pick(rng, 1, 1, 1.5, 2, 2, 2, 3), tc.LogUniform(rng, 0.1, 1e5)
		cloud := func(size, shift float64) *measure.Measure {
			n := tc.Pick(rng, 1, 300, 4000, 8000)
			coords := tc.Coords(rng, tc.Pick(rng, tc.Shapes...), dim, n)
			return tc.New(t, dim, tc.Affine(coords, size, origin+shift), nil)
		}
		sources, targets := cloud(1, 0), cloud(tc.Pick(rng, 1, 1, 0.5), tc.Pick(rng, 0, 0, 0.3, 5))
		sum, err := fastsum.NewLog(t.Context(), r, lambda, sources, targets, &fastsum.Settings{
			Tol: tc.LogUniform(rng, 1e-13, 1e-3), Method: tc.Pick(rng, fastsum.Auto, fastsum.NFFT),
		})
		tc.Must(t, err)
		defer sum.Close()
		for range 2 { // the second weights meet a plan that was made for the first
			checkRows(t, rng, sum, r, lambda, sources, targets, logWeights(rng, sources, lambda))
		}
	})
}

func TestEachLogMethod(t *testing.T) {
	rng := rand.New(rand.NewPCG(6, 6))
	for _, c := range []struct {
		want             fastsum.Method
		shape            string
		dim              int
		r, lambda, shift float64
		s                fastsum.Settings
	}{
		{fastsum.NFFT, "uniform", 2, 2, 20, 0, fastsum.Settings{}},
		{fastsum.Split, "uniform", 2, 2, 100, 7, fastsum.Settings{}}, // rows near exp(−10,000)
		{fastsum.NFFT, "tails", 3, 2, 10, 0, fastsum.Settings{}},
		{fastsum.NFFT, "uniform", 2, 1, 10, 0, fastsum.Settings{Tol: 1e-6}},
		{fastsum.NFFT, "uniform", 2, 2, 20, 0, fastsum.Settings{Bandwidth: 64, Cutoff: 8}},
		{fastsum.Grid, "lattice", 2, 2, 5000, 0.2, fastsum.Settings{}},
		{fastsum.Scan, "clustered", 1, 1, 1e5, 0.1, fastsum.Settings{}},
		{fastsum.Tree, "uniform", 3, 2, 1e5, 0.1, fastsum.Settings{}},
		{fastsum.Direct, "uniform", 2, 2, 20, 0, fastsum.Settings{Method: fastsum.Direct}},
	} {
		sources := tc.Random(t, rng, c.shape, c.dim, 15_000)
		targets := tc.New(t, c.dim, tc.Affine(tc.Coords(rng, c.shape, c.dim, 10_000), 1, c.shift), nil)
		sum, err := fastsum.NewLog(t.Context(), c.r, c.lambda, sources, targets, &c.s)
		tc.Must(t, err)
		f := tc.Uniform(rng, sources.Len(), -1, 1)
		for j := range f {
			f[j] -= (c.r - 1) * 2 * c.lambda * c.shift * floats.Sum(sources.Point(j))
		}
		checkRows(t, rng, sum, c.r, c.lambda, sources, targets, f)
		if sum.Params().Method != c.want {
			t.Errorf("%+v ran as %v", c, sum.Params().Method)
		}
		sum.Close()
	}
}

func TestLogSumEdges(t *testing.T) {
	points, inf := tc.New(t, 1, []float64{0, 1}, nil), math.Inf(1)
	for _, bad := range [][2]float64{{0.5, 1}, {inf, 1}, {2, 0}, {2, inf}, {2, math.NaN()}} {
		if _, err := fastsum.NewLog(t.Context(), bad[0], bad[1], points, points, nil); err == nil {
			t.Errorf("r and λ of %v passed", bad)
		}
	}
	sum, err := fastsum.NewLog(t.Context(), 2, 1, points, points, nil)
	tc.Must(t, err)
	dst := make([]float64, 2)
	if sum.Apply(t.Context(), dst, []float64{0, inf}) == nil ||
		sum.Apply(t.Context(), dst, []float64{math.NaN(), 0}) == nil {
		t.Error("a log-weight of +Inf or NaN passed")
	}
	tc.Must(t, sum.Apply(t.Context(), dst, []float64{-inf, -inf}))
	tc.Close(t, "the log of no weight", dst[0], -inf, 0)
}
