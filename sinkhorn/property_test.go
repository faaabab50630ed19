package sinkhorn_test

import (
	"fmt"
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

var inf = math.Inf(1)

func randomProblem(t *testing.T, rng *rand.Rand, sizes ...int) sinkhorn.Problem {
	dim := tc.Pick(rng, 1, 2, 2, 3, 5)
	eta := func() float64 { return tc.Pick(rng, inf, tc.LogUniform(rng, 1e-3, 1e3), tc.LogUniform(rng, 0.1, 10)) }
	p := sinkhorn.Problem{
		R:      tc.Pick(rng, 1, 1, 1.5, 2, 2, 2, 3),
		Lambda: tc.LogUniform(rng, 1e-3, 1e6),
		Eta1:   eta(),
		Eta2:   eta(),
	}
	cloud := func(size, shift float64) *measure.Measure {
		n, shape := tc.Pick(rng, sizes...), tc.Pick(rng, tc.Shapes[:5]...)
		coords := tc.Affine(tc.Coords(rng, shape, dim, n), size, shift)
		if rng.IntN(6) == 0 {
			coords[0] += 20 // an outlier
		}
		weights := tc.Uniform(rng, n, 0, 1)
		mass := tc.Pick(rng, 1, 1, float64(n), tc.LogUniform(rng, 1e-100, 1e100))
		if math.IsInf(min(p.Eta1, p.Eta2), 1) && p.Mu != nil {
			mass = p.Mu.Mass()
		}
		return tc.New(t, dim, coords, tc.Affine(weights, mass/floats.Sum(weights), 0))
	}
	p.Mu = cloud(1, 0)
	p.Nu = cloud(tc.Pick(rng, 1, 1, 0.5), tc.Pick(rng, 0, 0, 0.3, 3))
	return p
}

func describe(p sinkhorn.Problem) string {
	return fmt.Sprintf("%d by %d in %d-D, masses %.3g and %.3g, r = %g, λ = %.3g, η = %.3g and %.3g",
		p.Mu.Len(), p.Nu.Len(), p.Mu.Dim(), p.Mu.Mass(), p.Nu.Mass(), p.R, p.Lambda, p.Eta1, p.Eta2)
}

func solve(t testing.TB, p sinkhorn.Problem, s *sinkhorn.Settings) *sinkhorn.Result {
	t.Helper()
	res, err := sinkhorn.Solve(t.Context(), p, s)
	if err != nil {
		t.Fatalf("%s: %v", describe(p), err)
	}
	return res
}

// checkDensely recomputes a result from its potentials.
func checkDensely(t *testing.T, p sinkhorn.Problem, res *sinkhorn.Result, tol float64) {
	t.Helper()
	t.Log(describe(p), res.Iterations, "iterations by", res.Params.Method)
	f := newDense(p).figures(res.Beta, res.Gamma)
	// The potentials are doubles, and λ multiplies their rounding.
	noise := 4e-15 * (100 + p.Lambda*(floats.Norm(res.Beta, inf)+floats.Norm(res.Gamma, inf)))
	mass := math.Exp(f.logMass)
	tc.Close(t, "the dense residual", f.residual, 0, tol+noise)
	tc.Close(t, "the residual", res.Residual, f.residual, tol/2+noise)
	tc.Close(t, "the mass", res.Mass, mass, (tol+noise)*mass+1e-300)
	tc.Close(t, "the transport", res.Transport, f.transport*mass,
		(10*tol+noise)*(f.transport+min(1/p.Lambda, 1))*mass+1e-300)
	rounding := noise * (mass/p.Lambda + math.Abs(f.value))
	tc.Close(t, "the value", res.Value, f.value, res.Error+rounding)
	tc.Close(t, "the value's error", res.Error, 0, tol*math.Abs(f.value)+rounding+2e-12*mass/p.Lambda)
	// An exact marginal on the smaller side holds only within the residual, and then there is no gap.
	if finite := min(p.Eta1, p.Eta2); !math.IsInf(finite, 1) && (res.Gap != 0 || !math.IsInf(max(p.Eta1, p.Eta2), 1)) {
		tc.Close(t, "the gap", res.Gap, f.gap*mass, tol*math.Abs(f.value)+noise*finite*mass+rounding)
	}
	for side, marginal := range [][]float64{res.MarginalMu, res.MarginalNu} {
		tc.Close(t, "a marginal's distance",
			floats.Distance(marginal, tc.Affine(f.marginals[side], mass, 0), 1), 0, (tol+noise)*mass+1e-300)
	}
}

func TestRandomProblemsHoldDensely(t *testing.T) {
	tc.Each(t, 150, func(t *testing.T, rng *rand.Rand) {
		p, tol := randomProblem(t, rng, 1, 2, 7, 30, 30, 100), tc.Pick(rng, 1e-4, 1e-6, 1e-6, 1e-10)
		res := solve(t, p, &sinkhorn.Settings{Tol: tol})
		checkDensely(t, p, res, tol)

		// Where the paper's iteration ends in reasonable time, it must end at the same value.
		if rho := p.Lambda * min(p.Eta1, p.Eta2); rho <= 1000 && p.Mu.Len()*p.Nu.Len() <= 1000 {
			d, beta, gamma := newDense(p), []float64(nil), make([]float64, p.Nu.Len())
			for range int(40 * (1 + rho)) {
				before := gamma
				beta, gamma = d.sweep(gamma)
				if p.Lambda*floats.Distance(before, gamma, inf) < 1e-11 {
					break
				}
			}
			f := d.figures(beta, gamma)
			tc.Close(t, "the plain solver's value", res.Value, f.value,
				res.Error+1e-9*(math.Abs(f.value)+res.Mass/p.Lambda))
		}
	})
}

func TestLargerProblemsHoldDensely(t *testing.T) {
	tc.Each(t, 12, func(t *testing.T, rng *rand.Rand) {
		p, tol := randomProblem(t, rng, 50, 700, 1500), tc.Pick(rng, 1e-4, 1e-6, 1e-9)
		p.Lambda = tc.LogUniform(rng, 0.1, 1000)
		checkDensely(t, p, solve(t, p, &sinkhorn.Settings{
			Tol: tol, Method: tc.Pick(rng, fastsum.Auto, fastsum.NFFT),
		}), tol)
	})
}

// rewritings state a problem in other words. Each returns the factor that this puts on the costs.
var rewritings = map[string]func(t *testing.T, rng *rand.Rand, p *sinkhorn.Problem) float64{
	"translated": func(t *testing.T, _ *rand.Rand, p *sinkhorn.Problem) float64 {
		p.Mu, p.Nu = moved(t, p.Mu, 1, -4097), moved(t, p.Nu, 1, -4097)
		return 1
	},
	"in another unit": func(t *testing.T, rng *rand.Rand, p *sinkhorn.Problem) float64 {
		unit := tc.LogUniform(rng, 1e-9, 1e9)
		cost := math.Pow(unit, p.R)
		p.Mu = moved(t, p.Mu, unit, 0)
		p.Nu = moved(t, p.Nu, unit, 0)
		p.Lambda /= cost
		p.Eta1 *= cost
		p.Eta2 *= cost
		return cost
	},
	"permuted": func(t *testing.T, rng *rand.Rand, p *sinkhorn.Problem) float64 {
		var coords, weights []float64
		for _, i := range rng.Perm(p.Mu.Len()) {
			coords, weights = append(coords, p.Mu.Point(i)...), append(weights, p.Mu.Weights()[i])
		}
		p.Mu = tc.New(t, p.Mu.Dim(), coords, weights)
		return 1
	},
	"with a point split": func(t *testing.T, _ *rand.Rand, p *sinkhorn.Problem) float64 {
		weights := append(slices.Clone(p.Nu.Weights()), p.Nu.Weights()[0]/4)
		weights[0] *= 0.75
		p.Nu = tc.New(t, p.Nu.Dim(), slices.Concat(p.Nu.Coords(), p.Nu.Point(0)), weights)
		return 1
	},
	"with weightless points": func(t *testing.T, rng *rand.Rand, p *sinkhorn.Problem) float64 {
		dim := p.Mu.Dim()
		p.Mu = tc.New(t, dim, slices.Concat(tc.Uniform(rng, 3*dim, -50, 50), p.Mu.Coords()),
			slices.Concat(make([]float64, 3), p.Mu.Weights()))
		return 1
	},
	"swapped": func(_ *testing.T, _ *rand.Rand, p *sinkhorn.Problem) float64 {
		p.Mu, p.Nu, p.Eta1, p.Eta2 = p.Nu, p.Mu, p.Eta2, p.Eta1
		return 1
	},
}

func moved(t testing.TB, m *measure.Measure, scale, shift float64) *measure.Measure {
	return tc.New(t, m.Dim(), tc.Affine(m.Coords(), scale, shift), m.Weights())
}

func TestRewritingChangesNothing(t *testing.T) {
	tc.Each(t, 50, func(t *testing.T, rng *rand.Rand) {
		p := randomProblem(t, rng, 1, 5, 40)
		p.Mu, p.Nu = moved(t, p.Mu, 1, 4096), moved(t, p.Nu, 1, 4096) // so that translating back is exact
		want, seed := solve(t, p, nil), rng.Uint64()
		for name, rewrite := range rewritings {
			q := p
			if name == "in another unit" {
				rewritings["translated"](t, nil, &q)
			}
			cost := rewrite(t, rand.New(rand.NewPCG(seed, 0)), &q)
			got := solve(t, q, nil)
			t.Log(describe(p))
			tc.Close(t, "the value "+name, got.Value/cost, want.Value, 2e-6*want.Value+2*want.Error)
			tc.Close(t, "the mass "+name, got.Mass, want.Mass, 2e-5*want.Mass)
			tc.Close(t, "the transport "+name, got.Transport/cost, want.Transport,
				1e-4*(want.Transport+want.Mass*min(1, 1/p.Lambda)))
		}
	})
}
