package wasserstein

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/massdist/massdist/measure"
)

// tied draws n points from so many levels, and returns them also as a histogram.
func tied(seed uint64, n, levels int) (sample, histogram *measure.Measure) {
	rng := rand.New(rand.NewPCG(seed, 6))
	places, totals := make([]float64, levels), make([]float64, levels)
	for k := range places {
		places[k] = float64(k) / float64(levels)
	}
	coords, weights := make([]float64, n), make([]float64, n)
	for i := range coords {
		k := rng.IntN(levels)
		coords[i] = places[k]
		weights[i] = float64(1+rng.IntN(3)) / 0x1p16
		totals[k] += weights[i]
	}
	return points(1, coords, weights...), points(1, places, totals...)
}

// Tied points have the value of their histogram, and take no more steps.
func TestTiesOnALine(t *testing.T) {
	for _, levels := range []int{40, shortLine + 1000} {
		mu, muHistogram := tied(1, 30_000, levels)
		nu, nuHistogram := tied(2, 25_000, levels)
		for _, r := range []float64{1, 2} {
			want := must(Unbalanced(t.Context(), muHistogram, nuHistogram, r, 0.01, 0.02, nil))
			res := must(Unbalanced(t.Context(), mu, nu, r, 0.01, 0.02, nil))
			near(t, "value", res.Value, want.Value, 1e-9*want.Value)
			transport, _ := sums(t, mu, nu, r, res.Plan)
			near(t, "transport", transport, want.Transport, 1e-6*want.Value)
			if res.Iterations > want.Iterations {
				t.Errorf("%d levels, r = %g: %d iterations, want %d", levels, r, res.Iterations, want.Iterations)
			}
		}
	}
}

func TestLipschitzDual(t *testing.T) {
	muGrid, _ := tied(1, 400, 150)
	nuGrid, _ := tied(2, 300, 150)
	for _, sides := range [][2]*measure.Measure{
		{box(1, 400, 1), box(2, 400, 1)}, {box(3, 30, 1), moved(box(4, 400, 1), 0.5)}, {muGrid, nuGrid},
	} {
		mu, nu := sides[0], sides[1]
		for _, eta := range [][2]float64{{1, 1}, {0.02, 0.05}, {1e3, 1e3}, {inf, 1}, {0.3, inf}} {
			res := must(must(newProblem(t.Context(), mu, nu, 1, eta, nil)).byLipschitzDual(t.Context()))
			checkUnbalanced(t, mu, nu, 1, eta, res)
			near(t, fmt.Sprint("lower bound at eta ", eta), res.Lower, res.Upper, 1e-6*res.Upper)
		}
	}
}

// embedded lays a measure on a line along origin + t·direction, with noise of some width on each axis.
func embedded(m *measure.Measure, origin float64, direction []float64, noise float64) *measure.Measure {
	rng := rand.New(rand.NewPCG(uint64(m.Len()), 7))
	var coords []float64
	for _, t := range m.Coords() {
		for _, u := range direction {
			coords = append(coords, origin+t*u+noise*rng.Float64())
		}
	}
	return points(len(direction), coords, m.Weights()...)
}

// Each result is checked against all pairs. Points off the line must be left to the pivots.
func TestCollinear(t *testing.T) {
	for _, c := range []struct {
		name          string
		origin, noise float64
		direction     []float64
		method        string
	}{
		{"diagonal", 0, 0, []float64{1, 1}, "sort"},
		{"along an axis", 3, 0, []float64{0, 1, 0}, "sort"},
		{"slanted", 1, 0, []float64{0.3, -0.7, 0.2, math.Pi, 0.1}, "sort"},
		{"far from the origin", 1e5, 0, []float64{0.3, 0.7}, "sort"},
		{"nearly on a line", 0, 3e-6, []float64{0.3, 0.7}, "simplex"},
		{"on a band", 0, 1e-2, []float64{0.3, 0.7}, "simplex"},
	} {
		t.Run(c.name, func(t *testing.T) {
			mu := embedded(box(1, 400, 1).Normalized(), c.origin, c.direction, c.noise)
			nu := embedded(box(2, 350, 1).Normalized(), c.origin, c.direction, c.noise)
			res := must(Solve(t.Context(), mu, nu, 1, nil))
			checkBalanced(t, mu, nu, 1, res)
			if res.Method != c.method {
				t.Errorf("method %q, want %q", res.Method, c.method)
			}
			for _, eta := range [][2]float64{{1, 1}, {0.01, inf}} {
				soft := must(Unbalanced(t.Context(), mu, nu, 1, eta[0], eta[1], &Settings{Tol: 1e-11}))
				checkUnbalanced(t, mu, nu, 1, eta, soft)
				near(t, "lower bound", soft.Lower, soft.Upper, 1e-11*soft.Value)
				p := must(newProblem(t.Context(), mu, nu, 1, eta, nil))
				if must(p.unbalancedByProjection(t.Context())) == nil && c.method == "sort" {
					t.Errorf("eta %v: the projection is not accepted", eta)
				}
			}
		})
	}
}
