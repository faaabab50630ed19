package sinkhorn_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/massdist/massdist/fastsum"
	tc "github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/sinkhorn"
)

// mildProblem has duplicates, a point that both sides share, and a weightless point on each side.
func mildProblem(t *testing.T, rng *rand.Rand, n int) sinkhorn.Problem {
	dim := tc.Pick(rng, 1, 2, 3, 4)
	x, y := tc.Coords(rng, "uniform", dim, n), tc.Affine(tc.Coords(rng, "uniform", dim, n+2), 0.8, 0.3)
	copy(x[dim:2*dim], x)
	copy(y[:dim], x)
	a, b := tc.Uniform(rng, n, 0.1, 1), tc.Uniform(rng, n+2, 0.1, 2)
	a[2], b[3] = 0, 0
	return sinkhorn.Problem{
		Mu: tc.New(t, dim, x, a), Nu: tc.New(t, dim, y, b),
		R: tc.Pick(rng, 1, 1.5, 2, 2), Lambda: tc.LogUniform(rng, 1, 40),
		Eta1: tc.Pick(rng, 0.3, 2), Eta2: tc.Pick(rng, 1, inf),
	}
}

func TestPlanAgreesWithTheDenseOne(t *testing.T) {
	tc.Each(t, 24, func(t *testing.T, rng *rand.Rand) {
		p := mildProblem(t, rng, tc.Pick(rng, 5, 500))
		res := solve(t, p, &sinkhorn.Settings{Tol: 1e-9, Method: tc.Pick(rng, fastsum.Auto, fastsum.NFFT)})
		gradMu, gradNu, err := res.Gradients(t.Context())
		tc.Must(t, err)
		checkPlan(t, rng, p, res.Plan, res.Beta, res.Gamma, gradMu)
		p.Mu, p.Nu, p.Eta1, p.Eta2 = p.Nu, p.Mu, p.Eta2, p.Eta1
		checkPlan(t, rng, p, res.Plan.Transpose(), res.Gamma, res.Beta, gradNu)
	})
}

func checkPlan(
	t *testing.T, rng *rand.Rand, p sinkhorn.Problem, plan *sinkhorn.Plan, beta, gamma []float64, g measure.Gradient,
) {
	t.Log(describe(p))
	n, m := plan.Dims()
	d, dim := newDense(p), p.Mu.Dim()
	got, err := plan.Dense(t.Context())
	tc.Must(t, err)
	mapped, err := plan.Map(t.Context())
	tc.Must(t, err)
	v, product := tc.Uniform(rng, m, -3, 1), make([]float64, n)
	tc.Must(t, plan.Apply(t.Context(), product, v))
	halfStep, _ := d.sweep(gamma)
	for i, w := range p.Mu.Weights() {
		density, centre, force := make([]float64, m), make([]float64, dim), make([]float64, dim)
		for j := range density {
			density[j] = p.Nu.Weights()[j] * math.Exp(p.Lambda*(beta[i]+gamma[j]-d.cost[i][j]))
			tc.Close(t, "an entry", got.At(i, j), w*density[j], 1e-11*w*density[j])
			floats.AddScaled(centre, density[j], p.Nu.Point(j))
			if dist := tc.Distance(p.Mu.Point(i), p.Nu.Point(j)); dist > 0 {
				floats.AddScaled(force, density[j]*p.R*math.Pow(dist, p.R-2),
					floats.SubTo(make([]float64, dim), p.Mu.Point(i), p.Nu.Point(j)))
			}
		}
		total := floats.Sum(density)
		tc.Close(t, "a potential", beta[i], halfStep[i], 1e-6)
		tc.Close(t, "the product", product[i], w*floats.Dot(density, v), 1e-8*w*total)
		for a := range dim {
			tc.Close(t, "the map", mapped[i*dim+a], centre[a]/total, 1e-8)
			tc.Close(t, "a gradient", g.Coords[i*dim+a], w*force[a], 1e-8*w*total)
		}
	}

	threshold, rest := mat.Max(got)/20, mat.DenseCopyOf(got)
	tc.Must(t, plan.Entries(t.Context(), threshold, func(i, j int, mass float64) error {
		tc.Close(t, "a listed entry", mass, max(threshold, rest.At(i, j)), 0)
		rest.Set(i, j, 0)
		return nil
	}))
	if mat.Max(rest) >= threshold {
		t.Errorf("an entry of %g was not listed, at a threshold of %g", mat.Max(rest), threshold)
	}
}

func TestPlanRefusals(t *testing.T) {
	plan := solve(t, workload(t, 1, 2000), &sinkhorn.Settings{MaxMemory: 8 << 20}).Plan
	if _, err := plan.Dense(t.Context()); !errors.Is(err, fastsum.ErrMemory) {
		t.Errorf("a dense plan past the budget: %v", err)
	}
	v := make([]float64, 2000)
	if plan.Row(v, 2000) == nil || plan.Row(v[1:], 0) == nil || plan.Apply(t.Context(), v, v[1:]) == nil ||
		plan.Entries(t.Context(), 0, nil) == nil {
		t.Error("a misfit passed")
	}
	v[7] = math.NaN()
	if plan.Apply(t.Context(), make([]float64, 2000), v) == nil {
		t.Error("NaN passed")
	}
}

