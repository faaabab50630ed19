package fastsum_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/massdist/massdist/fastsum"
	tc "github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/kernel"
)

// lineSum plans a sum from points on a line onto themselves. Only the first has a weight.
func lineSum(t *testing.T, k kernel.Kernel, x []float64, settings fastsum.Settings) (*fastsum.Sum, []float64) {
	points := tc.New(t, 1, x, nil)
	s, err := fastsum.New(t.Context(), k, points, points, &settings)
	tc.Must(t, err)
	t.Cleanup(s.Close)
	alpha := make([]float64, len(x))
	alpha[0] = 1
	return s, alpha
}

// A sentinel makes the longest reaches vast beside the distances that matter.
func TestGradientsBesideASentinel(t *testing.T) {
	cases := map[string]struct {
		kernel kernel.Kernel
		tol    float64
		slope  func(d float64) float64 // at most 1 in size
	}{
		"peak between the samples": {
			kernel.IMQ{Scale: 1}, 0.1, func(d float64) float64 { return -d * math.Pow(1+d*d, -1.5) },
		},
		"rounding of large values": {kernel.Energy{}, 1e-9, func(float64) float64 { return -1 }},
		"large and smooth": {
			kernel.Multiquadric{Scale: 1}, 1e-9, func(d float64) float64 { return d / math.Hypot(d, 1) },
		},
	}
	for name, c := range cases {
		t.Run(name, func(t *testing.T) {
			x := append(tc.Uniform(rand.New(rand.NewPCG(1, 2)), 4000, 0, 1), 1e9)
			s, alpha := lineSum(t, c.kernel, x, fastsum.Settings{Tol: c.tol, Method: fastsum.NFFT})
			got := make([]float64, len(x))
			tc.Must(t, s.Gradient(t.Context(), got, alpha))
			for i := 1; i < len(x); i++ {
				gap := x[i] - x[0]
				want := c.slope(math.Abs(gap)) * math.Copysign(1, gap)
				if !(math.Abs(got[i]-want) <= c.tol) {
					t.Fatalf("the gradient at the gap %g is %g, want %g", gap, got[i], want)
				}
			}
		})
	}
}

func TestAKernelThatOverflowsIsAnError(t *testing.T) {
	for _, method := range []fastsum.Method{fastsum.Auto, fastsum.NFFT} {
		x := tc.Uniform(rand.New(rand.NewPCG(1, 2)), 3*2000, 0, 1e30)
		source := tc.New(t, 3, []float64{0, 0, 0}, nil)
		settings := &fastsum.Settings{Method: method}
		s, err := fastsum.New(t.Context(), kernel.Power{Exponent: 15}, source, tc.New(t, 3, x, nil), settings)
		tc.Must(t, err)
		t.Cleanup(s.Close)
		if s.Apply(t.Context(), make([]float64, 2000), []float64{1}) == nil {
			t.Errorf("%s gave sums", method)
		}
	}
}

func TestGradientsThatUnderflowAreAnError(t *testing.T) {
	x := tc.Uniform(rand.New(rand.NewPCG(1, 2)), 100, 0, 1e90)
	s, alpha := lineSum(t, kernel.Inverse{Exponent: 2}, x, fastsum.Settings{})
	if s.Gradient(t.Context(), make([]float64, len(x)), alpha) == nil {
		t.Error("there are gradients")
	}
}

// With one source the typical spacing is the diameter, where a steep pole is smallest.
func TestASteepPoleKeepsItsDigitsFarOut(t *testing.T) {
	const p, tol = 40, 1e-12
	x := tc.Uniform(rand.New(rand.NewPCG(1, 2)), 200, 0.5, 0.99)
	source := tc.New(t, 1, []float64{0}, nil)
	s, err := fastsum.New(t.Context(), kernel.Inverse{Exponent: p}, source, tc.New(t, 1, x, nil), nil)
	tc.Must(t, err)
	defer s.Close()
	values := make([]float64, len(x))
	slopes := make([]float64, len(x))
	tc.Must(t, s.Apply(t.Context(), values, []float64{1}))
	tc.Must(t, s.Gradient(t.Context(), slopes, []float64{1}))
	for i, d := range x {
		tc.Close(t, "the value over its formula", values[i]*math.Pow(d, p), 1, tol)
		tc.Close(t, "the slope over its formula", slopes[i]*math.Pow(d, p+1)/-p, 1, tol)
	}
}

func TestAnAlmostConstantKernelNeedsNoPairs(t *testing.T) {
	points := tc.New(t, 3, tc.Uniform(rand.New(rand.NewPCG(1, 2)), 3*20000, -0.5, 0.5), nil)
	s, err := fastsum.New(t.Context(), kernel.Laplace{Scale: 1e5}, points, points, &fastsum.Settings{Tol: 1e-3})
	tc.Must(t, err)
	defer s.Close()
	if method := s.Params().Method; method != fastsum.NFFT {
		t.Errorf("the method is %s", method)
	}
}
