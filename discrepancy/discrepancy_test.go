package discrepancy_test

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

	"github.com/massdist/massdist/discrepancy"
	"github.com/massdist/massdist/fastsum"
	tc "github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/measure"
)

func randomKernel(rng *rand.Rand, lo, hi float64) kernel.Kernel {
	scale := tc.LogUniform(rng, lo, hi)
	return tc.Pick[kernel.Kernel](rng, kernel.Gauss{Scale: scale}, kernel.IMQ{Scale: scale},
		kernel.Laplace{Scale: scale}, kernel.Energy{})
}

// witness is the plain sum, compensated so that it is good to its terms' rounding.
func witness(mu, nu *measure.Measure, k kernel.Kernel, z []float64) float64 {
	terms := make([]float64, 0, mu.Len()+nu.Len())
	for side, m := range []*measure.Measure{mu, nu} {
		for j, w := range m.Weights() {
			terms = append(terms, float64(1-2*side)*w*k.At(tc.Distance(z, m.Point(j))))
		}
	}
	return floats.SumCompensated(terms)
}

func plainMMD(mu, nu *measure.Measure, k kernel.Kernel) float64 {
	var terms []float64
	for side, m := range []*measure.Measure{mu, nu} {
		for i, w := range m.Weights() {
			terms = append(terms, float64(1-2*side)*w*witness(mu, nu, k, m.Point(i)))
		}
	}
	return floats.SumCompensated(terms)
}

func mmd(t testing.TB, mu, nu *measure.Measure, k kernel.Kernel, s *discrepancy.Settings) *discrepancy.Result {
	t.Helper()
	res, err := discrepancy.MMD(t.Context(), mu, nu, k, s)
	checkOutcome(t, res, err, s)
	return res
}

// checkOutcome fails on any error but ErrNotConverged, which must come just when the error is above the tolerance.
func checkOutcome(t testing.TB, res *discrepancy.Result, err error, s *discrepancy.Settings) {
	t.Helper()
	if res == nil || res.Converged != (err == nil) || err != nil && !errors.Is(err, discrepancy.ErrNotConverged) {
		t.Fatalf("got %+v and %v", res, err)
	}
	tol := 1e-6
	if s != nil && s.Tol > 0 {
		tol = s.Tol
	}
	if !res.Converged && res.Error <= tol*math.Abs(res.Squared) {
		t.Fatalf("%+v is within its tolerance, but came with %v", res, err)
	}
}

// randomPair is two samples alike, two clouds apart, or one cloud and a changed copy.
func randomPair(t *testing.T, rng *rand.Rand, n int) (mu, nu *measure.Measure) {
	dim, shape := tc.Pick(rng, 1, 2, 2, 3, 3, 6), tc.Pick(rng, tc.Shapes...)
	mu, nu = tc.Random(t, rng, shape, dim, n), tc.Random(t, rng, shape, dim, n+3)
	switch rng.IntN(8) {
	case 3: // a wave, which may resonate with the frequencies that a sum leaves out
		weights, freq := make([]float64, n), tc.LogUniform(rng, 10, 300)
		for i := range weights {
			weights[i] = 1 + math.Sin(freq*mu.Point(i)[0])
		}
		mu, nu = tc.New(t, dim, mu.Coords(), nil), tc.New(t, dim, mu.Coords(), weights)
	case 4: // offset lattices, where many pairs have the same error
		coords := tc.Coords(rng, "lattice", dim, n)
		mu, nu = tc.New(t, dim, coords, nil), tc.New(t, dim, tc.Affine(coords, 1, coords[0]), nil)
	case 0:
		nu = tc.New(t, dim, tc.Affine(nu.Coords(), 0.7, 2*rng.Float64()), nil)
	case 1:
		nu = tc.New(t, dim, tc.Affine(mu.Coords(), 1, tc.LogUniform(rng, 1e-6, 1e-2)), mu.Weights())
	case 2:
		nu = tc.New(t, dim, mu.Coords(), tc.Affine(mu.Weights(), 1, 1e-4))
	}
	return mu.Normalized(), nu.Normalized()
}

