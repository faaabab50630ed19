package barycenter_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/massdist/massdist/barycenter"
	"github.com/massdist/massdist/fastsum"
	tc "github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/sinkhorn"
)

var inf = math.Inf(1)

// image has a mass, and weights in proportion to f of each cell's centre.
func image(t *testing.T, shape []int, mass float64, f func(x []float64) float64) *measure.Measure {
	ones := slices.Repeat([]float64{1}, shape[0]*shape[1])
	cells, err := measure.FromPixels(shape[0], shape[1], ones)
	if len(shape) == 3 {
		cells, err = measure.FromVoxels(shape[0], shape[1], shape[2], slices.Repeat(ones, shape[2]))
	}
	tc.Must(t, err)
	weights := make([]float64, cells.Len())
	for i := range weights {
		weights[i] = f(cells.Point(i))
	}
	floats.Scale(mass/floats.Sum(weights), weights)
	return tc.New(t, len(shape), cells.Coords(), weights)
}

func bell(deviation float64, centre ...float64) func([]float64) float64 {
	return func(x []float64) float64 { return math.Exp(-math.Pow(tc.Distance(x, centre)/deviation, 2) / 2) }
}

func moments(m *measure.Measure, axis int) (mean, deviation float64) {
	x := make([]float64, m.Len())
	for i := range x {
		x[i] = m.Point(i)[axis]
	}
	return stat.PopMeanStdDev(x, m.Weights())
}

// afresh returns the objective at m, from solves of its own.
func afresh(t *testing.T, p barycenter.Problem, shares []float64, m *measure.Measure) (value float64) {
	for k, input := range p.Measures {
		d, err := sinkhorn.Divergence(t.Context(), sinkhorn.Problem{
			Mu: m, Nu: input, R: 2, Lambda: p.Lambda, Eta1: p.Eta, Eta2: p.Eta,
		}, nil)
		tc.Must(t, err)
		value += shares[k] * d.Value
	}
	return value
}

// solve finds free points if there is no shape.
// It checks that the value is the weighted divergences, and within its tolerance.
func solve(t *testing.T, p barycenter.Problem, shape []int, tol float64) *barycenter.Result {
	t.Helper()
	res, err := find(t.Context(), p, shape, &barycenter.Settings{Tol: tol})
	tc.Must(t, err)
	allowed := tol * max(res.Value, tol*res.Measure.Mass()/p.Lambda)
	tc.Close(t, "the value", res.Value, afresh(t, p, res.Shares, res.Measure), allowed/4)
	tc.Close(t, "the error", res.Error, 0, 1.01*allowed)
	if !res.Converged {
		t.Fatal("no error, and yet not converged")
	}
	return res
}

func find(
	ctx context.Context, p barycenter.Problem, shape []int, settings *barycenter.Settings,
) (*barycenter.Result, error) {
	if shape == nil {
		return barycenter.Clouds(ctx, p, 0, settings)
	}
	return barycenter.Images(ctx, p, shape, settings)
}

func TestShiftedCopiesOfACloud(t *testing.T) {
	for _, dim := range []int{1, 2, 3, 8} {
		m := tc.Random(t, rand.New(rand.NewPCG(1, 1)), "uniform", dim, 80)
		at := func(shift float64) *measure.Measure {
			return tc.New(t, dim, tc.Affine(m.Coords(), 1, shift), m.Weights())
		}
		res := solve(t, barycenter.Problem{
			Measures: []*measure.Measure{at(0), at(2), at(9)},
			Shares:   []float64{1, 3, 0},
			Lambda:   30,
			Eta:      inf,
		}, nil, 1e-4)
		want := m.Mass() * float64(dim) * (0.25*1.5*1.5 + 0.75*0.5*0.5)
		tc.Close(t, "the value", res.Value, want, 1e-4*want)
		tc.Close(t, "the farthest point from its place",
			floats.Distance(res.Measure.Coords(), at(1.5).Coords(), inf), 0, 1e-2)
	}
}

