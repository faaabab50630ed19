package fastsum_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/fastsum"
	tc "github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/notice"
)

// formula is a kernel with its value and its slope, written out anew for d > 0.
type formula struct {
	name         string
	kernel       kernel.Kernel
	value, slope func(d float64) float64
}

func ofFunc(name string, value, slope func(float64) float64) formula {
	return formula{name, kernel.Func{F: value}, value, slope}
}

// power is factor·dᵖ.
func power(k kernel.Kernel, factor, p float64) formula {
	return formula{fmt.Sprintf("%v %g", k, p), k,
		func(d float64) float64 { return factor * math.Pow(d, p) },
		func(d float64) float64 { return factor * p * math.Pow(d, p-1) }}
}

// formulas has every kind of kernel. The scales make the constants in the formulas round.
var formulas = []formula{
	{"gauss", kernel.Gauss{Scale: 0.5},
		func(d float64) float64 { return math.Exp(-4 * d * d) },
		func(d float64) float64 { return -8 * d * math.Exp(-4*d*d) }},
	{"laplace", kernel.Laplace{Scale: 0.5},
		func(d float64) float64 { return math.Exp(-2 * d) },
		func(d float64) float64 { return -2 * math.Exp(-2*d) }},
	{"imq", kernel.IMQ{Scale: 0.1},
		func(d float64) float64 { return 1 / math.Sqrt(d*d+0.01) },
		func(d float64) float64 { return -d / math.Pow(d*d+0.01, 1.5) }},
	{"matern32", kernel.Matern32{Scale: math.Sqrt(3) / 5},
		func(d float64) float64 { return (1 + 5*d) * math.Exp(-5*d) },
		func(d float64) float64 { return -25 * d * math.Exp(-5*d) }},
	{"matern52", kernel.Matern52{Scale: math.Sqrt(5) / 6},
		func(d float64) float64 { return (1 + 6*d + 12*d*d) * math.Exp(-6*d) },
		func(d float64) float64 { return -12 * d * (1 + 6*d) * math.Exp(-6*d) }},
	{"multiquadric", kernel.Multiquadric{Scale: 0.1},
		func(d float64) float64 { return math.Sqrt(d*d + 0.01) },
		func(d float64) float64 { return d / math.Sqrt(d*d+0.01) }},
	{"log", kernel.Log{}, math.Log, func(d float64) float64 { return 1 / d }},
	{"thin plate", kernel.ThinPlate{},
		func(d float64) float64 { return d * d * math.Log(d) },
		func(d float64) float64 { return d * (2*math.Log(d) + 1) }},
	power(kernel.Energy{}, -1, 1),
	power(kernel.Power{Exponent: 0.5}, -1, 0.5),
	power(kernel.Power{Exponent: 1.5}, -1, 1.5),
	power(kernel.Power{Exponent: 3}, -1, 3),
	power(kernel.Inverse{Exponent: 1}, 1, -1),
	power(kernel.Inverse{Exponent: 2.5}, 1, -2.5),
	ofFunc("cauchy",
		func(d float64) float64 { return 1 / (1 + 9*d*d) },
		func(d float64) float64 { return -18 * d / ((1 + 9*d*d) * (1 + 9*d*d)) }),
	ofFunc("helmholtz",
		func(d float64) float64 { return math.Cos(7*d) / d },
		func(d float64) float64 { return -7*math.Sin(7*d)/d - math.Cos(7*d)/(d*d) }),
}

// atZero returns what a pair at distance 0 adds to a sum: nothing, if the kernel is singular.
func (f formula) atZero() float64 {
	if value := f.value(0); math.Abs(value) <= math.MaxFloat64 {
		return value
	}
	return 0
}

// largest returns max|g| as the tolerance takes it: up to the diagonal, and from the typical spacing
// if g has no bound near 0.
func largest(g func(float64) float64, sources, targets *measure.Measure) (size float64) {
	lo, hi := sources.Bounds()
	lo2, hi2 := targets.Bounds()
	for a := range lo {
		lo[a] = min(lo[a], lo2[a])
		hi[a] = max(hi[a], hi2[a])
	}
	diagonal := tc.Distance(lo, hi)
	from := 1e-12 * diagonal
	if unbounded := math.Abs(g(1e-100)) > 2*math.Abs(g(1e-20)); unbounded {
		from = diagonal / math.Pow(float64(sources.Len()), 1/float64(sources.Dim()))
	}
	const samples = 2000
	for _, d := range slices.Concat(
		floats.Span(make([]float64, samples), from, diagonal), floats.LogSpan(make([]float64, samples), from, diagonal),
	) {
		size = max(size, math.Abs(g(d)))
	}
	return size
}

// trial is a planned sum, and all that it takes to check it.
type trial struct {
	formula
	sum              *fastsum.Sum
	sources, targets *measure.Measure
}