func TestDirectMatchesThePlainSum(t *testing.T) {
	tc.Each(t, 60, func(t *testing.T, rng *rand.Rand) {
		mu, nu := randomPair(t, rng, tc.Pick(rng, 1, 20, 200))
		k := randomKernel(rng, 1e-3, 30)
		if k != (kernel.Energy{}) {
			mu = tc.New(t, mu.Dim(), mu.Coords(), tc.Affine(mu.Weights(), tc.Pick(rng, 1, 3, 1e100), 0))
		}
		res := mmd(t, mu, nu, k, &discrepancy.Settings{Method: fastsum.Direct})
		plainRounding := 1e-15 * math.Pow(max(mu.Mass(), 1), 2) * (k.At(0) - k.At(2000))
		tc.Close(t, fmt.Sprintf("%#v", k), res.Squared, plainMMD(mu, nu, k), res.Error+plainRounding)
	})
}

func TestErrorIsHonestAndWithinTheTolerance(t *testing.T) {
	check := func(t *testing.T, rng *rand.Rand) {
		mu, nu := randomPair(t, rng, tc.Pick(rng, 300, 3000, 6000))
		k, tol := randomKernel(rng, 1e-3, 10), tc.Pick(rng, 1e-2, 1e-4, 1e-6, 1e-6, 1e-9, 1e-14)
		want := mmd(t, mu, nu, k, &discrepancy.Settings{Method: fastsum.Direct})
		got := mmd(t, mu, nu, k,
			&discrepancy.Settings{Tol: tol, Method: tc.Pick(rng, fastsum.Auto, fastsum.NFFT, fastsum.NFFT)})
		what := fmt.Sprintf("%#v at %g with %+v", k, tol, got.Params)
		tc.Close(t, what, got.Squared, want.Squared, got.Error+want.Error)
		tc.Close(t, "the error of "+what, got.Error, 0, tol*want.Squared+1000*want.Error)
		if zero := 2e-14 * (k.At(0) - k.At(2000)); got.Converged && got.Error > max(tol*got.Squared, zero, 2e-14) {
			t.Errorf("%s counts as converged at %g ± %g", what, got.Squared, got.Error)
		}
	}
	tc.Each(t, 80, check)
	for _, seed := range []uint64{219, 331} { // these ask for more than a Fourier sum can give
		check(t, rand.New(rand.NewPCG(seed, 7)))
	}
}

func TestEqualMeasuresGiveZero(t *testing.T) {
	mu := tc.Random(t, rand.New(rand.NewPCG(1, 1)), "uniform", 3, 5000)
	res := mmd(t, mu, mu, kernel.Energy{}, &discrepancy.Settings{Method: fastsum.NFFT})
	if distance, defined := res.Distance(); distance != 0 || !defined {
		t.Errorf("got %+v", res)
	}
}

func TestACloudIsExactlyZeroFromItself(t *testing.T) {
	tc.Each(t, 24, func(t *testing.T, rng *rand.Rand) {
		mu := tc.Random(t, rng, tc.Pick(rng, tc.Shapes...), tc.Pick(rng, 1, 2, 3, 20), 2000)
		twin, s := tc.New(t, mu.Dim(), mu.Coords(), mu.Weights()), &discrepancy.Settings{Slices: tc.Pick(rng, 0, 0, 8)}
		res := mmd(t, mu, twin, randomKernel(rng, 0.1, 1), s)
		if res.Squared != 0 || math.Signbit(res.Squared) || res.Error != 0 {
			t.Errorf("got %+v", res)
		}
	})
}

func TestAPointerToAKernelWorks(t *testing.T) {
	mu, nu := tc.New(t, 1, []float64{0}, nil), tc.New(t, 1, []float64{1}, nil)
	for _, k := range []kernel.Kernel{&kernel.Gauss{Scale: 2}, &kernel.Laplace{Scale: 2}, &kernel.IMQ{Scale: 2},
		&kernel.Energy{}} {
		tc.Close(t, k.String(), mmd(t, mu, nu, k, nil).Squared, 2*(k.At(0)-k.At(1)), 1e-15)
	}
	if _, err := discrepancy.MMD(t.Context(), mu, nu, (*kernel.Gauss)(nil), nil); err == nil {
		t.Error("a nil pointer is no kernel")
	}
}