// The block is narrower than two blurs, so a barycenter that is not debiased would have most of its mass outside.
func TestShiftedCopiesOfAnImageStaySharp(t *testing.T) {
	for _, shape := range [][]int{{20, 32}, {8, 8, 32}} {
		block := func(column float64) *measure.Measure {
			return image(t, shape, 1, func(x []float64) float64 {
				if math.Abs(32*x[0]-column) < 2 && math.Abs(32*x[1]-4) < 2 {
					return 1
				}
				return 0
			})
		}
		res := solve(t, barycenter.Problem{
			Measures: []*measure.Measure{block(5), block(25)},
			Shares:   []float64{1, 3},
			Lambda:   200,
			Eta:      inf,
		}, shape, 1e-4)
		want := (0.25*15*15 + 0.75*5*5) / (32 * 32)
		tc.Close(t, "the value", res.Value, want, 1e-4*want)
		tc.Close(t, "the mass that is out of place",
			floats.Distance(res.Measure.Weights(), block(20).Weights(), 1)/2, 0, 0.05)
	}
}

// The deviation s of the barycenter of Gaussians solves Σ shareₖ √(c² + 4s²sₖ²) = √(c² + 4s⁴), for c = 1/(2λ).
func TestGaussians(t *testing.T) {
	const lambda, narrow, wide = 150.0, 0.04, 0.09
	want := narrow
	c := 1 / (2 * lambda)
	for math.Hypot(c, 2*want*want) < (math.Hypot(c, 2*want*narrow)+math.Hypot(c, 2*want*wide))/2 {
		want += 1e-6
	}
	shape := []int{32, 32}
	quantiles := func(mean, deviation float64) *measure.Measure {
		x := make([]float64, 300)
		for i := range x {
			x[i] = mean + deviation*math.Sqrt2*math.Erfinv((2*float64(i)+1)/300-1)
		}
		return tc.New(t, 1, x, nil)
	}
	images := []*measure.Measure{image(t, shape, 1, bell(narrow, 0.4, 0.5)), image(t, shape, 1, bell(wide, 0.5, 0.5))}
	clouds := []*measure.Measure{quantiles(0.4, narrow), quantiles(0.5, wide)}
	for _, res := range []*barycenter.Result{
		solve(t, barycenter.Problem{Measures: images, Lambda: lambda, Eta: inf}, shape, 1e-4),
		solve(t, barycenter.Problem{Measures: clouds, Lambda: lambda, Eta: inf}, nil, 1e-4),
	} {
		mean, deviation := moments(res.Measure, 0)
		tc.Close(t, "the mean", mean, 0.45, 5e-4)
		tc.Close(t, "the deviation", deviation, want, 5e-4)
	}
}

// As the blur vanishes, each quantile of the barycenter is the mean of the measures' quantiles.
func TestQuantilesOnALine(t *testing.T) {
	const n = 40
	even, bent, want := make([]float64, n), make([]float64, n), make([]float64, n)
	for i := range n {
		even[i] = float64(i) / n
		bent[i] = 3 * even[i] * even[i]
		want[i] = 0.25*even[i] + 0.75*bent[i]
	}
	slices.Reverse(bent)
	res := solve(t, barycenter.Problem{
		Measures: []*measure.Measure{tc.New(t, 1, even, nil), tc.New(t, 1, bent, nil)},
		Shares:   []float64{1, 3},
		Lambda:   1e4,
		Eta:      inf,
	}, nil, 1e-4)
	tc.Close(t, "the worst quantile's error",
		floats.Distance(slices.Sorted(slices.Values(res.Measure.Coords())), want, inf), 0, 3e-3)
}

