package fastsum_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/massdist/massdist/fastsum"
	tc "github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/kernel"
)

// within returns g below a distance, and 0 from there on.
func within(reach float64, g func(float64) float64) func(float64) float64 {
	return func(d float64) float64 {
		if d < reach {
			return g(d)
		}
		return 0
	}
}

func constant(c float64) func(float64) float64 { return func(float64) float64 { return c } }

// compact is (1 − d²/reach²)ᵖ within the reach, where its p-th derivative jumps.
func compact(name string, reach, p float64) formula {
	base := func(d float64) float64 { return 1 - d*d/(reach*reach) }
	return ofFunc(name,
		within(reach, func(d float64) float64 { return math.Pow(base(d), p) }),
		within(reach, func(d float64) float64 { return -2 * p * d / (reach * reach) * math.Pow(base(d), p-1) }))
}

// bump is exp(−d²) with a Gaussian of some width on top, at some distance.
func bump(place, width float64) formula {
	offset := func(d float64) float64 { return (d - place) / width }
	return ofFunc(fmt.Sprintf("bump %g at %g", width, place),
		func(d float64) float64 { return math.Exp(-d*d) + math.Exp(-offset(d)*offset(d)) },
		func(d float64) float64 {
			return -2*d*math.Exp(-d*d) - 2*offset(d)/width*math.Exp(-offset(d)*offset(d))
		})
}

func wave(frequency float64) formula {
	return ofFunc(fmt.Sprint("wave ", frequency),
		func(d float64) float64 { return math.Cos(frequency * d) },
		func(d float64) float64 { return -frequency * math.Sin(frequency*d) })
}

// roughFuncs are finite, but not smooth enough for a Fourier sum of a usual size.
var roughFuncs = []formula{
	compact("epanechnikov", 0.3, 1),
	compact("triweight", 0.6, 3),
	ofFunc("top hat", within(0.3, constant(1)), constant(0)),
	ofFunc("small jump",
		func(d float64) float64 { return math.Exp(-d) + within(0.7, constant(1e-5))(d) },
		func(d float64) float64 { return -math.Exp(-d) }),
	bump(0.617, 0.03), bump(0.617, 1e-3), wave(60), wave(1500),
}

// worthAGradient picks one Fourier sum and one exact sum, since the slope of a rough function is slow to tabulate.
func worthAGradient(dim int, method fastsum.Method) bool {
	return dim == 2 && method == fastsum.NFFT || dim > 3 && method == fastsum.Auto
}

func TestRoughFuncsGetAnErrorOrTheRightAnswer(t *testing.T) {
	for _, f := range roughFuncs {
		for _, dim := range []int{1, 2, 3, 6} {
			for _, method := range methods {
				t.Run(fmt.Sprintf("%s/%d/%s", f.name, dim, method), func(t *testing.T) {
					rng := rand.New(rand.NewPCG(8, uint64(dim)))
					points := tc.Random(t, rng, "uniform", dim, 700)
					settings := &fastsum.Settings{Tol: 1e-7, Method: method}
					sum, err := fastsum.New(t.Context(), f.kernel, points, points, settings)
					if err != nil {
						t.Log("refused:", err)
						return
					}
					defer sum.Close()
					c := trial{f, sum, points, points}
					t.Log(sum.Params().Method, c.checkValues(t, rng))
					if worthAGradient(dim, method) {
						t.Log(c.checkGradients(t, rng))
					}
				})
			}
		}
	}
}

// Where a flaw lies decides which of a plan's checks must find it.
func TestAFlawIsFoundAtAnyDistance(t *testing.T) {
	tc.Each(t, 24, func(t *testing.T, rng *rand.Rand) {
		place := tc.LogUniform(rng, 0.01, 1)
		height := tc.LogUniform(rng, 1e-5, 1)
		jump := ofFunc(fmt.Sprintf("jump %g at %g", height, place),
			func(d float64) float64 { return 1/(1+d*d) + within(place, constant(height))(d) }, nil)
		f := tc.Pick(rng, jump, bump(place, place*tc.LogUniform(rng, 2e-3, 0.1)))
		points := tc.Random(t, rng, "uniform", 1+rng.IntN(3), 700)
		settings := &fastsum.Settings{Tol: tc.LogUniform(rng, 1e-9, 1e-4), Method: fastsum.NFFT}
		sum, err := fastsum.New(t.Context(), f.kernel, points, points, settings)
		tc.Must(t, err)
		defer sum.Close()
		t.Logf("%s in %d-D", f.name, points.Dim())
		tc.Must(t, trial{f, sum, points, points}.checkValues(t, rng))
	})
}

// Between 0.50 and 0.52 lie thousands of the pairs, so no sum can be right.
func TestBrokenFuncsGetAnError(t *testing.T) {
	brokenBy := func(fault func() float64) kernel.Func {
		return kernel.Func{F: func(d float64) float64 {
			if d > 0.5 && d < 0.52 {
				return fault()
			}
			return math.Exp(-d * d)
		}}
	}
	for name, k := range map[string]kernel.Kernel{
		"NaN":         brokenBy(math.NaN),
		"infinite":    brokenBy(func() float64 { return math.Inf(1) }),
		"panic":       brokenBy(func() float64 { panic("out of range") }),
		"NaN far out": kernel.Func{F: func(d float64) float64 { return math.Sqrt(0.8 - d) }},
		"nil":         kernel.Func{},
		"nil pointer": (*kernel.Func)(nil),
	} {
		for _, dim := range []int{1, 2, 3, 6} {
			for _, method := range methods {
				points := tc.Random(t, rand.New(rand.NewPCG(9, 9)), "uniform", dim, 500)
				sum, err := fastsum.New(t.Context(), k, points, points, &fastsum.Settings{Method: method})
				if err != nil {
					continue
				}
				dst := make([]float64, points.Len()*dim)
				if sum.Apply(t.Context(), dst[:points.Len()], points.Weights()) == nil {
					t.Errorf("%s in %d-D by %s gave sums", name, dim, method)
				}
				if worthAGradient(dim, method) && sum.Gradient(t.Context(), dst, points.Weights()) == nil {
					t.Errorf("%s in %d-D by %s gave gradients", name, dim, method)
				}
				sum.Close()
			}
		}
	}
}