func TestAnIgnoredSettingIsReported(t *testing.T) {
	for _, c := range []struct {
		dim  int
		s    discrepancy.Settings
		want string
	}{
		{4, discrepancy.Settings{Bandwidth: 32, Cutoff: 4}, "Settings.Bandwidth"},
		{4, discrepancy.Settings{Method: fastsum.NFFT}, "Settings.Method"},
		{4, discrepancy.Settings{Slices: 8, Tol: 1e-9}, "Settings.Tol"},
		{1, discrepancy.Settings{Slices: 8}, "Settings.Slices"},
		{4, discrepancy.Settings{Slices: 8, Method: fastsum.NFFT}, ""},
		{2, discrepancy.Settings{Method: fastsum.NFFT}, ""},
	} {
		rng, k := rand.New(rand.NewPCG(1, 1)), kernel.Gauss{Scale: 1}
		mu, nu := tc.Random(t, rng, "uniform", c.dim, 30), tc.Random(t, rng, "uniform", c.dim, 30)
		check := func(_, _ int, res discrepancy.Result) {
			got := strings.Join(res.Params.Ignored, " ")
			if !strings.HasPrefix(got, c.want) || (got == "") != (c.want == "") {
				t.Errorf("%+v: got %q", c, got)
			}
		}
		check(0, 1, *mmd(t, mu, nu, k, &c.s))
		tc.Must(t, discrepancy.Pairs(t.Context(), []*measure.Measure{mu, nu}, k, &c.s, check))
	}
}

func TestANilContextIsAnError(t *testing.T) {
	var none context.Context
	mu, k := tc.New(t, 1, []float64{0, 1}, nil), kernel.Energy{}
	reference, err := discrepancy.NewReference(t.Context(), mu, k, nil)
	tc.Must(t, err)
	var errs [7]error
	_, errs[0] = discrepancy.MMD(none, mu, mu, k, nil)
	_, errs[1] = discrepancy.PermutationTest(none, mu, mu, k, 9, 1, nil)
	_, errs[2] = discrepancy.Witness(none, mu, mu, k, mu, nil)
	_, _, errs[3] = discrepancy.Gradients(none, mu, mu, k, nil)
	errs[4] = discrepancy.Pairs(none, nil, k, nil, nil)
	_, errs[5] = discrepancy.NewReference(none, mu, k, nil)
	_, errs[6] = reference.MMD(none, mu)
	for call, err := range errs {
		if err == nil || !strings.Contains(err.Error(), "context") {
			t.Errorf("call %d gave %v", call, err)
		}
	}
}

// Where each measure is one tight cluster, all its points err alike. The errors
// then add up to ‖w‖₁, which is √n times the ‖w‖₂ that the promise is made in.
func TestWitnessOfTightClusters(t *testing.T) {
	const n, tol = 100_000, 1e-4
	rng := rand.New(rand.NewPCG(5, 5))
	mu, nu := tc.New(t, 2, tc.Uniform(rng, 2*n, 0.3, 0.3001), nil), tc.New(t, 2, tc.Uniform(rng, 2*n, 0.8, 0.8001), nil)
	at, k := tc.New(t, 2, tc.Uniform(rng, 2*2000, 0, 1), nil), kernel.Gauss{Scale: 0.3}
	values, err := discrepancy.Witness(t.Context(), mu, nu, k, at,
		&discrepancy.Settings{Tol: tol, Method: fastsum.NFFT})
	tc.Must(t, err)
	for i := range 40 {
		tc.Close(t, "the witness", values[i], witness(mu, nu, k, at.Point(i)), tol*math.Sqrt(2.0/n))
	}
}

