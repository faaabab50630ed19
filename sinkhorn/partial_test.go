package sinkhorn_test

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	tc "github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/sinkhorn"
)

// partialBracket returns the dual objective of a result's potentials, and the primal one of a feasible plan that is
// made from them. It sums over all pairs. The solver may find a better feasible plan, by up to the amount that is excused.
func partialBracket(t *testing.T, p sinkhorn.Problem, res *sinkhorn.Result) (lower, upper, excused float64) {
	t.Helper()
	mu, nu := p.Mu.Weights(), p.Nu.Weights()
	a, b := p.Mu.Mass(), p.Nu.Mass()
	cost := func(i, j int) float64 { return math.Pow(tc.Distance(p.Mu.Point(i), p.Nu.Point(j)), p.R) }
	plan := mat.NewDense(len(mu), len(nu), nil)
	plan.Apply(func(i, j int, _ float64) float64 {
		return math.Exp(math.Log(mu[i]*nu[j]) + p.Lambda*(res.Beta[i]+res.Gamma[j]-cost(i, j)))
	}, plan)
	lower = floats.Dot(mu, res.Beta) + floats.Dot(nu, res.Gamma) + (a*b-mat.Sum(plan))/p.Lambda
	caps := [2]float64{slices.Max(res.Beta), slices.Max(res.Gamma)}
	if p.Mass > 0 {
		lower -= caps[0]*(a-p.Mass) + caps[1]*(b-p.Mass)
	} else if caps[0] > p.Eta1*(1+1e-12) || caps[1] > p.Eta2*(1+1e-12) {
		t.Errorf("the potentials reach %v", caps)
	}

	rows, _ := marginalsOf(plan)
	plan.Apply(func(i, _ int, entry float64) float64 { return entry * min(1, mu[i]/(rows[i]+1e-300)) }, plan)
	_, columns := marginalsOf(plan)
	plan.Apply(func(_, j int, entry float64) float64 { return entry * min(1, nu[j]/(columns[j]+1e-300)) }, plan)
	objective := func() (sum float64) {
		if p.Mass == 0 {
			sum = p.Eta1*(a-mat.Sum(plan)) + p.Eta2*(b-mat.Sum(plan))
		}
		for i := range mu {
			for j := range nu {
				sum += plan.At(i, j)*cost(i, j) + kl(plan.At(i, j), mu[i]*nu[j])/p.Lambda
			}
		}
		return sum
	}
	asItIs := objective()
	// The mass is made up between what both sides have left. Those of a high price move all that they can.
	rows, columns = marginalsOf(plan)
	moved, wanted := mat.Sum(plan), cmp.Or(p.Mass, min(a, b))
	fill := max(wanted-moved, 0) / max((a-moved)*(b-moved), 1e-300)
	var farthest float64
	plan.Apply(func(i, j int, entry float64) float64 {
		farthest = max(farthest, cost(i, j))
		return entry*min(1, wanted/moved) + fill*max(mu[i]-rows[i], 0)*max(nu[j]-columns[j], 0)
	}, plan)
	if p.Mass == 0 {
		return lower, min(asItIs, objective()), 0
	}
	tc.Close(t, "the mass that is left after the cuts", moved, wanted, 1e-6*wanted)
	return lower, objective(), max(wanted-moved, 0) * farthest
}

func partialProblem(t *testing.T, rng *rand.Rand, sizes ...int) sinkhorn.Problem {
	dim := tc.Pick(rng, 1, 2, 2, 3, 6)
	draw := func() []float64 { return tc.Coords(rng, tc.Pick(rng, tc.Shapes...), dim, tc.Pick(rng, sizes...)) }
	weigh := func(coords []float64, mass float64) []float64 {
		weights := tc.Uniform(rng, len(coords)/dim, 0, 1)
		return tc.Affine(weights, mass/floats.Sum(weights), 0)
	}
	x, y := draw(), tc.Affine(draw(), 1, tc.Pick(rng, 0, 0.1, 0.5))
	mass := tc.Pick(rng, 1, 1, 1e-3, 50)
	p := sinkhorn.Problem{Partial: true, R: tc.Pick(rng, 1, 1.5, 2, 2, 2)}
	p.Mu = tc.New(t, dim, x, weigh(x, mass))
	p.Nu = tc.New(t, dim, y, weigh(y, mass*tc.Pick(rng, 1, 1, 0.7, 5)))
	p.Lambda = math.Pow(tc.LogUniform(rng, 0.02, 0.5), -p.R)
	p.Eta1 = tc.LogUniform(rng, 2, 300) / p.Lambda
	p.Eta2 = p.Eta1 * tc.Pick(rng, 1, 1, 0.1)
	if rng.IntN(3) == 0 {
		share := tc.Pick(rng, 0.05, 0.5, 0.9, 1)
		if floats.Norm(slices.Concat(x, y), math.Inf(1)) > 10 { // outliers that had to move would use up the digits
			share = min(share, 0.5)
		}
		p.Mass = share * min(p.Mu.Mass(), p.Nu.Mass())
	}
	return p
}

