package fourier_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/massdist/massdist/internal/radial"
	"github.com/massdist/massdist/internal/sum/method"
	"github.com/massdist/massdist/internal/sum/sumtest"
	tc "github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/kernel"
)

// anyKernel draws one whose scale lies between a fiftieth of the unit box and several times it.
func anyKernel(t *testing.T, rng *rand.Rand) radial.Kernel {
	s := tc.LogUniform(rng, 0.02, 5)
	if r := tc.Pick(rng, 1.2, 1.5, 3, 6); rng.IntN(8) == 0 {
		return tc.Pick(rng, radial.Gibbs, radial.GibbsCost)(math.Pow(s, -r), r)
	}
	k, err := radial.From(tc.Pick[kernel.Kernel](rng,
		kernel.Energy{}, kernel.Laplace{Scale: s}, kernel.IMQ{Scale: s}, kernel.Multiquadric{Scale: s},
		kernel.Matern32{Scale: s}, kernel.Matern52{Scale: s}, kernel.Log{}, kernel.ThinPlate{},
		kernel.Power{Exponent: tc.Pick(rng, 0.1, 0.5, 1.5, 2, 3, 5)}, kernel.Inverse{Exponent: tc.Pick(rng, 0.5, 1, 3)},
		kernel.Func{F: func(d float64) float64 { return math.Cos(d/s) / math.Sqrt(1+d) }},
		kernel.Func{F: func(d float64) float64 { return d + 1e-3*math.Exp(-(d-0.6)*(d-0.6)*300) }},
	))
	tc.Must(t, err)
	return k
}

// One source at a time shows the error of each pair, which many would average away.
// With -v the test shows how much of the tolerance each sum uses.
func TestEveryPairIsWithinTheTolerance(t *testing.T) {
	tc.Each(t, 60, func(t *testing.T, rng *rand.Rand) {
		dim := 1 + rng.IntN(3)
		n := tc.Pick(rng, 1000, 6000)
		draw := func() []float64 {
			return tc.Coords(rng, tc.Pick(rng, "uniform", "uniform", "clustered", "collinear"), dim, n)
		}
		sources := sumtest.Tree(t, dim, draw())
		targets := sources
		if rng.IntN(3) == 0 {
			targets = sumtest.Tree(t, dim, draw())
		}
		s := sumtest.Spec(t, sources, targets)
		s.Kernel = anyKernel(t, rng)
		s.Slope = rng.IntN(4) == 0
		s.Tol = tc.LogUniform(rng, 1e-13, 1e-2)
		if s.Slope {
			s.Tol = max(s.Tol, 1e-9) // below that, the rounding of the values shows in their slopes
		}
		m := insist(s)
		defer m.Close()
		_, err := m.Price(t.Context(), nil, math.Inf(1))
		tc.Must(t, err)
		var used float64
		for range 3 {
			used = max(used, pairError(t, m, s, rng.IntN(sources.N)))
		}
		info := m.Info()
		report := fmt.Sprintf("%.3f of the tolerance %.1e: %s, scale %.2g, exponent %g, slope %v, %d-D, %d patches, %v",
			used, s.Tol, s.Kernel.Name, s.Kernel.Scale, s.Kernel.Exponent, s.Slope, dim, info.Patches, info.Bandwidth)
		if !(used <= 1) {
			t.Fatal(report)
		}
		t.Log(report)
	})
}

// pairError returns the largest error of the pairs with one source, as a share of what is allowed.
func pairError(t *testing.T, m method.Method, s *method.Spec, source int) (worst float64) {
	k, n := s.Kernel, s.Targets.N
	c := &method.Call{Weights: make([]float64, s.Sources.N)}
	c.Weights[source] = 1
	c.Sums = make([]float64, n)
	allowed := s.Tol * k.Max(s.Spacing(), s.Diameter)
	if s.Slope {
		c.Sums = make([]float64, n*s.Targets.Dim)
		allowed = s.Tol * k.MaxSlope(s.Spacing(), s.Diameter)
	}
	_, err := m.Apply(t.Context(), c)
	tc.Must(t, err)
	y := s.Sources.At(int32(source))
	for at, got := range c.Sums {
		x := s.Targets.At(int32(at % n))
		d := tc.Distance(x[:], y[:])
		want := k.At(d)
		switch {
		case d == 0 && (k.Singular || s.Slope):
			want = 0
		case s.Slope:
			want = k.Slope(d) * (x[at/n] - y[at/n]) / d
		}
		const rounding = 1e-13
		worst = max(worst, math.Abs(got-want)/(allowed+rounding*math.Abs(want)))
	}
	return worst
}