func TestManyDimensions(t *testing.T) {
	single := 0
	tc.Each(t, 16, func(t *testing.T, rng *rand.Rand) {
		dim := tc.Pick(rng, 50, 140)
		shape := tc.Pick(rng, "uniform", "uniform", "clustered", "lattice", "tails")
		far := tc.Pick(rng, 0, 1e6)
		a := tc.Affine(tc.Coords(rng, shape, dim, 1300), 1, far)
		b := tc.Affine(tc.Coords(rng, shape, dim, 1300), 1, far+tc.Pick(rng, 0, 0.05))
		if rng.IntN(4) == 0 {
			b = tc.Affine(a, 1, 1e-3)
		}
		mu, nu, k := tc.New(t, dim, a, nil), tc.New(t, dim, b, nil), randomKernel(rng, 1, 10)
		got, want := mmd(t, mu, nu, k, nil), mmd(t, mu, nu, k, &discrepancy.Settings{Method: fastsum.Direct})
		tc.Close(t, "MMD²", got.Squared, want.Squared, got.Error+want.Error)
		tc.Close(t, "its error", got.Error, 0, max(1e-6*want.Squared, want.Error))
		if got.Squared != want.Squared {
			single++
		}
		if again := mmd(t, mu, nu, k, &discrepancy.Settings{Threads: 3}); again.Squared != got.Squared {
			t.Errorf("three threads give %v, not %v", again.Squared, got.Squared)
		}
	})
	if single == 0 && !testing.Short() {
		t.Error("single precision was never used")
	}
}

func TestUnbiased(t *testing.T) {
	res := mmd(t, tc.New(t, 1, []float64{0, 2}, nil), tc.New(t, 1, []float64{1, 5}, nil), kernel.Energy{},
		&discrepancy.Settings{Unbiased: true})
	if _, defined := res.Distance(); defined || math.Abs(res.Squared+1) > 1e-12 {
		t.Errorf("got %+v, want −1 without a root", res)
	}
	tc.Each(t, 16, func(t *testing.T, rng *rand.Rand) {
		dim, shape, k := 1+rng.IntN(3), tc.Pick(rng, "uniform", "duplicated"), randomKernel(rng, 0.1, 2)
		sides := []*measure.Measure{tc.New(t, dim, tc.Coords(rng, shape, dim, 300), nil),
			tc.New(t, dim, tc.Coords(rng, shape, dim, 190), nil)}
		mean := func(a, b int) float64 {
			var terms []float64
			for i := range sides[a].Len() {
				for j := range sides[b].Len() {
					if a != b || i != j {
						terms = append(terms, k.At(tc.Distance(sides[a].Point(i), sides[b].Point(j))))
					}
				}
			}
			return floats.SumCompensated(terms) / float64(len(terms))
		}
		res := mmd(t, sides[0], sides[1], k, &discrepancy.Settings{Unbiased: true, Method: fastsum.NFFT})
		want := mean(0, 0) + mean(1, 1) - 2*mean(0, 1)
		tc.Close(t, "the U-statistic", res.Squared, want, min(res.Error, 1e-6*math.Abs(want))+1e-14)
	})
}

func TestWitnessAndGradients(t *testing.T) {
	tc.Each(t, 32, func(t *testing.T, rng *rand.Rand) {
		dim, k, n := tc.Pick(rng, 1, 2, 3, 4), randomKernel(rng, 0.05, 3), tc.Pick(rng, 5, 3000)
		mu := tc.Random(t, rng, "duplicated", dim, n).Normalized()
		nu := tc.Random(t, rng, tc.Pick(rng, "uniform", "duplicated"), dim, n).Normalized()
		s := &discrepancy.Settings{Method: tc.Pick(rng, fastsum.Auto, fastsum.NFFT)}
		at := tc.New(t, dim, tc.Uniform(rng, 400*dim, -0.5, 1.5), nil)
		values, err := discrepancy.Witness(t.Context(), mu, nu, k, at, s)
		tc.Must(t, err)
		gradMu, gradNu, err := discrepancy.Gradients(t.Context(), mu, nu, k, s)
		tc.Must(t, err)
		tol := 1e-6 * max(k.At(0), 4)
		for range 10 {
			i := rng.IntN(n)
			tc.Close(t, "the witness", values[i%400], witness(mu, nu, k, at.Point(i%400)), tol)
			for side, g := range []measure.Gradient{gradMu, gradNu} {
				m, factor := []*measure.Measure{mu, nu}[side], float64(2-4*side)
				tc.Close(t, "a weight's derivative", g.Weights[i], factor*witness(mu, nu, k, m.Point(i)), tol)
				// The central difference of a coincident pair is 0, as promised.
				const h = 1e-8
				a, left, right := rng.IntN(dim), slices.Clone(m.Point(i)), slices.Clone(m.Point(i))
				left[a], right[a] = left[a]-h, right[a]+h
				slope := (witness(mu, nu, k, right) - witness(mu, nu, k, left)) / (2 * h)
				tc.Close(t, fmt.Sprintf("a point's derivative under %#v", k), g.Coords[i*dim+a]/m.Weights()[i],
					factor*slope, tol*(1+math.Abs(slope)))
			}
		}
	})
}

