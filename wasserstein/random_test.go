package wasserstein

import (
	"errors"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/measure"
)

var seeds = flag.Int("seeds", 300, "how many random problems to solve")

var inf = math.Inf(1)

func pick[T any](rng *rand.Rand, options ...T) T { return options[rng.IntN(len(options))] }

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// box is uniform in position and weight.
func box(seed uint64, n, dim int) *measure.Measure {
	rng := rand.New(rand.NewPCG(seed, 0))
	coords, weights := make([]float64, n*dim), make([]float64, n)
	for k := range coords {
		coords[k] = rng.Float64()
	}
	for i := range weights {
		weights[i] = rng.Float64()
	}
	return must(measure.New(dim, coords, weights))
}

// awkward draws two measures of the given masses, with ties, outliers and odd weights.
func awkward(rng *rand.Rand, dim int, masses [2]float64) (mu, nu *measure.Measure, label string) {
	layout := pick(rng, "box", "box", "grid", "outlier", "clusters", "apart", "far origin")
	weighting := pick(rng, "equal", "random", "whole", "wide")
	most := pick(rng, 3, 10, 40, 150)
	sizes := [2]int{1 + rng.IntN(most), 1 + rng.IntN(most)}
	if rng.IntN(3) == 0 {
		sizes[1] = sizes[0]
	}
	far := pick(rng, 10, 1e3, 1e6)
	var sides [2]*measure.Measure
	for side, n := range sizes {
		coords, weights := make([]float64, n*dim), make([]float64, n)
		for k := range coords {
			switch coords[k] = rng.Float64(); {
			case layout == "grid":
				coords[k] = float64(rng.IntN(5)) / 5
			case layout == "outlier" && k == 0, layout == "clusters" && k/dim%2 == 0, layout == "apart" && side == 1:
				coords[k] += far
			case layout == "far origin":
				coords[k] += 1e9
			}
		}
		var sum float64
		for i := range weights {
			weights[i] = map[string]float64{
				"equal":  1,
				"random": rng.Float64(),
				"whole":  float64(max(rng.IntN(3), 1-i)),
				"wide":   math.Exp(-100 * rng.Float64()),
			}[weighting]
			sum += weights[i]
		}
		for i := range weights {
			weights[i] *= masses[side] / sum
		}
		sides[side] = must(measure.New(dim, coords, weights))
	}
	return sides[0], sides[1], fmt.Sprintf("%s (%g), %s weights, %v points in %d-D, masses %v",
		layout, far, weighting, sizes, dim, masses)
}

func cost(x, y []float64, r float64) float64 {
	var square float64
	for a := range x {
		square += (x[a] - y[a]) * (x[a] - y[a])
	}
	return math.Pow(square, r/2)
}

func near(t *testing.T, what string, got, want, tol float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tol) {
		t.Fatalf("%s = %.17g, want %.17g ± %.2g", what, got, want, tol)
	}
}

// checkFeasible tries every pair.
func checkFeasible(t *testing.T, mu, nu *measure.Measure, r float64, beta, gamma []float64) {
	t.Helper()
	// On a line the potentials are sums of costs, and inherit the rounding of the largest.
	floor := 1e-24
	if mu.Dim() == 1 {
		floor += 1e-15 * (floats.Norm(beta, inf) + floats.Norm(gamma, inf))
	}
	for i, b := range beta {
		for j, g := range gamma {
			c := cost(mu.Point(i), nu.Point(j), r)
			if !(b+g-c <= 1e-13*(math.Abs(b)+math.Abs(g))+floor) || math.IsInf(b+g, 0) {
				t.Fatalf("potentials %g and %g exceed the cost %g of pair %d, %d", b, g, c, i, j)
			}
		}
	}
}

func sums(t *testing.T, mu, nu *measure.Measure, r float64, plan []Entry) (transport float64, marginals [2][]float64) {
	t.Helper()
	marginals = [2][]float64{make([]float64, mu.Len()), make([]float64, nu.Len())}
	for _, e := range plan {
		if !(e.Mass > 0) {
			t.Fatalf("entry %v is not positive", e)
		}
		transport += e.Mass * cost(mu.Point(e.I), nu.Point(e.J), r)
		marginals[0][e.I] += e.Mass
		marginals[1][e.J] += e.Mass
	}
	return transport, marginals
}

// checkBalanced proves a result optimal by duality.
func checkBalanced(t *testing.T, mu, nu *measure.Measure, r float64, res *Result) {
	t.Helper()
	checkFeasible(t, mu, nu, r, res.Beta, res.Gamma)
	transport, marginals := sums(t, mu, nu, r, res.Plan)
	near(t, "cost", res.Cost, transport, 1e-12*transport)
	var dual, size float64
	for k, pot := range [][]float64{res.Beta, res.Gamma} {
		for i, w := range []*measure.Measure{mu, nu}[k].Weights() {
			near(t, "marginal", marginals[k][i], w, 1e-13*w+1e-23*mu.Mass())
			dual, size = dual+w*pot[i], size+math.Abs(w*pot[i])
		}
	}
	near(t, "dual", dual, res.Cost, 1e-13*size)
}

