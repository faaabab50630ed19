package wasserstein_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	tc "github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/wasserstein"
)

// A feasible plan and feasible potentials with the same objective prove each other optimal.
func TestPartialPlansMeetTheirDuals(t *testing.T) {
	tc.Each(t, 200, func(t *testing.T, rng *rand.Rand) {
		dim, r := tc.Pick(rng, 1, 2, 2, 3, 8), tc.Pick(rng, 1, 1.5, 2, 2)
		draw := func() ([]float64, []float64) {
			n := tc.Pick(rng, 1, 2, 7, 60, 400)
			weights := tc.Uniform(rng, n, 0.1, 1)
			if rng.IntN(2) == 0 {
				weights = slices.Repeat([]float64{1 / float64(n)}, n)
			} else if n > 2 {
				weights[rng.IntN(n)] = 0
			}
			return tc.Affine(tc.Coords(rng, tc.Pick(rng, tc.Shapes...), dim, n), 1, tc.Pick(rng, 0, 0.2)), weights
		}
		x, u := draw()
		y, v := draw()
		mu, nu := tc.New(t, dim, x, u), tc.New(t, dim, y, v)
		eta := [2]float64{tc.LogUniform(rng, 1e-3, 30), tc.LogUniform(rng, 1e-3, 1)}
		mass := tc.Pick(rng, 0, 0, 0, 0.3, 0.9, 1) * min(mu.Mass(), nu.Mass())
		res, err := wasserstein.Partial(t.Context(), mu, nu, r, eta[0], eta[1], nil)
		if mass > 0 {
			res, err = wasserstein.PartialMass(t.Context(), mu, nu, r, mass, nil)
		}
		tc.Must(t, err)

		cost := func(i, j int) float64 { return math.Pow(tc.Distance(mu.Point(i), nu.Point(j)), r) }
		left := [2][]float64{slices.Clone(u), slices.Clone(v)}
		var primal, moved float64
		for _, e := range res.Plan {
			primal += e.Mass * cost(e.I, e.J)
			moved += e.Mass
			left[0][e.I] -= e.Mass
			left[1][e.J] -= e.Mass
		}
		if min(slices.Min(left[0]), slices.Min(left[1])) < -1e-12 {
			t.Error("a point moves more than its weight")
		}
		dual := floats.Dot(u, res.Beta) + floats.Dot(v, res.Gamma)
		caps := [2]float64{slices.Max(res.Beta), slices.Max(res.Gamma)}
		size := 1 + floats.Norm(res.Beta, math.Inf(1)) + floats.Norm(res.Gamma, math.Inf(1))
		if mass > 0 {
			tc.Close(t, "the mass", moved, mass, 1e-11*mass)
			dual -= caps[0]*(mu.Mass()-mass) + caps[1]*(nu.Mass()-mass)
		} else {
			primal += eta[0]*floats.Sum(left[0]) + eta[1]*floats.Sum(left[1])
			if caps[0] > eta[0]+1e-12*size || caps[1] > eta[1]+1e-12*size {
				t.Errorf("the potentials reach %v, beyond %v", caps, eta)
			}
		}
		for i := range u {
			for j := range v {
				if res.Beta[i]+res.Gamma[j] > cost(i, j)+1e-12*size {
					t.Fatalf("the potentials of %d and %d exceed their cost", i, j)
				}
			}
		}
		rounding := 1e-11 * size * (mu.Mass() + nu.Mass())
		tc.Close(t, "the primal objective", res.Value, primal, rounding)
		tc.Close(t, "the dual objective", res.Value, dual, rounding)
	})
}