func TestGradientsAreThoseOfTheMMD(t *testing.T) {
	rng, k := rand.New(rand.NewPCG(2, 2)), kernel.Laplace{Scale: 0.7}
	mu, nu := tc.Random(t, rng, "uniform", 2, 4), tc.Random(t, rng, "uniform", 2, 3)
	_, g, err := discrepancy.Gradients(t.Context(), mu, nu, k, nil)
	tc.Must(t, err)
	for q, want := range slices.Concat(g.Coords, g.Weights) {
		at := func(step float64) float64 {
			all := slices.Concat(nu.Coords(), nu.Weights())
			all[q] += step
			return plainMMD(mu, tc.New(t, 2, all[:6], all[6:]), k)
		}
		tc.Close(t, "a derivative", want, (at(1e-6)-at(-1e-6))/2e-6, 1e-7)
	}
}

func TestWeightlessPointsChangeNothing(t *testing.T) {
	tc.Each(t, 12, func(t *testing.T, rng *rand.Rand) {
		mu, nu := tc.Random(t, rng, "uniform", 2, 300).Normalized(), tc.Random(t, rng, "uniform", 2, 200).Normalized()
		more := tc.New(t, 2, slices.Concat([]float64{1e12, 0}, mu.Coords(), []float64{0.5, 0.5}),
			slices.Concat([]float64{0}, mu.Weights(), []float64{0}))
		k := randomKernel(rng, 0.1, 1)
		got, want := mmd(t, more, nu, k, nil), plainMMD(mu, nu, k)
		tc.Close(t, "MMD²", got.Squared, want, got.Error)
		tc.Close(t, "its error", got.Error, 0, 1e-6*want)
		grad, _, err := discrepancy.Gradients(t.Context(), more, nu, k, nil)
		tc.Must(t, err)
		for i, w := range more.Weights() {
			allowed := 1e-6
			if w == 0 {
				allowed *= max(1, -k.At(1e12))
			}
			tc.Close(t, "the gradient in a weight", grad.Weights[i], 2*witness(mu, nu, k, more.Point(i)), allowed)
		}
	})
}

func TestPermutationTestHoldsItsLevel(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	rejections := func(shape string, shift float64) (count int) {
		for trial := range 400 {
			mu := tc.New(t, 2, tc.Coords(rng, shape, 2, 25), nil)
			nu := tc.New(t, 2, tc.Affine(tc.Coords(rng, shape, 2, 15), 1, shift), nil)
			res, err := discrepancy.PermutationTest(t.Context(), mu, nu, randomKernel(rng, 0.3, 1), 19, uint64(trial),
				&discrepancy.Settings{Unbiased: trial%2 == 0})
			tc.Must(t, err)
			if res.PValue <= 0.1 {
				count++
			}
		}
		return count
	}
	// Under the null there are 40 ± 6 rejections.
	smooth, tied, apart := rejections("uniform", 0), rejections("duplicated", 0), rejections("uniform", 0.4)
	if smooth < 22 || max(smooth, tied) > 58 || apart < 380 {
		t.Errorf("of 400 tests at level 0.1, %d and %d reject a true null and %d a false one", smooth, tied, apart)
	}
}

