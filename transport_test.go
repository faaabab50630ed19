package massdist_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist"
	tc "github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/notice"
)

func clouds(t *testing.T, seed uint64, n, m int) (a, b *measure.Measure) {
	rng := rand.New(rand.NewPCG(seed, 1))
	a = tc.New(t, 2, tc.Uniform(rng, 2*n, 0, 1), tc.Uniform(rng, n, 0.5, 1.5)).Normalized()
	b = tc.New(t, 2, tc.Uniform(rng, 2*m, 0.2, 1.2), tc.Uniform(rng, m, 0.5, 1.5)).Normalized()
	return a, b
}

func solved(t *testing.T, a, b *measure.Measure, p massdist.Problem) *massdist.Result {
	t.Helper()
	res, err := massdist.Transport(t.Context(), a, b, p, &massdist.Settings{Tol: 1e-9})
	tc.Must(t, err)
	t.Cleanup(res.Close)
	return res
}

// kinds has a problem for each solver.
var kinds = map[string]massdist.Problem{
	"defaults":       {},
	"lengths":        {Blur: 0.3, Reach: 0.8, R: 1},
	"balanced":       {Blur: 0.3, Balanced: true, Debias: true},
	"one-sided":      {Lambda: 30, Eta: 0.5, Eta1: math.Inf(1)},
	"exact":          {Exact: true, Reach: 0.7, Debias: true},
	"exact balanced": {Exact: true, Balanced: true},
	"no mass":        {Blur: 0.3, Eta: 2, NoMassB: true, Debias: true},
}

// dense lists the plan's entries.
func dense(t *testing.T, plan *massdist.Plan) [][]float64 {
	rows, columns := plan.Dims()
	entries := slices.Collect(slices.Chunk(make([]float64, rows*columns), columns))
	tc.Must(t, plan.Entries(t.Context(), 1e-300, func(i, j int, mass float64) error {
		entries[i][j] += mass
		return nil
	}))
	return entries
}

func kl(p, q float64) float64 {
	if p == 0 {
		return q
	}
	return p*math.Log(p/q) - p + q
}

// objective is the problem's formula, term by term.
func objective(a, b *measure.Measure, p massdist.Problem, plan [][]float64) (value float64) {
	mu, nu := a.Weights(), b.Weights()
	if p.NoMassB {
		nu = make([]float64, b.Len())
	}
	received := make([]float64, b.Len())
	for i, row := range plan {
		for j, mass := range row {
			value += mass*math.Pow(tc.Distance(a.Point(i), b.Point(j)), p.R) + kl(mass, mu[i]*nu[j])/p.Lambda
			received[j] += mass
		}
		if !math.IsInf(p.Eta1, 1) {
			value += p.Eta1 * kl(floats.Sum(row), mu[i])
		}
	}
	for j, mass := range received {
		if !math.IsInf(p.Eta2, 1) {
			value += p.Eta2 * kl(mass, nu[j])
		}
	}
	return value
}

func TestEveryKindOfPlanHasItsValueAndTheSameMethods(t *testing.T) {
	a, b := clouds(t, 1, 30, 20)
	rng := rand.New(rand.NewPCG(2, 2))
	for name, p := range kinds {
		t.Run(name, func(t *testing.T) {
			res := solved(t, a, b, p)
			entries := dense(t, res.Plan)
			tc.Close(t, "value", res.Value, objective(a, b, res.Problem, entries), 1e-7)
			if !res.Converged || res.Value < res.Lower || res.Value > res.Upper {
				t.Errorf("%g is not within %g and %g, or has not converged", res.Value, res.Lower, res.Upper)
			}
			res.Close() // after which all must still work

			vectors := [][]float64{tc.Uniform(rng, b.Len(), -1, 1), tc.Uniform(rng, b.Len(), 5, 6)}
			products, err := res.Plan.Apply(t.Context(), vectors...)
			tc.Must(t, err)
			destinations, err := res.Plan.Map(t.Context())
			tc.Must(t, err)
			transposed := dense(t, res.Plan.Transpose())
			for i, row := range entries {
				sent := floats.Sum(row)
				tc.Close(t, "marginal", res.A.Marginal[i], sent, 1e-8)
				for k, v := range vectors {
					tc.Close(t, "product", products[k][i], floats.Dot(row, v), 1e-8)
				}
				want := a.Point(i)[0]
				for j, mass := range row {
					tc.Close(t, "transposed entry", transposed[j][i], mass, 1e-14)
					density := math.Exp(res.Plan.LogDensity(i, j))
					tc.Close(t, "density", a.Weights()[i]*b.Weights()[j]*density, mass, 1e-14)
					if mass > 0 {
						want += mass / sent * (b.Point(j)[0] - a.Point(i)[0])
					}
				}
				tc.Close(t, "map", destinations[2*i], want, 1e-7)
			}
			if _, err := res.Plan.Apply(t.Context(), vectors[0][1:]); err == nil {
				t.Error("a short vector passed")
			}
			vectors[1][3] = math.NaN()
			if _, err := res.Plan.Apply(t.Context(), vectors...); err == nil {
				t.Error("a NaN passed")
			}
		})
	}
}

