package wasserstein

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize/convex/lp"
	"gonum.org/v1/gonum/stat/combin"

	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/setting"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/notice"
)

func points(dim int, coords []float64, weights ...float64) *measure.Measure {
	return must(measure.New(dim, coords, weights))
}

func moved(m *measure.Measure, by float64) *measure.Measure {
	coords := slices.Clone(m.Coords())
	for k := 0; k < len(coords); k += m.Dim() {
		coords[k] += by
	}
	return points(m.Dim(), coords, m.Weights()...)
}

func reversed(m *measure.Measure) *measure.Measure {
	var coords, weights []float64
	for i, w := range slices.Backward(m.Weights()) {
		coords, weights = append(coords, m.Point(i)...), append(weights, w)
	}
	return points(m.Dim(), coords, weights...)
}

func TestSolveAgainstPermutations(t *testing.T) {
	const n = 6
	for seed := range uint64(30) {
		dim, r := 1+int(seed%3), []float64{1, 1.5, 2, 7, 60}[seed%5]
		mu, nu := points(dim, box(seed, n, dim).Coords()), points(dim, box(seed+100, n, dim).Coords())
		best := inf
		for _, perm := range combin.Permutations(n, n) {
			var sum float64
			for i, j := range perm {
				sum += cost(mu.Point(i), nu.Point(j), r) / n
			}
			best = min(best, sum)
		}
		res := must(Solve(t.Context(), mu, nu, r, nil))
		near(t, "cost", res.Cost, best, 1e-13*best)
		near(t, "distance", res.Distance, math.Pow(best, 1/r), 1e-13)
	}
}

func TestSolveAgainstLinearProgram(t *testing.T) {
	const n, m = 7, 9
	for seed := range uint64(9) {
		dim := 1 + int(seed%3)
		mu, nu := box(seed, n, dim).Normalized(), box(seed+100, m, dim).Normalized()
		costs, sums := make([]float64, n*m), mat.NewDense(n+m, n*m, nil)
		for k := range costs {
			costs[k] = cost(mu.Point(k/m), nu.Point(k%m), 2)
			sums.Set(k/m, k, 1)
			sums.Set(n+k%m, k, 1)
		}
		// The last constraint follows from the others.
		marginals := slices.Concat(mu.Weights(), nu.Weights()[:m-1])
		want, _, err := lp.Simplex(costs, sums.Slice(0, n+m-1, 0, n*m), marginals, 1e-13, nil)
		if err != nil {
			t.Fatal(err)
		}
		near(t, "cost", must(Solve(t.Context(), mu, nu, 2, nil)).Cost, want, 1e-12)
	}
}

func TestTranslation(t *testing.T) {
	for dim, n := range map[int]int{1: 50_000, 2: 600, 4: 300} {
		mu := moved(box(1, n, dim).Normalized(), -0.5)
		near(t, "distance", must(Solve(t.Context(), mu, reversed(moved(mu, 0.25)), 2, nil)).Distance, 0.25, 1e-13)
	}
}

// A point that both measures share must not cost the others their digits.
func TestSharedOutlier(t *testing.T) {
	for _, dim := range []int{1, 2} {
		for _, r := range []float64{2, 10} {
			with := func(m *measure.Measure, weight float64) *measure.Measure {
				far := slices.Repeat([]float64{1e12}, dim)
				weights := append(slices.Repeat([]float64{1}, m.Len()), weight)
				return points(dim, slices.Concat(m.Coords(), far), weights...)
			}
			mu, nu := box(1, 100, dim), box(2, 100, dim)
			want := must(Solve(t.Context(), with(mu, 0), with(nu, 0), r, nil)).Cost
			for _, weight := range []float64{1e-40, 1, 1e6} {
				res := must(Solve(t.Context(), with(mu, weight), with(nu, weight), r, nil))
				near(t, "cost", res.Cost, want, 1e-12*want)
			}
		}
	}
}

func TestIdenticalMeasures(t *testing.T) {
	all := []*measure.Measure{box(1, 6000, 1)}
	for seed := range uint64(*seeds / 5) {
		rng := rand.New(rand.NewPCG(seed, 4))
		mu, _, _ := awkward(rng, pick(rng, 1, 2, 3), [2]float64{1, 1})
		all = append(all, mu)
	}
	for k, mu := range all {
		near(t, fmt.Sprint("cost ", k), must(Solve(t.Context(), mu, reversed(mu), 2, nil)).Cost, 0, 0)
		near(t, fmt.Sprint("value ", k), must(Unbalanced(t.Context(), mu, reversed(mu), 2, 1, 3, nil)).Value, 0, 0)
	}
}

