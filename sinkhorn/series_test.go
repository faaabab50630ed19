package sinkhorn

import (
	"math"
	"math/rand/v2"
	"testing"

	tc "github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/measure"
)

// Each answer of a series must be that of a solve of its own, whatever changes from one problem to the next.
func TestSeriesAgreesWithSingleSolves(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	draw := func(n int, shift float64) *measure.Measure {
		coords := make([]float64, 2*n)
		for i := range coords {
			coords[i] = rng.Float64() + shift
		}
		m, err := measure.New(2, coords, nil)
		tc.Must(t, err)
		return m
	}
	fixed, other := draw(200, 0), draw(90, 0.1)
	var series Series
	for step, p := range []Problem{
		{Mu: draw(150, 0.3), Nu: fixed, R: 2, Lambda: 50, Eta1: 1, Eta2: 1},
		{Mu: draw(300, 0.2), Nu: fixed, R: 2, Lambda: 50, Eta1: 1, Eta2: 1},
		{Mu: draw(150, 0.2), Nu: fixed, R: 2, Lambda: 20, Eta1: 1, Eta2: 1},
		{Mu: fixed, Nu: fixed, R: 2, Lambda: 20, Eta1: 1, Eta2: 1},
		{Mu: draw(150, 0.2), Nu: other, R: 2, Lambda: 20, Eta1: 1, Eta2: 1},
		{Mu: draw(150, 0.2), Nu: other, R: 1, Lambda: 20, Eta1: math.Inf(1), Eta2: math.Inf(1)},
	} {
		want, err := Divergence(t.Context(), p, nil)
		tc.Must(t, err)
		got, err := series.Divergence(t.Context(), p, nil)
		tc.Must(t, err)
		if math.Abs(got.Value-want.Value) > got.Error+want.Error {
			t.Errorf("step %d: the divergence is %g, and %g alone", step, got.Value, want.Value)
		}
		again, err := series.Solve(t.Context(), p, nil)
		tc.Must(t, err)
		if math.Abs(again.Value-want.Cross.Value) > again.Error+want.Cross.Error {
			t.Errorf("step %d: the value is %g, and %g alone", step, again.Value, want.Cross.Value)
		}
		if again.Iterations > 3 {
			t.Errorf("step %d: the same problem again took %d sweeps", step, again.Iterations)
		}
	}
}

func TestASmoothPathTakesFewerSweepsThanItsLastPotential(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 3))
	start := tc.Uniform(rng, 2*400, 0, 1)
	p := Problem{Nu: tc.New(t, 2, tc.Uniform(rng, 2*400, 0, 1), nil), R: 2, Lambda: 200, Eta1: 0.1, Eta2: 0.1}
	var series Series
	var last *DivergenceResult
	for step := range 8 {
		p.Mu = tc.New(t, 2, tc.Affine(start, 1+0.004*float64(step), 0), nil)
		got, err := series.Divergence(t.Context(), p, nil)
		tc.Must(t, err)
		if step == 7 {
			want, err := Divergence(t.Context(), p, &Settings{Gamma: last.Cross.Gamma})
			tc.Must(t, err)
			tc.Close(t, "the divergence", got.Value, want.Value, got.Error+want.Error)
			if 2*got.Cross.Iterations > want.Cross.Iterations || got.selves[0].sweeps >= want.selves[0].sweeps {
				t.Errorf("the forecast took %d and %d sweeps, and the last potential %d and %d",
					got.Cross.Iterations, got.selves[0].sweeps, want.Cross.Iterations, want.selves[0].sweeps)
			}
		}
		last = got
	}
}