// weightings returns signed weights, and a single source, with which no errors cancel.
func (c trial) weightings(rng *rand.Rand) [][]float64 {
	single := make([]float64, c.sources.Len())
	single[rng.IntN(len(single))] = 1
	return [][]float64{tc.Uniform(rng, len(single), -0.5, 1), single}
}

// rowsFor returns the targets to check: all for a single source, and else a few.
func (c trial) rowsFor(rng *rand.Rand, alpha []float64) []int {
	rows := rng.Perm(c.targets.Len())
	if slices.Contains(alpha, 0) {
		return rows
	}
	return rows[:min(len(rows), 8)]
}

// checkValues holds Apply to its bound, or returns its error.
func (c trial) checkValues(t *testing.T, rng *rand.Rand) error {
	t.Helper()
	size := largest(c.value, c.sources, c.targets)
	got := make([]float64, c.targets.Len())
	what := fmt.Sprintf("a sum by %+v", c.sum.Params())
	for _, alpha := range c.weightings(rng) {
		if err := c.sum.Apply(t.Context(), got, alpha); err != nil {
			return err
		}
		for _, i := range c.rowsFor(rng, alpha) {
			var want, bound float64
			c.eachPair(i, alpha, func(j int, d float64) {
				term := c.atZero()
				if d > 0 {
					term = c.value(d)
				}
				want += alpha[j] * term
				bound += math.Abs(alpha[j]) * max(size, math.Abs(term))
			})
			tc.Close(t, what, got[i], want, c.sum.Params().Tol*bound)
		}
	}
	return nil
}

// checkGradients holds Gradient to its bound, or returns its error.
func (c trial) checkGradients(t *testing.T, rng *rand.Rand) error {
	t.Helper()
	size := largest(c.slope, c.sources, c.targets)
	dim := c.targets.Dim()
	got := make([]float64, c.targets.Len()*dim)
	what := fmt.Sprintf("a gradient at the tolerance %g", c.sum.Params().Tol)
	for _, alpha := range c.weightings(rng) {
		if err := c.sum.Gradient(t.Context(), got, alpha); err != nil {
			return err
		}
		for _, i := range c.rowsFor(rng, alpha) {
			want := make([]float64, dim)
			bound := floats.Norm(alpha, 1) * size
			c.eachPair(i, alpha, func(j int, d float64) {
				if d == 0 {
					return
				}
				slope := c.slope(d)
				for a := range want {
					want[a] += alpha[j] * slope * (c.targets.Point(i)[a] - c.sources.Point(j)[a]) / d
				}
				bound += math.Abs(alpha[j]) * max(0, math.Abs(slope)-size)
			})
			for a := range want {
				tc.Close(t, what, got[i*dim+a], want[a], c.sum.Params().Tol*bound)
			}
		}
	}
	return nil
}

// eachPair visits the sources that have weight, with their distance from a target.
func (c trial) eachPair(i int, alpha []float64, visit func(j int, d float64)) {
	for j, weight := range alpha {
		if weight != 0 {
			visit(j, tc.Distance(c.targets.Point(i), c.sources.Point(j)))
		}
	}
}

// checkFormula holds both the values and the gradients to their bounds, and allows no error.
func checkFormula(
	t *testing.T, rng *rand.Rand, f formula, sources, targets *measure.Measure, s *fastsum.Settings,
) fastsum.Params {
	t.Helper()
	sum, err := fastsum.New(t.Context(), f.kernel, sources, targets, s)
	tc.Must(t, err)
	defer sum.Close()
	c := trial{f, sum, sources, targets}
	tc.Must(t, c.checkValues(t, rng))
	tc.Must(t, c.checkGradients(t, rng))
	return sum.Params()
}

var methods = []fastsum.Method{fastsum.Auto, fastsum.NFFT, fastsum.Direct}

// The targets are the sources, so that every row has a pair at distance 0.
func TestEveryKernelByEveryMethod(t *testing.T) {
	for _, f := range formulas {
		for _, dim := range []int{1, 2, 3, 9} {
			for _, method := range methods {
				t.Run(fmt.Sprintf("%s/%d/%s", f.name, dim, method), func(t *testing.T) {
					rng := rand.New(rand.NewPCG(6, uint64(dim)))
					points := tc.Random(t, rng, "uniform", dim, 700)
					p := checkFormula(t, rng, f, points, points, &fastsum.Settings{Tol: 1e-7, Method: method})
					if method == fastsum.NFFT && dim <= 3 && p.Method != fastsum.NFFT {
						t.Errorf("asked for NFFT, and got %+v", p)
					}
				})
			}
		}
	}
}