// Between masses a and b at one point, the divergence is (η + 1/(2λ))·(aᵖ − bᵖ)² with p = (1 + λη)/(1 + 2λη).
func TestUnequalMassesAtOnePoint(t *testing.T) {
	const lambda, eta = 100.0, 0.02
	power, shape := (1+lambda*eta)/(1+2*lambda*eta), []int{3, 3}
	dot := func(mass float64) *measure.Measure { return image(t, shape, mass, bell(1e-3, 0.5, 0.5)) }
	for _, shape := range [][]int{shape, nil} {
		res := solve(t, barycenter.Problem{
			Measures: []*measure.Measure{dot(1), dot(9)}, Lambda: lambda, Eta: eta,
		}, shape, 1e-5)
		want := (eta + 1/(2*lambda)) * math.Pow((math.Pow(9, power)-1)/2, 2)
		tc.Close(t, "the value", res.Value, want, 1e-5*want)
		tc.Close(t, "the mass", res.Measure.Mass(), math.Pow((1+math.Pow(9, power))/2, 1/power), 0.02)
	}
}

// No other image may be better by more than the error:
// not the inputs, their mean, or the barycenter with its weights disturbed.
func TestImagesFindTheMinimum(t *testing.T) {
	tc.Each(t, 16, func(t *testing.T, rng *rand.Rand) {
		shape, eta := tc.Pick(rng, []int{9, 14}, []int{1, 30}, []int{4, 5, 6}), tc.Pick(rng, 0.003, 0.1, 1e4, inf)
		p := barycenter.Problem{Lambda: tc.LogUniform(rng, 5, 1000), Eta: eta, Shares: tc.Uniform(rng, 3, 0.1, 1)}
		for range p.Shares {
			mass, spot := 2.0, bell(0.3, tc.Uniform(rng, len(shape), 0, 1)...)
			if eta < inf {
				mass = tc.LogUniform(rng, 0.1, 10)
			}
			p.Measures = append(p.Measures, image(t, shape, mass, func(x []float64) float64 {
				return spot(x) * float64(rng.IntN(3))
			}))
		}
		res := solve(t, p, shape, 1e-3)
		for _, input := range p.Measures {
			for _, step := range []float64{0.02, 0.3} {
				weights := floats.AddScaledTo(make([]float64, input.Len()),
					tc.Affine(res.Measure.Weights(), 1-step, 0), step, input.Weights())
				rival := afresh(t, p, res.Shares, tc.New(t, len(shape), input.Coords(), weights))
				if rival < res.Value-res.Error {
					t.Errorf("%g is below %g ± %g", rival, res.Value, res.Error)
				}
			}
		}
	})
}

// A spot's mass fades on the way to another, and the sweeps must not overshoot in evening the masses out.
func TestImagesNearAndBeyondReach(t *testing.T) {
	shape := []int{16, 16}
	for _, eta := range []float64{0.02, 0.1, 1, 10} {
		spots := []*measure.Measure{
			image(t, shape, 1, bell(0.05, 0.1, 0.2)),
			image(t, shape, 4, bell(0.05, 0.9, 0.7)),
			image(t, shape, 1, bell(0.1, 0.2, 0.9)),
		}
		solve(t, barycenter.Problem{Measures: spots, Lambda: 900, Eta: eta}, shape, 1e-3)
	}
}

// Out of each other's reach, each cloud keeps a part of its mass where it is.
func TestCloudsBeyondReach(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	near := tc.New(t, 2, tc.Coords(rng, "uniform", 2, 60), nil)
	far := tc.New(t, 2, tc.Affine(near.Coords(), 1, 20), nil)
	res := solve(t, barycenter.Problem{Measures: []*measure.Measure{near, far}, Lambda: 20, Eta: 1}, nil, 1e-3)
	mean, deviation := moments(res.Measure, 0)
	tc.Close(t, "the mean", mean, 10.5, 0.5)
	tc.Close(t, "the deviation", deviation, 10, 0.1)
}