func TestGradientsByFiniteDifferences(t *testing.T) {
	tight := &sinkhorn.Settings{Tol: 1e-13}
	tc.Each(t, 24, func(t *testing.T, rng *rand.Rand) {
		p, debias := mildProblem(t, rng, 4), rng.IntN(2) == 0
		objective := func(p sinkhorn.Problem) (value float64, g [2]measure.Gradient) {
			var err error
			if debias {
				p.Eta2 = p.Eta1
				d, failure := sinkhorn.Divergence(t.Context(), p, tight)
				tc.Must(t, failure)
				g[0], g[1], err = d.Gradients(t.Context())
				value = d.Value
			} else {
				res := solve(t, p, tight)
				g[0], g[1], err = res.Gradients(t.Context())
				value = res.Value
			}
			tc.Must(t, err)
			return value, g
		}
		_, g := objective(p)
		for side, m := range []*measure.Measure{p.Mu, p.Nu} {
			for k, want := range slices.Concat(g[side].Coords, g[side].Weights) {
				at := func(step float64) float64 {
					all, q, split := slices.Concat(m.Coords(), m.Weights()), p, len(m.Coords())
					all[k] += step
					*[]**measure.Measure{&q.Mu, &q.Nu}[side] = tc.New(t, m.Dim(), all[:split], all[split:])
					value, _ := objective(q)
					return value
				}
				// At a kink the central difference is the mean of both slopes,
				// which is what coincident points are given.
				const h = 1e-6
				slope := (at(h/500) - at(0)) / (h / 500) // one-sided at a weight of zero
				if k < len(m.Coords()) || m.Weights()[k-len(m.Coords())] > 0 {
					slope = (at(h) - at(-h)) / (2 * h)
				} else if debias {
					continue // a lone point's own term bends too sharply there for any step
				}
				tc.Close(t, "a derivative of "+describe(p), want, slope, 2e-4*(1+math.Abs(slope)))
			}
		}
	})
}

func TestDivergenceIsItsDefinition(t *testing.T) {
	tc.Each(t, 60, func(t *testing.T, rng *rand.Rand) {
		p := randomProblem(t, rng, 1, 6, 50)
		p.Eta2, p.Mu, p.Nu = p.Eta1, p.Mu.Normalized(), p.Nu.Normalized()
		if !math.IsInf(p.Eta1, 1) {
			p.Nu = tc.New(t, p.Nu.Dim(), p.Nu.Coords(), tc.Affine(p.Nu.Weights(), 3, 0))
		}
		d, err := sinkhorn.Divergence(t.Context(), p, nil)
		tc.Must(t, err)
		want, slack := math.Pow(p.Mu.Mass()-p.Nu.Mass(), 2)/(2*p.Lambda), 0.0
		for k, pair := range [][2]*measure.Measure{{p.Mu, p.Nu}, {p.Mu, p.Mu}, {p.Nu, p.Nu}} {
			q := p
			q.Mu, q.Nu = pair[0], pair[1]
			res, _ := sinkhorn.Solve(t.Context(), q, &sinkhorn.Settings{Tol: 1e-9}) // its own error is allowed for
			want, slack = want+[]float64{1, -0.5, -0.5}[k]*res.Value, slack+res.Error
		}
		tc.Close(t, "the divergence of "+describe(p), d.Value, want, d.Error+slack)
		tc.Close(t, "its error", d.Error, 0, 1e-6*math.Abs(want)+1e-11/p.Lambda)
	})
}

func TestDivergenceEdges(t *testing.T) {
	p := small(t)
	d, err := sinkhorn.Divergence(t.Context(), p, nil)
	tc.Must(t, err)
	tc.Close(t, "the reference", d.Value, 0.6652273740406419, 1e-6)
	d, err = sinkhorn.Divergence(t.Context(), p, &sinkhorn.Settings{MaxIter: 1})
	if !errors.Is(err, sinkhorn.ErrNotConverged) || d.Converged {
		t.Errorf("one sweep: %v", err)
	}
	p.Eta2 = 2
	if _, err = sinkhorn.Divergence(t.Context(), p, nil); err == nil {
		t.Error("two different η passed")
	}

	// AB/λ is 1e22 here, and would leave no digit of the difference.
	p = workload(t, 2, 2000)
	p.Mu = tc.New(t, 2, p.Mu.Coords(), tc.Affine(p.Mu.Weights(), 1e9, 0))
	p.Nu = p.Mu
	d, err = sinkhorn.Divergence(t.Context(), p, nil)
	tc.Must(t, err)
	tc.Close(t, "the divergence from itself", d.Value, 0, min(d.Error, 1e-11*d.Cross.Mass))
}

// A step in the vector puts the pairs that a sharp sum leaves out on one side of each row near it.
func TestApplyKeepsALooseToleranceAcrossAStep(t *testing.T) {
	tc.Each(t, 4, func(t *testing.T, rng *rand.Rand) {
		p, tol := sharpProblem(t, rng, "uniform", 2, 600, 2), tc.Pick(rng, 1e-3, 1e-5)
		res, d := solve(t, p, &sinkhorn.Settings{Tol: tol}), newDense(p)
		v, product := make([]float64, p.Nu.Len()), make([]float64, p.Mu.Len())
		for j := range v {
			v[j] = math.Copysign(1, p.Nu.Point(j)[0]-0.55)
		}
		tc.Must(t, res.Plan.Apply(t.Context(), product, v))
		for i, row := range d.cost {
			var want float64
			for j, c := range row {
				want += v[j] * math.Exp(d.logs[0][i]+d.logs[1][j]+p.Lambda*(res.Beta[i]+res.Gamma[j]-c))
			}
			tc.Close(t, "the product", product[i], want, tol*res.MarginalMu[i])
		}
	})
}
