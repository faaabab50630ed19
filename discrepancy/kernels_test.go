package discrepancy_test

import (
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
	"github.com/massdist/massdist/notice"
)

// tabulated are the kernels of MMD that have no formula in the vector code.
var tabulated = map[string]kernel.Kernel{
	"matern32":  kernel.Matern32{Scale: 0.3},
	"matern52":  kernel.Matern52{Scale: 0.3},
	"power 0.3": kernel.Power{Exponent: 0.3},
	"power 1.8": kernel.Power{Exponent: 1.8},
	"cauchy":    kernel.Func{F: func(d float64) float64 { return 1 / (1 + 9*d*d) }},
	"log1p":     kernel.Func{F: func(d float64) float64 { return -math.Log1p(d) }},
}

// eachWay runs a test for each kernel, in few and in many dimensions, by each method.
func eachWay(
	t *testing.T, kernels map[string]kernel.Kernel,
	test func(t *testing.T, k kernel.Kernel, dim int, s *discrepancy.Settings),
) {
	for name, k := range kernels {
		for _, dim := range []int{1, 2, 3, 12} {
			for _, method := range []fastsum.Method{fastsum.Auto, fastsum.NFFT, fastsum.Direct} {
				t.Run(fmt.Sprintf("%s/%d/%s", name, dim, method), func(t *testing.T) {
					test(t, k, dim, &discrepancy.Settings{Method: method})
				})
			}
		}
	}
}

// samples returns unweighted samples of one distribution, whose MMD is far smaller than its terms.
func samples(t *testing.T, dim int, sizes ...int) (all []*measure.Measure) {
	rng := rand.New(rand.NewPCG(11, uint64(dim)))
	for _, n := range sizes {
		all = append(all, tc.New(t, dim, tc.Coords(rng, "uniform", dim, n), nil))
	}
	return all
}

func TestTabulatedKernelsMatchThePlainSum(t *testing.T) {
	eachWay(t, tabulated, func(t *testing.T, k kernel.Kernel, dim int, s *discrepancy.Settings) {
		m := samples(t, dim, 300, 250)
		res, err := discrepancy.MMD(t.Context(), m[0], m[1], k, s)
		tc.Must(t, err)
		tc.Close(t, "MMD²", res.Squared, plainMMD(m[0], m[1], k), res.Error+1e-15)
	})
}

func TestTabulatedKernelsHaveAnHonestError(t *testing.T) {
	tc.Each(t, 24, func(t *testing.T, rng *rand.Rand) {
		mu, nu := randomPair(t, rng, tc.Pick(rng, 300, 1000))
		scale := tc.LogUniform(rng, 1e-2, 10)
		k := tc.Pick[kernel.Kernel](rng,
			kernel.Matern32{Scale: scale}, kernel.Matern52{Scale: scale},
			kernel.Power{Exponent: 0.05 + 1.9*rng.Float64()})
		s := &discrepancy.Settings{
			Tol: tc.LogUniform(rng, 1e-8, 1e-2), Method: tc.Pick(rng, fastsum.Auto, fastsum.NFFT),
		}
		res := mmd(t, mu, nu, k, s)
		plainRounding := 1e-16 * (k.At(0) - k.At(2))
		tc.Close(t, fmt.Sprintf("%#v by %+v", k, res.Params), res.Squared, plainMMD(mu, nu, k), res.Error+plainRounding)
	})
}

func TestTabulatedKernelsHaveAWitnessAndGradients(t *testing.T) {
	eachWay(t, tabulated, func(t *testing.T, k kernel.Kernel, dim int, s *discrepancy.Settings) {
		m := samples(t, dim, 150, 120, 3)
		mu, nu, at := m[0], m[1], m[2]
		s.Tol = 1e-8
		values, err := discrepancy.Witness(t.Context(), mu, nu, k, at, s)
		tc.Must(t, err)
		for i, value := range values {
			tc.Close(t, "the witness", value, witness(mu, nu, k, at.Point(i)), 1e-8)
		}

		gradient, _, err := discrepancy.Gradients(t.Context(), mu, nu, k, s)
		tc.Must(t, err)
		const step = 1e-7
		for i := range 3 {
			above, below := slices.Clone(mu.Point(i)), slices.Clone(mu.Point(i))
			above[dim-1] += step
			below[dim-1] -= step
			slope := (witness(mu, nu, k, above) - witness(mu, nu, k, below)) / (2 * step)
			tc.Close(t, "the slope", gradient.Coords[(i+1)*dim-1]/(2*mu.Weights()[i]), slope, 1e-6*(1+math.Abs(slope)))
		}
	})
}

// A Func that copies a known kernel must rank the same permutations in the same way.
func TestAFuncHasThePValueOfTheKernelThatItCopies(t *testing.T) {
	known := map[string]kernel.Kernel{"laplace": kernel.Laplace{Scale: 0.5}, "power": kernel.Power{Exponent: 0.5}}
	eachWay(t, known, func(t *testing.T, k kernel.Kernel, dim int, s *discrepancy.Settings) {
		m := samples(t, dim, 200, 150)
		want, err := discrepancy.PermutationTest(t.Context(), m[0], m[1], k, 49, 1, s)
		tc.Must(t, err)
		got, err := discrepancy.PermutationTest(t.Context(), m[0], m[1], kernel.Func{F: k.At}, 49, 1, s)
		tc.Must(t, err)
		tc.Close(t, "the p-value", got.PValue, want.PValue, 0)
	})
}