func TestEveryKernelOnAwkwardClouds(t *testing.T) {
	tc.Each(t, 64, func(t *testing.T, rng *rand.Rand) {
		f := tc.Pick(rng, formulas...)
		dim := tc.Pick(rng, 1, 2, 2, 3, 3, 5)
		unit := tc.Pick(rng, 1, 1, 1e-3, 8)
		origin := unit * tc.Pick(rng, 0, -0.4, 1e4)
		shapes := tc.Shapes
		if f.name == "helmholtz" {
			shapes = shapes[:5] // the tails are thousands of its waves away
		}
		cloud := func(shift float64) *measure.Measure {
			coords := tc.Coords(rng, tc.Pick(rng, shapes...), dim, tc.Pick(rng, 2, 40, 3000, 3000))
			return tc.New(t, dim, tc.Affine(coords, unit, origin+unit*shift), nil)
		}
		sources := cloud(0)
		targets := tc.Pick(rng, sources, cloud(0), cloud(0.3), cloud(3))
		settings := &fastsum.Settings{
			Tol: tc.LogUniform(rng, 1e-11, 1e-3), Method: tc.Pick(rng, fastsum.Auto, fastsum.NFFT, fastsum.NFFT),
			Threads: 1 + rng.IntN(3),
		}
		t.Logf("%s in %d-D, %d sources, %d targets, unit %g: %+v",
			f.name, dim, sources.Len(), targets.Len(), unit, *settings)
		checkFormula(t, rng, f, sources, targets, settings)
	})
}

func TestGradientsMatchDifferencesOfSums(t *testing.T) {
	const dim, step = 2, 1e-6
	rng := rand.New(rand.NewPCG(7, 7))
	sources := tc.Random(t, rng, "uniform", dim, 30)
	const x, y = 0.3, 1.1
	stencil := tc.New(t, dim, []float64{x, y, x + step, y, x - step, y, x, y + step, x, y - step}, nil)
	for _, f := range formulas {
		sum, err := fastsum.New(t.Context(), f.kernel, sources, stencil, &fastsum.Settings{Tol: 1e-12})
		tc.Must(t, err)
		values, gradients := make([]float64, stencil.Len()), make([]float64, stencil.Len()*dim)
		tc.Must(t, sum.Apply(t.Context(), values, sources.Weights()))
		tc.Must(t, sum.Gradient(t.Context(), gradients, sources.Weights()))
		sum.Close()
		for a := range dim {
			want := (values[1+2*a] - values[2+2*a]) / (2 * step)
			tc.Close(t, f.name, gradients[a], want, 1e-5*floats.Norm(gradients[:dim], 2))
		}
	}
}

func TestOverflowIsAnError(t *testing.T) {
	for _, c := range []struct {
		k        kernel.Kernel
		distance float64
		gradient bool
	}{
		{kernel.Inverse{Exponent: 3}, 1e-110, false},
		{kernel.Inverse{Exponent: 3}, 1e-90, true},
		{kernel.Inverse{Exponent: 1e4}, 0.5, false},
		{kernel.Power{Exponent: 4}, 1e100, false},
		{kernel.Power{Exponent: 1e4}, 2, true},
	} {
		for _, dim := range []int{1, 3, 5} {
			for _, method := range methods {
				coords := make([]float64, 3*dim)
				coords[dim] = c.distance
				coords[2*dim] = 1
				points := tc.New(t, dim, coords, nil)
				dst := make([]float64, 3*dim)
				sum, err := fastsum.New(t.Context(), c.k, points, points, &fastsum.Settings{Method: method})
				if err != nil {
					continue
				}
				if c.gradient {
					err = sum.Gradient(t.Context(), dst, points.Weights())
				} else {
					err = sum.Apply(t.Context(), dst[:3], points.Weights())
				}
				sum.Close()
				n, isNotice := errors.AsType[*notice.Notice](err)
				if !isNotice || n.Code != "bad-kernel" || floats.Norm(dst, 1) != 0 {
					t.Errorf("%+v in %d-D by %s: got %v and the error %v", c, dim, method, dst, err)
				}
			}
		}
	}
}

func TestGradientRefusals(t *testing.T) {
	plane := tc.New(t, 2, []float64{0, 0, 1, 1}, nil)
	sum, err := fastsum.New(t.Context(), kernel.Energy{}, plane, plane, nil)
	tc.Must(t, err)
	dst, ones := make([]float64, 4), []float64{1, 1}
	if sum.Gradient(t.Context(), dst[:2], ones) == nil || sum.Gradient(t.Context(), dst, ones[:1]) == nil {
		t.Error("a slice of the wrong length passed")
	}
	tc.Must(t, sum.Gradient(t.Context(), dst, ones))
	sum.Close()
	if err := sum.Gradient(t.Context(), dst, ones); !errors.Is(err, fastsum.ErrClosed) {
		t.Errorf("closed: %v", err)
	}
}
