package sinkhorn_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/fastsum"
	tc "github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/sinkhorn"
)

// sharpProblem has two clouds of about n points and equal masses, and a blur of a few point spacings.
func sharpProblem(t *testing.T, rng *rand.Rand, shape string, dim, n int, r float64) sinkhorn.Problem {
	blur := tc.LogUniform(rng, 0.5, 2) * math.Pow(float64(n), -1/float64(dim))
	p := sinkhorn.Problem{
		R:      r,
		Lambda: math.Pow(blur, -r),
		Eta1:   tc.Pick(rng, inf, inf, 10, 0.3),
		Eta2:   tc.Pick(rng, inf, inf, 10, 0.3),
	}
	p.Mu = tc.Random(t, rng, shape, dim, n).Normalized()
	p.Nu = moved(t, tc.Random(t, rng, shape, dim, n), tc.Pick(rng, 1, 0.7), tc.Pick(rng, 0, 0.1, 0.4)).Normalized()
	return p
}

// torn moves the two halves of a cloud apart, so that neighbours in the other must part.
func torn(t *testing.T, m *measure.Measure) *measure.Measure {
	coords := slices.Clone(m.Coords())
	for k := 0; k < len(coords); k += m.Dim() {
		coords[k] += math.Copysign(0.4, coords[k]-0.5)
	}
	return tc.New(t, m.Dim(), coords, m.Weights())
}

// lastSweeps solves, and counts the sweeps at the problem's own λ.
func lastSweeps(t *testing.T, p sinkhorn.Problem, s sinkhorn.Settings) (res *sinkhorn.Result, sweeps int) {
	t.Helper()
	s.Progress = func(at sinkhorn.Progress) {
		if at.Lambda == p.Lambda {
			sweeps++
		}
	}
	res = solve(t, p, &s)
	checkDensely(t, p, res, s.Tol)
	return res, sweeps
}

// eachReaching is tc.Each for a test that reports whether it took the path that it is for. Half of the seeds must.
func eachReaching(t *testing.T, count int, test func(t *testing.T, rng *rand.Rand) bool) {
	var drawn, reached int
	tc.Each(t, count, func(t *testing.T, rng *rand.Rand) {
		drawn++
		if test(t, rng) {
			reached++
		}
	})
	t.Logf("reached by %d of %d", reached, drawn)
	if drawn >= count && 2*reached < drawn {
		t.Errorf("only %d of %d problems took the path", reached, drawn)
	}
}

func anyTol(rng *rand.Rand) float64 { return tc.Pick(rng, 1e-3, 1e-6, 1e-6, 1e-9) }

// Without Newton's steps news travels one blur a sweep, so few sweeps show that they were taken.
func TestSharpProblemsTakeFewSweeps(t *testing.T) {
	for name, draw := range map[string]func(t *testing.T, rng *rand.Rand) sinkhorn.Problem{
		"r = 2": func(t *testing.T, rng *rand.Rand) sinkhorn.Problem {
			return sharpProblem(t, rng, "uniform", 2, 500, 2)
		},
		"r = 1": func(t *testing.T, rng *rand.Rand) sinkhorn.Problem {
			p := sharpProblem(t, rng, "uniform", 2, 400, 1)
			p.Lambda *= 10
			return p
		},
		"cells": func(t *testing.T, rng *rand.Rand) sinkhorn.Problem {
			p := sharpProblem(t, rng, "uniform", 1, 500, 2)
			p.Lambda /= 30
			return p
		},
		"torn": func(t *testing.T, rng *rand.Rand) sinkhorn.Problem {
			p := sharpProblem(t, rng, "uniform", tc.Pick(rng, 1, 2), 500, 2)
			p.Lambda, p.Nu = min(p.Lambda, 3000), torn(t, p.Nu)
			return p
		},
	} {
		t.Run(name, func(t *testing.T) {
			eachReaching(t, 6, func(t *testing.T, rng *rand.Rand) bool {
				_, sweeps := lastSweeps(t, draw(t, rng), sinkhorn.Settings{Tol: tc.Pick(rng, 1e-6, 1e-8)})
				return sweeps <= 20
			})
		})
	}
}

func TestAwkwardSharpProblemsHoldDensely(t *testing.T) {
	tc.Each(t, 16, func(t *testing.T, rng *rand.Rand) {
		p := sharpProblem(t, rng, tc.Pick(rng, tc.Shapes...), tc.Pick(rng, 1, 2, 2, 3, 5),
			tc.Pick(rng, 60, 350, 450), tc.Pick(rng, 1, 1.5, 2, 2))
		p.Lambda *= tc.LogUniform(rng, 0.1, 10)
		if rng.IntN(3) == 0 {
			p.Nu = torn(t, p.Nu)
		}
		p.Lambda = min(p.Lambda, 1e5)
		lastSweeps(t, p, sinkhorn.Settings{Tol: anyTol(rng), Threads: 1 + rng.IntN(3)})
	})
}