func TestTabulatedKernelsCompareManyMeasures(t *testing.T) {
	eachWay(t, tabulated, func(t *testing.T, k kernel.Kernel, dim int, s *discrepancy.Settings) {
		m := samples(t, dim, 120, 100, 80)
		tc.Must(t, discrepancy.Pairs(t.Context(), m, k, s, func(i, j int, res discrepancy.Result) {
			if want := plainMMD(m[i], m[j], k); !(math.Abs(res.Squared-want) <= res.Error+1e-15) {
				t.Errorf("%d and %d: got %+v, want %g", i, j, res, want)
			}
		}))
	})
}

func TestAShuffledCopyIsZeroUnderEveryKernel(t *testing.T) {
	eachWay(t, tabulated, func(t *testing.T, k kernel.Kernel, dim int, s *discrepancy.Settings) {
		mu := samples(t, dim, 200)[0]
		rotated := tc.New(t, dim, slices.Concat(mu.Coords()[7*dim:], mu.Coords()[:7*dim]), nil)
		res, err := discrepancy.MMD(t.Context(), mu, rotated, k, s)
		tc.Must(t, err)
		tc.Close(t, "MMD²", res.Squared, 0, 1e-13)
	})
}

func TestRoughFuncsGetAnErrorOrTheRightDiscrepancy(t *testing.T) {
	bump := func(d float64) float64 { return math.Exp(-d) + math.Exp(-1e5*(d-0.9)*(d-0.9)) }
	rough := map[string]kernel.Kernel{
		"epanechnikov": kernel.Func{F: func(d float64) float64 { return max(0, 1-4*d*d) }},
		"top hat":      kernel.Func{F: func(d float64) float64 { return float64(1 - min(1, int(d/0.9))) }},
		"bump":         kernel.Func{F: bump},
		"wave":         kernel.Func{F: func(d float64) float64 { return math.Cos(500 * d) }},
		"NaN":          kernel.Func{F: func(d float64) float64 { return math.Sqrt(0.5 - d) }},
		"NaN at 0":     kernel.Func{F: func(d float64) float64 { return math.Sin(d) / d }},
	}
	eachWay(t, rough, func(t *testing.T, k kernel.Kernel, dim int, s *discrepancy.Settings) {
		m := samples(t, dim, 300, 250)
		res, err := discrepancy.MMD(t.Context(), m[0], m[1], k, s)
		if res != nil {
			tc.Close(t, "MMD²", res.Squared, plainMMD(m[0], m[1], k), res.Error+1e-15)
		} else if err == nil {
			t.Error("neither a result nor an error")
		}
	})
}

func TestAFuncThatIsNaNFailsEveryCall(t *testing.T) {
	broken := map[string]kernel.Kernel{
		"NaN":   kernel.Func{F: func(d float64) float64 { return math.Sqrt(0.5 - d) }},
		"panic": kernel.Func{F: func(d float64) float64 { return []float64{1}[int(2*d)] }},
	}
	eachWay(t, broken, func(t *testing.T, k kernel.Kernel, dim int, s *discrepancy.Settings) {
		for call, err := range everyCall(t, samples(t, dim, 200, 150), k, s) {
			if err == nil || errors.Is(err, discrepancy.ErrNotConverged) {
				t.Errorf("%s gave %v", call, err)
			}
		}
	})
}

// everyCall returns the error of each function that takes a kernel.
func everyCall(t *testing.T, m []*measure.Measure, k kernel.Kernel, s *discrepancy.Settings) map[string]error {
	errs := map[string]error{}
	_, errs["MMD"] = discrepancy.MMD(t.Context(), m[0], m[1], k, s)
	_, errs["PermutationTest"] = discrepancy.PermutationTest(t.Context(), m[0], m[1], k, 9, 1, s)
	_, errs["Witness"] = discrepancy.Witness(t.Context(), m[0], m[1], k, m[0], s)
	_, _, errs["Gradients"] = discrepancy.Gradients(t.Context(), m[0], m[1], k, s)
	errs["Pairs"] = discrepancy.Pairs(t.Context(), m, k, s, func(int, int, discrepancy.Result) {})
	reference, err := discrepancy.NewReference(t.Context(), m[0], k, s)
	if err == nil {
		_, err = reference.MMD(t.Context(), m[1])
	}
	errs["Reference"] = err
	return errs
}

func TestAKernelThatMakesNoDistanceIsRefusedWithTheReason(t *testing.T) {
	even := samples(t, 2, 5, 4)
	heavy := tc.New(t, 2, even[1].Coords(), floats.ScaleTo(make([]float64, 4), 2, even[1].Weights()))
	for _, c := range []struct {
		k         kernel.Kernel
		other     *measure.Measure
		code, why string
	}{
		{kernel.Inverse{Exponent: 1}, even[1], "no-distance", "infinite at distance 0"},
		{kernel.Log{}, even[1], "no-distance", "infinite at distance 0"},
		{kernel.Func{F: math.Log}, even[1], "no-distance", "infinite at distance 0"},
		{kernel.ThinPlate{}, even[1], "no-distance", "not positive definite"},
		{kernel.Multiquadric{Scale: 1}, even[1], "no-distance", "not positive definite"},
		{kernel.Power{Exponent: 2}, even[1], "no-distance", "not below 2"},
		{kernel.Power{Exponent: 0.5}, heavy, "unequal-mass", "power kernel"},
		{kernel.Func{}, even[1], "bad-setting", "nil"},
	} {
		for call, err := range everyCall(t, []*measure.Measure{even[0], c.other}, c.k, nil) {
			n, isNotice := errors.AsType[*notice.Notice](err)
			if !isNotice || n.Code != c.code || !strings.Contains(err.Error(), c.why) {
				t.Errorf("%s under the %v kernel: got %v, want %s: %s", call, c.k, err, c.code, c.why)
			}
		}
	}
}