func TestTinyDistances(t *testing.T) {
	res := must(Solve(t.Context(), points(2, []float64{0, 0}), points(2, []float64{3e-200, 4e-200}), 1, nil))
	near(t, "distance", res.Distance, 5e-200, 1e-214)
}

func TestRefusals(t *testing.T) {
	line, plane, large := points(1, []float64{0, 1}), points(2, []float64{0, 1}), box(1, 20_001, 4)
	heavy := points(1, []float64{0}, 1e300)
	for _, c := range []struct {
		mu, nu *measure.Measure
		r, eta float64
		s      *Settings
		want   string
	}{
		{nil, line, 2, 1, nil, "missing"},
		{line, &measure.Measure{}, 2, inf, nil, "missing"},
		{line, plane, 2, inf, nil, "dimension"},
		{line, points(1, []float64{0}, 1+1e-10), 2, inf, nil, "masses, and they are 1 and 1.0000000001: normalize"},
		{line, line, 0.5, inf, nil, "at least 1"},
		{line, line, math.NaN(), 1, nil, "at least 1"},
		{line, line, 2, 0, nil, "eta must be positive"},
		{line, line, 2, math.NaN(), nil, "eta must be positive"},
		{line, line, 2, 1, &Settings{Tol: -1}, "tolerance"},
		{line, line, 2, 1, &Settings{Threads: -1}, "negative"},
		{line, moved(line, 1e100), 4, 1, nil, "overflows"},
		{heavy, moved(heavy, 1e10), 2, inf, nil, "overflows"},
		{heavy, moved(heavy, 1e10), 2, 1e30, nil, "overflows"},
		{line, moved(line, 1e-3), 200, inf, nil, "underflows"},

		{large, large, 2, inf, nil, "limit"},
		{large, large, 2, 1, nil, "limit"},
		{line, line, 2, inf, &Settings{MaxMemory: 100}, memory.ErrBudget.Error()},
	} {
		_, err := Unbalanced(t.Context(), c.mu, c.nu, c.r, c.eta, c.eta, c.s)
		if c.eta == inf {
			_, err = Solve(t.Context(), c.mu, c.nu, c.r, c.s)
		}
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got error %v, want one with %q", err, c.want)
		}
	}
}

func TestErrorsHaveCodesAndCures(t *testing.T) {
	line, large := points(1, []float64{0, 1}), box(1, 20_001, 4)
	for _, c := range []struct {
		mu, nu *measure.Measure
		r, tol float64
		code   string
		cures  []notice.Setting
	}{
		{line, line, 0.5, 0, "bad-setting", nil},
		{line, points(1, []float64{0}, 2), 2, 0, "unequal-mass", []notice.Setting{setting.Normalize}},
		{line, moved(line, 1e100), 4, 0, "out-of-range", []notice.Setting{setting.R}},
		{line, moved(line, 1), 2, 1e-15, "not-converged", []notice.Setting{setting.Tol}},
		{large, large, 2, 0, "too-large", nil},
	} {
		_, err := Unbalanced(t.Context(), c.mu, c.nu, c.r, inf, inf, &Settings{Tol: c.tol})
		var n *notice.Notice
		if !errors.As(err, &n) || n.Code != c.code || !slices.Equal(n.Cures(), c.cures) {
			t.Errorf("got %#v, want the code %s and the cures %v", err, c.code, c.cures)
		}
	}
}

// expiring ends after a number of looks, and so in the middle of the work.
type expiring struct {
	context.Context
	looks int
}

func (c *expiring) Err() error {
	c.looks--
	if c.looks < 0 {
		return context.Canceled
	}
	return nil
}

func TestCancel(t *testing.T) {
	for dim, n := range map[int]int{1: 6000, 2: 100} {
		mu, nu := box(1, n, dim).Normalized(), box(2, n, dim).Normalized()
		for _, eta := range []float64{1, inf} {
			for looks := 0; ; looks = 2*looks + 1 {
				ctx := &expiring{t.Context(), looks}
				res, err := Unbalanced(ctx, mu, nu, 2, eta, eta, &Settings{Threads: 1})
				if ctx.looks >= 0 && err == nil {
					break
				}
				if res != nil || !errors.Is(err, context.Canceled) {
					t.Fatalf("after %d looks in %d-D at eta %g: got error %v", looks, dim, eta, err)
				}
			}
		}
	}
}

func BenchmarkSolve(b *testing.B) {
	for _, c := range []struct{ n, dim int }{{1_000_000, 1}, {5000, 2}} {
		mu, nu := box(1, c.n, c.dim).Normalized(), box(2, c.n, c.dim).Normalized()
		b.Run(fmt.Sprintf("n=%d,d=%d", c.n, c.dim), func(b *testing.B) {
			for b.Loop() {
				must(Solve(b.Context(), mu, nu, 2, nil))
			}
		})
	}
}