func TestEachSharpSumHoldsDensely(t *testing.T) {
	for _, c := range []struct {
		method     fastsum.Method
		shape      string
		dim, n     int
		r, sharpen float64
	}{
		{"tree", "uniform", 2, 600, 2, 4},
		{"tree", "uniform", 2, 600, 1, 8},
		{"split", "uniform", 1, 1400, 2, 4e-4},
		{"grid", "lattice", 2, 576, 2, 2},
		{"scan", "uniform", 1, 500, 1, 1},
	} {
		t.Run(string(c.method), func(t *testing.T) {
			eachReaching(t, 2, func(t *testing.T, rng *rand.Rand) bool {
				p := sharpProblem(t, rng, c.shape, c.dim, c.n, c.r)
				p.Lambda *= c.sharpen
				if c.method == "split" { // rows that span hundreds of nats
					p.Nu, p.Eta1, p.Eta2 = torn(t, p.Nu), inf, inf
				}
				res, _ := lastSweeps(t, p, sinkhorn.Settings{Tol: anyTol(rng)})
				return res.Params.Method == c.method
			})
		})
	}
}

func TestWarmStartsPayAndStaleOnesCostLittle(t *testing.T) {
	eachReaching(t, 6, func(t *testing.T, rng *rand.Rand) bool {
		p, s := sharpProblem(t, rng, "uniform", 2, 400, tc.Pick(rng, 1.0, 2, 2)), sinkhorn.Settings{Tol: 1e-6}
		p.Lambda *= 4
		s.Gamma = solve(t, p, &s).Gamma
		p.Mu = moved(t, p.Mu, 1, 0.02*math.Pow(p.Lambda, -1/p.R))
		cold := solve(t, p, nil)
		warm, sweeps := lastSweeps(t, p, s)

		s.Gamma = tc.Uniform(rng, p.Nu.Len(), -1, 1)
		stale, _ := lastSweeps(t, p, s)
		if stale.Iterations > 2*cold.Iterations+10 {
			t.Errorf("a stale start took %d sweeps, and none %d", stale.Iterations, cold.Iterations)
		}
		return sweeps == warm.Iterations && warm.Iterations < cold.Iterations
	})
}

func TestAWarmStartFromTheSolutionTakesNoStep(t *testing.T) {
	tc.Each(t, 4, func(t *testing.T, rng *rand.Rand) {
		p := sharpProblem(t, rng, "uniform", 2, 500, tc.Pick(rng, 1.0, 2))
		gamma := solve(t, p, &sinkhorn.Settings{Tol: 1e-8}).Gamma
		if res, _ := lastSweeps(t, p, sinkhorn.Settings{Tol: 1e-6, Gamma: gamma}); res.Iterations > 2 {
			t.Errorf("it took %d sweeps", res.Iterations)
		}
	})
}

func TestALooseToleranceSavesSweeps(t *testing.T) {
	eachReaching(t, 6, func(t *testing.T, rng *rand.Rand) bool {
		p := sharpProblem(t, rng, "uniform", tc.Pick(rng, 2, 3), 400, tc.Pick(rng, 1.0, 2))
		res, _ := lastSweeps(t, p, sinkhorn.Settings{Tol: tc.Pick(rng, 1e-2, 1e-3)})
		return res.Params.Tol > 1e-5 && res.Iterations < solve(t, p, nil).Iterations
	})
}

func TestSharpSelfTermsHoldDensely(t *testing.T) {
	tc.Each(t, 6, func(t *testing.T, rng *rand.Rand) {
		p := sharpProblem(t, rng, tc.Pick(rng, tc.Shapes[:5]...), tc.Pick(rng, 2, 3), 350, tc.Pick(rng, 1.0, 2))
		tol := anyTol(rng)
		p.Eta2 = p.Eta1
		d, err := sinkhorn.Divergence(t.Context(), p, &sinkhorn.Settings{Tol: tol})
		tc.Must(t, err)
		checkDensely(t, p, d.Cross, tol)
		want := d.Cross.Value - selfValue(p, p.Mu)/2 - selfValue(p, p.Nu)/2
		tc.Close(t, "the divergence", d.Value, want, d.Error+1e-12*d.Cross.Value)
		tc.Close(t, "its error", d.Error, 0, tol*want+1e-11/p.Lambda)
	})
}

// selfValue solves a measure against itself by averaged plain steps, which at least halve the error each time.
func selfValue(p sinkhorn.Problem, m *measure.Measure) float64 {
	p.Mu, p.Nu = m, m
	d, gamma := newDense(p), make([]float64, m.Len())
	for range 25 {
		floats.AddScaled(gamma, -1/(1/p.Eta1+p.Lambda), d.sums(0, gamma))
		floats.Scale(0.5, gamma)
	}
	return d.figures(gamma, gamma).value
}

func TestAKinkWhoseBlurHoldsManyPointsHoldsDensely(t *testing.T) {
	eachReaching(t, 2, func(t *testing.T, rng *rand.Rand) bool {
		p := sharpProblem(t, rng, "uniform", 2, 2000, 1)
		// The rows span too many nats for a Fourier sum.
		p.Lambda, p.Nu, p.Eta1, p.Eta2 = tc.LogUniform(rng, 22, 28), torn(t, p.Nu), inf, inf
		res, _ := lastSweeps(t, p, sinkhorn.Settings{Tol: tc.Pick(rng, 1e-5, 1e-6)})
		return res.Params.Method == fastsum.Series
	})
}
