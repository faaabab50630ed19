package radial_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/massdist/massdist/internal/radial"
	"github.com/massdist/massdist/internal/sum/sumtest"
	tc "github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/kernel"
)

// described is a description, with the formulas that it must agree with.
type described struct {
	radial.Kernel
	value, slope func(float64) float64
}

// all returns every kernel, with random parameters.
func all(t *testing.T, rng *rand.Rand) (kernels []described) {
	for _, f := range sumtest.DrawFormulas(rng) {
		k, err := radial.From(f.Kernel)
		tc.Must(t, err)
		kernels = append(kernels, described{k, f.Value, f.Slope})
	}
	lambda, r := tc.LogUniform(rng, 0.1, 100), tc.Pick(rng, 1, 1.5, 2, 3)
	cost := func(d float64) float64 { return lambda * math.Pow(d, r) }
	return append(kernels, described{
		radial.Gibbs(lambda, r),
		func(d float64) float64 { return math.Exp(-cost(d)) },
		func(d float64) float64 { return -r * cost(d) / d * math.Exp(-cost(d)) },
	}, described{
		radial.GibbsCost(lambda, r),
		func(d float64) float64 { return cost(d) * math.Exp(-cost(d)) },
		func(d float64) float64 { return r * cost(d) / d * (1 - cost(d)) * math.Exp(-cost(d)) },
	})
}

// sampledMax returns max|f| over many distances from lo to hi.
func sampledMax(f func(float64) float64, lo, hi float64) (top float64) {
	const samples = 3000
	for k := 0.0; k <= samples; k++ {
		top = max(top, math.Abs(f(lo*math.Pow(hi/lo, k/samples))))
	}
	return top
}

func TestValuesAndSlopesMatchTheFormulas(t *testing.T) {
	tc.Each(t, 20, func(t *testing.T, rng *rand.Rand) {
		for n, k := range all(t, rng) {
			steepest := sampledMax(k.slope, 0.01, 4)
			for range 50 {
				d := tc.Pick(rng, tc.LogUniform(rng, 1e-15, 4), 4*rng.Float64())
				what := fmt.Sprintf("kernel %d, %s, at %g", n, k.Name, d)
				tc.Close(t, what, k.At(d), k.value(d), 1e-13*max(1, math.Abs(k.value(d))))
				tc.Close(t, "the slope of "+what, k.Slope(d), k.slope(d), 1e-11*max(steepest, math.Abs(k.slope(d))))
			}
		}
	})
}

func TestMaximaMatchSamples(t *testing.T) {
	tc.Each(t, 20, func(t *testing.T, rng *rand.Rand) {
		lo := tc.LogUniform(rng, 1e-3, 0.3)
		hi := lo * tc.LogUniform(rng, 1, 100)
		for _, k := range all(t, rng) {
			margin := 1e-4
			if k.Opaque {
				margin = 0.3
			}
			want := sampledMax(k.value, lo, hi)
			tc.Close(t, "the maximum of "+k.Name, k.Max(lo, hi), want, margin*want+1e-300)
			want = sampledMax(k.slope, lo, hi)
			tc.Close(t, "the steepest slope of "+k.Name, k.MaxSlope(lo, hi), want, margin*want+1e-300)
		}
	})
}

func TestKernelsAreSmallBeyondTheirRange(t *testing.T) {
	tc.Each(t, 20, func(t *testing.T, rng *rand.Rand) {
		size, diameter := tc.LogUniform(rng, 1e-12, 0.1), tc.LogUniform(rng, 1, 1e4)
		check := func(k described, f func(float64) float64, reach float64) {
			from := min(max(reach, 1e-9), diameter)
			if reach < diameter && sampledMax(f, from, diameter) > 1.05*size {
				t.Errorf("%s exceeds %g beyond its range %g", k.Name, size, reach)
			}
			if reach > 1e-9 && !k.Opaque && sampledMax(f, 0.99*from, diameter) < 0.95*size {
				t.Errorf("%s is below %g well within its range %g", k.Name, size, reach)
			}
		}
		for _, k := range all(t, rng) {
			check(k, k.value, k.Range(size, diameter))
			check(k, k.slope, k.SlopeRange(size, diameter))
		}
	})
}

func TestDerivativeAtZero(t *testing.T) {
	for _, s := range []float64{1e-30, 1, 1e30} {
		for name, c := range map[string]struct {
			f    func(u float64) float64
			want float64
		}{
			"a kink":         {func(u float64) float64 { return math.Exp(-u) }, -1},
			"a line":         {func(u float64) float64 { return -u }, -1},
			"a bell":         {func(u float64) float64 { return math.Exp(-u * u) }, 0},
			"a constant":     {func(float64) float64 { return 3 }, 0},
			"a root":         {math.Sqrt, math.Inf(1)},
			"a cusp":         {func(u float64) float64 { return math.Exp(-math.Sqrt(u)) }, math.Inf(-1)},
			"a pole":         {func(u float64) float64 { return 1 / u }, math.Inf(-1)},
			"a shallow cusp": {func(u float64) float64 { return 1 - math.Pow(u, 0.95) }, math.Inf(-1)},
		} {
			got := s * radial.Derivative(func(d float64) float64 { return c.f(d / s) })(0)
			if got != c.want && !(math.Abs(got-c.want) < 1e-11) {
				t.Errorf("%s of scale %g has the slope %g, want %g", name, s, got, c.want)
			}
		}
	}
}

// A table that holds NaN is still right, but many times slower.
func TestTablesOfSmoothKernelsHaveNoGaps(t *testing.T) {
	tc.Each(t, 4, func(t *testing.T, rng *rand.Rand) {
		for n, k := range all(t, rng) {
			for _, slope := range []bool{false, true} {
				table := k.Whole(0, 3, slope).Table
				if table == nil {
					continue
				}
				gaps := -1 // one row is NaN on purpose
				for _, x := range table.Data() {
					if math.IsNaN(x) {
						gaps++
					}
				}
				allowed := 0
				if k.Opaque && k.value(100) == 0 && !k.Singular { // the cone, whose kink may end two segments
					allowed = 2
				}
				if gaps > allowed {
					t.Errorf("kernel %d, %s, has %d gaps in %d bytes (slope: %t)",
						n, k.Name, gaps, 8*len(table.Data()), slope)
				}
			}
		}
	})
}

type embedding struct{ kernel.Gauss }

func TestFromRefusesWhatItCannotDescribe(t *testing.T) {
	for _, k := range []kernel.Kernel{
		nil, (*kernel.Gauss)(nil), embedding{kernel.Gauss{Scale: 1}}, kernel.Func{},
		kernel.Gauss{}, kernel.Matern32{Scale: -1}, kernel.Multiquadric{Scale: math.NaN()},
		kernel.Power{}, kernel.Inverse{Exponent: math.Inf(1)},
	} {
		if _, err := radial.From(k); err == nil {
			t.Errorf("%#v was accepted", k)
		}
	}
}

func TestWithScaleCopies(t *testing.T) {
	original := &kernel.Matern52{}
	scaled := radial.WithScale[kernel.Kernel](original, 2)
	if scaled != (kernel.Matern52{Scale: 2}) || !radial.LacksScale(original) || radial.LacksScale(scaled) {
		t.Errorf("%#v became %#v", original, scaled)
	}
	if radial.LacksScale(kernel.Log{}) || radial.LacksScale(nil) {
		t.Error("a kernel without a field Scale lacks one")
	}
}