func TestGradientsMatchDifferences(t *testing.T) {
	a, b := clouds(t, 3, 12, 9)
	const step = 1e-5
	nudged := func(dx, dw float64) *measure.Measure {
		coords, weights := slices.Clone(a.Coords()), slices.Clone(a.Weights())
		coords[4] += dx
		weights[2] += dw
		weights[5] -= dw // which keeps a balanced problem's masses equal
		return tc.New(t, 2, coords, weights)
	}
	for name, p := range kinds {
		t.Run(name, func(t *testing.T) {
			res := solved(t, a, b, p)
			check := func(what string, g measure.Gradient, value func(*massdist.Result) float64) {
				slope := func(dx, dw float64) float64 {
					ahead := solved(t, nudged(dx, dw), b, res.Problem)
					behind := solved(t, nudged(-dx, -dw), b, res.Problem)
					return (value(ahead) - value(behind)) / (2 * step)
				}
				tc.Close(t, what+" in a coordinate", g.Coords[4], slope(step, 0), 1e-4)
				tc.Close(t, what+" in the weights", g.Weights[2]-g.Weights[5], slope(0, step), 1e-4)
			}
			g, _, err := res.Gradients(t.Context())
			tc.Must(t, err)
			check("value", g, func(r *massdist.Result) float64 { return r.Value })
			g, _, err = res.DivergenceGradients(t.Context())
			if (err == nil) != p.Debias {
				t.Fatalf("the divergence's gradients gave %v", err)
			}
			if p.Debias {
				check("divergence", g, func(r *massdist.Result) float64 { return r.Divergence })
			}
		})
	}
}

func TestZeroFieldsTakeTheDefaults(t *testing.T) {
	// The box of the points with weight has the side 2, and that of all points 4.
	a, b := tc.New(t, 1, []float64{0, 1, 4}, []float64{1, 1, 0}), tc.New(t, 1, []float64{2}, []float64{2})
	inf := math.Inf(1)
	for p, want := range map[massdist.Problem][4]float64{
		{}:                            {2, 5, 4, 4},
		{R: 1}:                        {1, 10, 2, 2},
		{Images: true}:                {2, 1.25, 16, 16},
		{Blur: 0.5, Reach: 3}:         {2, 4, 9, 9},
		{Reach: 3, Eta2: 7}:           {2, 5, 9, 7},
		{Eta1: 7}:                     {2, 5, 7, 4},
		{Exact: true, Balanced: true}: {2, inf, inf, inf},
	} {
		got := solved(t, a, b, p).Problem
		if [4]float64{got.R, got.Lambda, got.Eta1, got.Eta2} != want {
			t.Errorf("%+v became %+v, want %v", p, got, want)
		}
		if again, _, err := got.WithDefaults(t.Context(), b); again != got || err != nil {
			t.Errorf("%+v changed to %+v: %v", got, again, err)
		}
	}
}

func TestBadProblemsNameTheirFields(t *testing.T) {
	a, b := clouds(t, 4, 3, 3)
	for cure, p := range map[string]massdist.Problem{
		"Problem.R":        {R: 0.5},
		"Problem.Blur":     {Blur: math.NaN()},
		"Problem.Lambda":   {Blur: 1, Lambda: 1},
		"Problem.Eta":      {Reach: 1, Eta: 1},
		"Problem.Eta2":     {Eta2: -1},
		"Problem.Exact":    {Exact: true, Blur: 1},
		"Problem.Balanced": {Balanced: true, Eta1: 1},
		"Problem.Debias":   {Debias: true, Eta1: 100},
	} {
		res, err := massdist.Transport(t.Context(), a, b, p, nil)
		n, ok := errors.AsType[*notice.Notice](err)
		if res != nil || !ok || n.Code != "bad-problem" || !slices.Contains(n.Cures(), notice.Setting{Name: cure}) {
			t.Errorf("%+v gave %v, want the cure %s", p, err, cure)
		}
	}
	for _, s := range []massdist.Settings{{Tol: 2}, {Threads: -1}, {MaxIter: -1}, {Slices: 8}, {Method: "magic"}} {
		for name, p := range kinds {
			if _, err := massdist.Transport(t.Context(), a, b, p, &s); err == nil {
				t.Errorf("%s: %+v passed", name, s)
			}
		}
	}
}