// checkUnbalanced recomputes both bounds from their definitions.
func checkUnbalanced(t *testing.T, mu, nu *measure.Measure, r float64, eta [2]float64, res *UnbalancedResult) {
	t.Helper()
	checkFeasible(t, mu, nu, r, res.Beta, res.Gamma)
	transport, marginals := sums(t, mu, nu, r, res.Plan)
	near(t, "transport", res.Transport, transport, 1e-12*transport+1e-300)
	primal, dual, size, ceiling := transport, 0.0, 0.0, 0.0
	for k, pot := range [][]float64{res.Beta, res.Gamma} {
		for i, w := range []*measure.Measure{mu, nu}[k].Weights() {
			m, term := marginals[k][i], w*pot[i]
			near(t, "marginal", [][]float64{res.MarginalMu, res.MarginalNu}[k][i], m, 1e-13*m+1e-300)
			if eta[k] == inf {
				near(t, "exact marginal", m, w, 1e-12*w+1e-23*res.Mass)
			} else if w > 0 {
				term, ceiling = -eta[k]*w*math.Expm1(-pot[i]/eta[k]), ceiling+eta[k]*w
				primal += eta[k] * (w - m)
				if m > 0 {
					primal += eta[k] * m * (math.Log(m) - math.Log(w))
				}
			}
			dual, size = dual+term, size+math.Abs(term)
		}
	}
	near(t, "lower bound", res.Lower, max(dual, 0), 1e-11*size)
	near(t, "upper bound", res.Upper, primal, 1e-12*(primal+ceiling))
	if !(res.Lower <= res.Value && res.Value <= res.Upper) {
		t.Fatalf("%g is not between %g and %g", res.Value, res.Lower, res.Upper)
	}
	total := eta[0] + eta[1]
	if total < inf {
		near(t, "mass", res.Mass, (ceiling-res.Value)/total, 1e-10*ceiling/total)
	}
}

func TestSolveRandom(t *testing.T) {
	for seed := range *seeds {
		rng := rand.New(rand.NewPCG(uint64(seed), 1))
		mass, r := pick(rng, 1, 1, 1e-100, 1e100), pick(rng, 1, 2, 2, 1.5, 3, 20)
		mu, nu, label := awkward(rng, pick(rng, 1, 2, 2, 3, 8, 40), [2]float64{mass, mass})
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Log(label, "r", r)
			res, err := Solve(t.Context(), mu, nu, r, nil)
			if err != nil {
				t.Fatal(err)
			}
			checkBalanced(t, mu, nu, r, res)
		})
	}
}

func TestUnbalancedRandom(t *testing.T) {
	for seed := range *seeds {
		rng := rand.New(rand.NewPCG(uint64(seed), 2))
		masses := pick(rng, [2]float64{1, 1}, [2]float64{1, 1}, [2]float64{3, 2}, [2]float64{50, 1},
			[2]float64{1e100, 1e100}, [2]float64{1e-100, 1e-100}, [2]float64{1e-100, 1e100})
		r, one := pick(rng, 1, 2, 2, 1.5, 3, 8), pick(rng, 1e-30, 1e-9, 1e-4, 1e-2, 1, 1, 100, 1e6, 1e14, 1e40, 1e100)
		eta := pick(rng, [][2]float64{{one, one}, {one, one}, {one, 1}, {inf, one}, {one, inf}}...)
		mu, nu, label := awkward(rng, pick(rng, 1, 2, 2, 3, 8, 40), masses)
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Log(label, "r", r, "eta", eta)
			res, err := Unbalanced(t.Context(), mu, nu, r, eta[0], eta[1], &Settings{Tol: 1e-10})
			huge := one > 1e10 // the rounding of the weights then shows in the value
			excused := huge && errors.Is(err, ErrNotConverged)
			if err != nil && !excused {
				t.Fatal(err)
			}
			checkUnbalanced(t, mu, nu, r, eta, res)
			if !huge {
				near(t, "lower bound", res.Lower, res.Upper, 1e-10*res.Upper)
			}
		})
	}
}

// Shooting serves only large inputs, so it is called directly here.
func TestSweepsRandom(t *testing.T) {
	for seed := range *seeds {
		rng := rand.New(rand.NewPCG(uint64(seed), 3))
		masses := pick(rng, [2]float64{1, 1}, [2]float64{3, 2}, [2]float64{1e100, 1e100}, [2]float64{1e-100, 1e100})
		r, one := pick(rng, 1, 2, 2, 1.5, 3), pick(rng, 1e-9, 1e-4, 1e-2, 1, 1, 100, 1e6, 1e14)
		eta := pick(rng, [][2]float64{{one, one}, {one, one}, {one, 1}, {inf, one}, {one, inf}}...)
		mu, nu, label := awkward(rng, 1, masses)
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Log(label, "r", r, "eta", eta)
			res := must(must(newProblem(t.Context(), mu, nu, r, eta, &Settings{Tol: 1e-9})).bySweeps(t.Context()))
			if !res.Converged {
				t.Fatalf("not converged: between %g and %g", res.Lower, res.Upper)
			}
			checkUnbalanced(t, mu, nu, r, eta, res)
			byPivots := must(Unbalanced(t.Context(), mu, nu, r, eta[0], eta[1], nil)).Value
			near(t, "value", res.Value, byPivots, 1e-9*res.Value)
		})
	}
}