func TestPartialProblemsLieInTheirBrackets(t *testing.T) {
	tc.Each(t, 100, func(t *testing.T, rng *rand.Rand) {
		p := partialProblem(t, rng, 1, 5, 60, 300, 600)
		res := solve(t, p, &sinkhorn.Settings{MaxIter: 1500})
		t.Log(describe(p), p.Mass, res.Iterations, "sweeps")
		lower, upper, excused := partialBracket(t, p, res)
		rounding := 1e-9 * res.Value
		tc.Close(t, "the dual objective", res.Value, lower, res.Error+rounding)
		if upper < lower-rounding || upper > res.Value+res.Error+excused+rounding {
			t.Errorf("%.12g ± %.2g is not between %.12g and %.12g", res.Value, res.Error, lower, upper)
		}
		for side, marginal := range [][]float64{res.MarginalMu, res.MarginalNu} {
			tc.Close(t, "a marginal's mass", floats.Sum(marginal), res.Mass, 1e-5*res.Mass+1e-190)
			for i, w := range [][]float64{p.Mu.Weights(), p.Nu.Weights()}[side] {
				if marginal[i] > w+1e-6*res.Mass {
					t.Fatalf("point %d moves %g of its %g", i, marginal[i], w)
				}
			}
		}
	})
}

// From some price on, all of the lighter side moves, and the value only grows with what the heavier one keeps.
func TestAHugePriceCostsNoDigits(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	p := sinkhorn.Problem{Partial: true, R: 2, Lambda: 200, Eta1: 5, Eta2: 5}
	p.Mu = tc.Random(t, rng, "uniform", 2, 200).Normalized()
	p.Nu = tc.Random(t, rng, "uniform", 2, 150).Normalized()
	moderate := solve(t, p, nil)
	p.Eta1, p.Eta2 = math.Inf(1), 1e6
	huge := solve(t, p, nil)
	p.Partial, p.Eta2 = false, math.Inf(1)
	balanced := solve(t, p, nil)
	for _, res := range []*sinkhorn.Result{moderate, huge} {
		tc.Close(t, "the value", res.Value, balanced.Value, res.Error+balanced.Error+1e-9)
	}
}

func TestPartialGradientsAgreeWithDifferences(t *testing.T) {
	tc.Each(t, 10, func(t *testing.T, rng *rand.Rand) {
		p := sinkhorn.Problem{Partial: true, R: 2, Lambda: 30, Eta1: 0.1, Eta2: 0.05, Mass: tc.Pick(rng, 0, 1.5)}
		p.Mu, p.Nu = tc.Random(t, rng, "uniform", 2, tc.Pick(rng, 8, 15)), tc.Random(t, rng, "uniform", 2, 12)
		settings := &sinkhorn.Settings{Tol: 1e-11}
		res := solve(t, p, settings)
		gradient, _, err := res.Gradients(t.Context())
		tc.Must(t, err)
		const step = 1e-5
		valueAt := func(move, growth float64) float64 {
			q, coords, weights := p, slices.Clone(p.Mu.Coords()), slices.Clone(p.Mu.Weights())
			coords[0] += move
			weights[1] += growth
			q.Mu = tc.New(t, 2, coords, weights)
			settings.Gamma = res.Gamma
			return solve(t, q, settings).Value
		}
		tc.Close(t, "in a point", gradient.Coords[0], (valueAt(step, 0)-valueAt(-step, 0))/(2*step), 1e-5)
		tc.Close(t, "in a weight", gradient.Weights[1], (valueAt(0, step)-valueAt(0, -step))/(2*step), 1e-5)
	})
}