func TestTiesCount(t *testing.T) {
	// Every permutation of these points has the observed statistic, mirrored or not, or a larger one.
	mu, nu := tc.New(t, 1, []float64{0.1, 0.7}, nil), tc.New(t, 1, []float64{0.3, 0.5}, nil)
	for _, method := range []fastsum.Method{fastsum.Auto, fastsum.NFFT} {
		res, err := discrepancy.PermutationTest(t.Context(), mu, nu, kernel.Energy{}, 99, 1,
			&discrepancy.Settings{Method: method})
		tc.Must(t, err)
		tc.Close(t, "the p-value", res.PValue, 1, 0)
	}
}

func TestMedianDistance(t *testing.T) {
	line := func(x ...float64) *measure.Measure { return tc.New(t, 1, x, nil) }
	wide := line(tc.Uniform(rand.New(rand.NewPCG(4, 4)), 5000, 0, 1)...)
	for _, c := range []struct {
		mu, nu    *measure.Measure
		want, tol float64
	}{
		{line(0, 1), line(3), 2, 0},
		{line(0, 0, 0), line(0, 7), 7, 0},
		{line(5), line(5), 1, 0},
		{wide, wide, 1 - math.Sqrt(0.5), 0.01},
	} {
		got, err := discrepancy.MedianDistance(c.mu, c.nu, 1)
		tc.Must(t, err)
		tc.Close(t, "the median", got, c.want, c.tol)
	}
}

func TestRefusals(t *testing.T) {
	light, heavy := tc.New(t, 1, []float64{0, 1}, nil), tc.New(t, 1, []float64{0, 2}, []float64{1e200, 1})
	gauss := kernel.Gauss{Scale: 1}
	fails := func(want string, err error) {
		t.Helper()
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want an error with %q, got %v", want, err)
		}
	}
	_, err := discrepancy.MMD(t.Context(), light, heavy, kernel.Energy{}, nil)
	fails("normalize", err)
	_, err = discrepancy.MMD(t.Context(), light, heavy, gauss, nil)
	fails("overflows", err)
	_, err = discrepancy.MMD(t.Context(), light, heavy, gauss, &discrepancy.Settings{Unbiased: true})
	fails("unweighted", err)
	_, err = discrepancy.MMD(t.Context(), light, light, gauss, &discrepancy.Settings{MaxMemory: 10})
	fails("needs", err)
	_, err = discrepancy.PermutationTest(t.Context(), light, heavy, gauss, 9, 1, nil)
	fails("unweighted", err)
	_, err = discrepancy.Witness(t.Context(), light, light, gauss, nil, nil)
	fails("missing", err)
	_, _, err = discrepancy.Gradients(t.Context(), nil, light, gauss, nil)
	fails("missing", err)
}

func BenchmarkMMD(b *testing.B) {
	for _, k := range []kernel.Kernel{kernel.Gauss{Scale: 0.5}, kernel.Energy{}} {
		for _, shape := range []string{"uniform", "clustered"} {
			for dim := 1; dim <= 3; dim++ {
				b.Run(fmt.Sprintf("%v/%s/d=%d", k, shape, dim), func(b *testing.B) {
					rng := rand.New(rand.NewPCG(1, 1))
					mu := tc.Random(b, rng, shape, dim, 1_000_000).Normalized()
					nu := tc.Random(b, rng, shape, dim, 1_000_000).Normalized()
					for b.Loop() {
						mmd(b, mu, nu, k, nil)
					}
				})
			}
		}
	}
}

func BenchmarkPermutationTest(b *testing.B) {
	rng := rand.New(rand.NewPCG(1, 1))
	mu := tc.New(b, 2, tc.Coords(rng, "uniform", 2, 100_000), nil)
	nu := tc.New(b, 2, tc.Coords(rng, "uniform", 2, 100_000), nil)
	for b.Loop() {
		_, err := discrepancy.PermutationTest(b.Context(), mu, nu, kernel.Gauss{Scale: 0.5}, 200, 1, nil)
		tc.Must(b, err)
	}
}
