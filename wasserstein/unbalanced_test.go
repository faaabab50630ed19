package wasserstein

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/massdist/massdist/measure"
)

func TestUnbalancedKnownValue(t *testing.T) {
	mu, nu := points(1, []float64{0, 1}, 1, 2), points(1, []float64{0.25, 0.5, 1.5}, 0.5, 0.25, 0.75)
	res := must(Unbalanced(t.Context(), mu, nu, 2, 1, 1, nil))
	near(t, "value", res.Value, 0.633219037926059, 1e-12)
	near(t, "mass", res.Mass, 1.93339048103697, 1e-12)
}

func TestUnbalancedSinglePoints(t *testing.T) {
	for _, c := range []struct{ a, b, dist, eta1, eta2 float64 }{
		{1, 1, 3, 1, 1}, {2, 3, 3, 1, 2}, {1, 0.5, 1, 100, 0.01}, {1e-100, 1e100, 1, 1, 3},
		{1, 1, 30, 1, 1}, {1, 2, 1e3, 1, 1}, {1, 2, 1, 1e-200, 1e-200}, {1, 2, 1, 1e200, 1e200},
	} {
		total := c.eta1 + c.eta2
		mass := math.Exp((c.eta1*math.Log(c.a) + c.eta2*math.Log(c.b) - c.dist*c.dist) / total)
		value := c.eta1*c.a + c.eta2*c.b - total*mass
		mu, nu := points(2, []float64{0, 0}, c.a), points(2, []float64{0, c.dist}, c.b)
		res := must(Unbalanced(t.Context(), mu, nu, 2, c.eta1, c.eta2, nil))
		near(t, "value", res.Value, value, 1e-13*value)
		near(t, "mass", res.Mass, mass, 1e-12*mass)
	}
}

func TestLargeEtaIsBalanced(t *testing.T) {
	for dim, n := range map[int]int{1: 6000, 2: 200} {
		mu, nu := box(1, n, dim).Normalized(), box(2, n, dim).Normalized()
		want := must(Solve(t.Context(), mu, nu, 2, nil)).Cost
		for _, eta := range [][2]float64{{1e12, 1e12}, {inf, 1e15}, {inf, inf}} {
			near(t, "value", must(Unbalanced(t.Context(), mu, nu, 2, eta[0], eta[1], nil)).Value, want, 1e-9*want)
		}
	}
}

func TestLongLine(t *testing.T) {
	mu, nu := box(1, 8000, 1), moved(box(2, 6000, 1), 0.1)
	for _, eta := range []float64{1e-6, 1} {
		res := must(Unbalanced(t.Context(), mu, nu, 2, eta, eta, &Settings{Tol: 1e-10}))
		near(t, "lower bound", res.Lower, res.Upper, 1e-10*res.Value)
		if res.Method != "sort" {
			t.Errorf("method %q, want sort", res.Method)
		}
	}
}

// The weights of narrow bells run down to the smallest floats.
func TestUnderflowingTails(t *testing.T) {
	bell := func(centre float64) *measure.Measure {
		coords, weights := make([]float64, 300), make([]float64, 300)
		for i := range coords {
			coords[i] = float64(i) / 300
			weights[i] = math.Exp(-3000 * (coords[i] - centre) * (coords[i] - centre))
		}
		return points(1, coords, weights...).Normalized()
	}
	mu, nu := bell(0.25), bell(0.75)
	near(t, "distance", must(Solve(t.Context(), mu, nu, 2, nil)).Distance, 0.5, 1e-12)
	for _, eta := range [][2]float64{{1e-5, 1e-5}, {1e-3, 1e-3}, {1, 1}, {1, inf}} {
		res := must(Unbalanced(t.Context(), mu, nu, 2, eta[0], eta[1], nil))
		near(t, "lower bound", res.Lower, res.Upper, 1e-10*res.Value)
	}
	// Here the points left out would carry mass, and the bracket must show it.
	if res, err := Unbalanced(t.Context(), mu, nu, 2, 1e-7, inf, nil); !errors.Is(err, ErrNotConverged) || res == nil {
		t.Errorf("got error %v, want a result and ErrNotConverged", err)
	}
}

// A search that is cut short must say so, with bounds that still hold.
func TestUnfinishedBracket(t *testing.T) {
	mu, nu, eta := box(1, 200, 1), box(2, 150, 1), [2]float64{0.01, 0.02}
	want := must(Unbalanced(t.Context(), mu, nu, 2, eta[0], eta[1], nil)).Value
	s := newSweeper(must(newProblem(t.Context(), mu, nu, 2, eta, nil)))
	s.stepsLeft = 0
	if err := s.run(t.Context()); err != nil {
		t.Fatal(err)
	}
	res := must(s.bracket(t.Context(), &s.sol, "sort"))
	if res.Converged || !(res.Lower <= want && want <= res.Upper) {
		t.Errorf("converged is %v with %g in [%g, %g]", res.Converged, want, res.Lower, res.Upper)
	}
}

// Rounding keeps the bounds about 1e-15 apart, which is no excuse for missing a tolerance.
func TestToleranceBelowRounding(t *testing.T) {
	for _, dim := range []int{1, 2} {
		mu, nu := box(1, 50, dim).Normalized(), box(2, 60, dim).Normalized()
		for _, eta := range []float64{1, inf} {
			res, err := Unbalanced(t.Context(), mu, nu, 2, eta, eta, &Settings{Tol: 1e-16})
			if !errors.Is(err, ErrNotConverged) || res.Converged {
				t.Fatalf("%d-D, eta %g: got error %v, want ErrNotConverged", dim, eta, err)
			}
			checkUnbalanced(t, mu, nu, 2, [2]float64{eta, eta}, res)
		}
	}
}

func TestZeroUpToRoundingConverges(t *testing.T) {
	mu := box(1, 80, 2)
	for _, change := range []float64{0x1p-52, 1e-13, 1e-10, 1e-8, 1e-7} {
		weights := slices.Clone(mu.Weights())
		for i := range weights {
			weights[i] *= 1 + change*float64(i%3)
		}
		res := must(Unbalanced(t.Context(), mu, points(2, mu.Coords(), weights...), 2, 1, 1, nil))
		near(t, "value", res.Value, 0, 4*change*change*mu.Mass())
	}
}

func BenchmarkUnbalanced(b *testing.B) {
	for _, c := range []struct{ n, dim int }{{100_000, 1}, {2000, 2}} {
		mu, nu := box(1, c.n, c.dim), box(2, c.n, c.dim)
		b.Run(fmt.Sprintf("n=%d,d=%d", c.n, c.dim), func(b *testing.B) {
			for b.Loop() {
				must(Unbalanced(b.Context(), mu, nu, 2, 1, 1, nil))
			}
		})
	}
}