func TestOneMeasureIsItsOwnBarycenter(t *testing.T) {
	rng, shape := rand.New(rand.NewPCG(3, 3)), []int{16, 16}
	m := image(t, shape, 3, func([]float64) float64 { return rng.Float64() })
	for _, shape := range [][]int{shape, nil} {
		res := solve(t, barycenter.Problem{Measures: []*measure.Measure{m}, Lambda: 100, Eta: 1}, shape, 1e-3)
		tc.Close(t, "the mass that is out of place",
			floats.Distance(res.Measure.Weights(), m.Weights(), 1), 0, 0.05*m.Mass())
	}
}

func TestLimitsAndCancelling(t *testing.T) {
	grid := []int{12, 12}
	p := barycenter.Problem{
		Measures: []*measure.Measure{image(t, grid, 1, bell(0.1, 0.2, 0.3)), image(t, grid, 2, bell(0.3, 0.7, 0.6))},
		Lambda:   100,
		Eta:      1,
	}
	for _, shape := range [][]int{grid, nil} {
		res, err := find(t.Context(), p, shape, &barycenter.Settings{MaxIter: 1, Tol: 1e-6})
		if !errors.Is(err, barycenter.ErrNotConverged) || res == nil || res.Converged || res.Iterations != 1 {
			t.Fatalf("after one iteration: %+v, %v", res, err)
		}
		tc.Close(t, "a partial value", res.Value, afresh(t, p, res.Shares, res.Measure), 1e-5*res.Value)

		ctx, cancel := context.WithCancel(t.Context())
		res, err = find(ctx, p, shape, &barycenter.Settings{Progress: func(barycenter.Progress) { cancel() }})
		if res != nil || !errors.Is(err, context.Canceled) {
			t.Errorf("cancelled: %+v, %v", res, err)
		}
		cancel()
		_, err = find(t.Context(), p, shape, &barycenter.Settings{MaxMemory: 10_000})
		if !errors.Is(err, fastsum.ErrMemory) {
			t.Errorf("without memory: %v", err)
		}
	}
}

func TestBadProblems(t *testing.T) {
	shape := []int{2, 3}
	a, heavy := image(t, shape, 1, bell(1, 0, 0)), image(t, shape, 2, bell(1, 0, 0))
	for name, spoil := range map[string]func(*barycenter.Problem){
		"no measures":     func(p *barycenter.Problem) { p.Measures = nil },
		"a nil measure":   func(p *barycenter.Problem) { p.Measures[0] = nil },
		"two dimensions":  func(p *barycenter.Problem) { p.Measures[1] = tc.New(t, 1, []float64{0}, nil) },
		"unequal masses":  func(p *barycenter.Problem) { p.Measures[1], p.Eta = heavy, inf },
		"too few shares":  func(p *barycenter.Problem) { p.Shares = []float64{1} },
		"no share":        func(p *barycenter.Problem) { p.Shares = []float64{0, 0} },
		"a share below 0": func(p *barycenter.Problem) { p.Shares = []float64{2, -1} },
		"no eta":          func(p *barycenter.Problem) { p.Eta = 0 },
		"no blur":         func(p *barycenter.Problem) { p.Lambda = inf },
	} {
		for _, shape := range [][]int{shape, nil} {
			p := barycenter.Problem{Measures: []*measure.Measure{a, a}, Lambda: 1, Eta: 1}
			spoil(&p)
			if res, err := find(t.Context(), p, shape, nil); res != nil || err == nil {
				t.Errorf("%s was accepted for the shape %v", name, shape)
			}
		}
	}
	for _, wrong := range [][]int{{3, 2}, {6}, {2, 2}, {-2, -3}} {
		_, err := find(t.Context(), barycenter.Problem{Measures: []*measure.Measure{a}, Lambda: 1, Eta: 1}, wrong, nil)
		if err == nil {
			t.Errorf("the shape %v was accepted", wrong)
		}
	}
}