func TestNilHasNoMass(t *testing.T) {
	a := tc.New(t, 1, []float64{0, 1}, []float64{1, 2})
	res := solved(t, nil, a, massdist.Problem{Eta: 5})
	if rows, columns := res.Plan.Dims(); res.Value != 15 || res.Summary.Created != 3 || rows != 0 || columns != 2 {
		t.Errorf("got %+v", res)
	}
	if res := solved(t, nil, nil, massdist.Problem{Debias: true}); res.Value != 0 || res.Divergence != 0 {
		t.Errorf("got %+v", res)
	}
	if _, err := massdist.Transport(t.Context(), a, nil, massdist.Problem{Balanced: true}, nil); err == nil {
		t.Error("all the mass moved to nowhere")
	}
}

func TestWarningsReachGoCallers(t *testing.T) {
	line := tc.Uniform(rand.New(rand.NewPCG(5, 5)), 200, 0, 1)
	a := tc.New(t, 1, line, nil)
	heavy := tc.New(t, 1, line, slices.Repeat([]float64{1e6}, len(line)))
	for code, res := range map[string]*massdist.Result{
		"":              solved(t, a, a, massdist.Problem{}),
		"outliers":      solved(t, a, tc.New(t, 1, append(slices.Clone(line), 1e4), nil), massdist.Problem{}),
		"short-reach":   solved(t, a, tc.New(t, 1, tc.Affine(line, 1, 5), nil), massdist.Problem{Reach: 1}),
		"ignored":       solved(t, a, a, massdist.Problem{Eta: 3, Eta1: 1, Eta2: 2}),
		"lopsided-mass": solved(t, a, heavy, massdist.Problem{}),
		"unit-of-mass":  solved(t, heavy, heavy, massdist.Problem{}),
	} {
		var codes string
		for _, warning := range res.Warnings {
			codes += warning.Code
			if len(warning.Cures()) == 0 {
				t.Errorf("%v has no cure", warning)
			}
		}
		if codes != code {
			t.Errorf("want the warning %q, and got %v", code, res.Warnings)
		}
	}
}

func TestPartialResultComesWithItsError(t *testing.T) {
	a, b := clouds(t, 6, 50, 40)
	var steps []massdist.Progress
	settings := &massdist.Settings{MaxIter: 2, Progress: func(p massdist.Progress) { steps = append(steps, p) }}
	res, err := massdist.Transport(t.Context(), a, b, massdist.Problem{Blur: 0.05}, settings)
	if !errors.Is(err, massdist.ErrNotConverged) || res == nil || res.Converged {
		t.Fatalf("got %v", err)
	}
	if len(steps) == 0 || steps[len(steps)-1].Done != res.Iterations {
		t.Errorf("%d iterations were reported as %v", res.Iterations, steps)
	}
	_, err = massdist.Transport(t.Context(), a, b, massdist.Problem{}, &massdist.Settings{MaxMemory: 100})
	if !errors.Is(err, massdist.ErrMemory) {
		t.Errorf("a budget of 100 bytes gave %v", err)
	}
}

func TestSeriesAndPreparedCloudsAgreeWithTransport(t *testing.T) {
	first, b := clouds(t, 7, 40, 30)
	second, _ := clouds(t, 8, 25, 1)
	settings := &massdist.Settings{Tol: 1e-9}
	for name, p := range kinds {
		t.Run(name, func(t *testing.T) {
			fixed := solved(t, first, b, p).Problem // a series keeps the defaults of its first solve
			series := massdist.NewSeries(b, p, settings)
			preparedB, err := massdist.Prepare(t.Context(), b, fixed, settings)
			tc.Must(t, err)
			for _, a := range []*measure.Measure{first, second} {
				inSeries, err := series.Transport(t.Context(), a)
				tc.Must(t, err)
				preparedA, err := massdist.Prepare(t.Context(), a, fixed, settings)
				tc.Must(t, err)
				prepared, err := preparedA.Transport(t.Context(), preparedB, settings)
				tc.Must(t, err)
				want := solved(t, a, b, fixed)
				for _, got := range []*massdist.Result{inSeries, prepared} {
					tc.Close(t, "value", got.Value, want.Value, 1e-8)
					tc.Close(t, "divergence", got.Divergence, want.Divergence, 1e-8)
				}
			}
			other, err := massdist.Prepare(t.Context(), first, massdist.Problem{R: 3}, nil)
			tc.Must(t, err)
			if _, err := other.Transport(t.Context(), preparedB, nil); err == nil {
				t.Error("clouds of two problems were compared")
			}
		})
	}
}
