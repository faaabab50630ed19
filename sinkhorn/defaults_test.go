package sinkhorn_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	tc "github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/sinkhorn"
)

func TestDefaultsFollowTheBox(t *testing.T) {
	unit, far := tc.New(t, 2, []float64{0, 0, 1, 0.5}, nil), tc.New(t, 2, []float64{0, 3, 0, 9}, []float64{1, 0})
	point := tc.New(t, 2, []float64{7, 7}, nil)
	for _, c := range []struct {
		extent   sinkhorn.Extent
		measures []*measure.Measure
		side     float64
	}{
		{sinkhorn.Support, []*measure.Measure{unit}, 1},
		{sinkhorn.Support, []*measure.Measure{unit, far}, 3},
		{sinkhorn.Frame, []*measure.Measure{unit, far}, 9},
		{sinkhorn.Support, []*measure.Measure{unit, far, point}, 7},
		{sinkhorn.Support, []*measure.Measure{point, point}, 1},
	} {
		d, err := sinkhorn.Defaults(t.Context(), 3, c.extent, c.measures...)
		if cost := c.side * c.side * c.side; err != nil || d.Eta != cost || d.Lambda != 20/cost || d.Warnings != nil {
			t.Errorf("side %g: %+v, %v", c.side, d, err)
		}
	}
}

func TestDefaultsRefuseBadInput(t *testing.T) {
	line, plane := tc.New(t, 1, []float64{0, 1e100}, nil), tc.New(t, 2, []float64{0, 1}, nil)
	fails := func(ctx context.Context, r float64, extent sinkhorn.Extent, measures ...*measure.Measure) bool {
		_, err := sinkhorn.Defaults(ctx, r, extent, measures...)
		return err != nil
	}
	var none context.Context
	ctx := t.Context()
	for k, failed := range []bool{
		fails(none, 2, 0, line), fails(ctx, 2, 0), fails(ctx, 2, 0, nil), fails(ctx, 2, 0, line, nil), fails(ctx, 2, 0, line, plane),
		fails(ctx, 0.5, 0, line), fails(ctx, math.NaN(), 0, line), fails(ctx, 4, 0, line), fails(ctx, 2, 7, line),
	} {
		if !failed {
			t.Errorf("case %d was accepted", k)
		}
	}
}

func TestBlurAndReach(t *testing.T) {
	lambda, errLambda := sinkhorn.LambdaFor(0.5, 3)
	eta, errEta := sinkhorn.EtaFor(3, 2)
	whole, errWhole := sinkhorn.EtaFor(math.Inf(1), 2)
	if lambda != 8 || eta != 9 || !math.IsInf(whole, 1) || errLambda != nil || errEta != nil || errWhole != nil {
		t.Errorf("got %v, %v and %v, with %v, %v and %v", lambda, eta, whole, errLambda, errEta, errWhole)
	}
	for _, blur := range []float64{0, -1, 1e-200, 1e200, math.Inf(1), math.NaN()} {
		if lambda, err := sinkhorn.LambdaFor(blur, 2); err == nil {
			t.Errorf("the blur %g gives %g", blur, lambda)
		}
	}
}

// distributions draw one coordinate of a point, given a number that all its coordinates share.
var distributions = map[string]func(rng *rand.Rand, shared, axis int) float64{
	"normal":  func(rng *rand.Rand, _, _ int) float64 { return rng.NormFloat64() },
	"uniform": func(rng *rand.Rand, _, _ int) float64 { return rng.Float64() },
	"binary":  func(rng *rand.Rand, _, _ int) float64 { return float64(rng.IntN(2)) },
	"clusters": func(rng *rand.Rand, shared, axis int) float64 {
		return math.Sin(float64((1+shared%5)*(1+axis)*(1+axis))) + 0.3*rng.NormFloat64()
	},
}

func TestDefaultsKeepMassInAnyDimension(t *testing.T) {
	const n = 150
	for name, coordinate := range distributions {
		for _, dim := range []int{3, 4, 8, 16, 32, 384} {
			for _, r := range []float64{1, 2} {
				t.Run(fmt.Sprintf("%s in %d-D at r = %g", name, dim, r), func(t *testing.T) {
					rng := rand.New(rand.NewPCG(uint64(dim), 1))
					sample := func() *measure.Measure {
						coords := make([]float64, n*dim)
						for k := range coords {
							coords[k] = coordinate(rng, k/dim, k%dim)
						}
						return tc.New(t, dim, coords, nil)
					}
					mu, nu := sample(), sample()
					solve := func(lambda, eta float64) *sinkhorn.Result {
						res, err := sinkhorn.Solve(t.Context(), sinkhorn.Problem{Mu: mu, Nu: nu, R: r, Lambda: lambda, Eta1: eta, Eta2: eta}, &sinkhorn.Settings{Tol: 1e-3})
						tc.Must(t, err)
						return res
					}
					d, err := sinkhorn.Defaults(t.Context(), r, sinkhorn.Support, mu, nu)
					tc.Must(t, err)
					res, unit := solve(d.Lambda, d.Eta), math.Pow(longestSide(mu, nu), r)
					if res.Mass < 0.7 || d.Warnings != nil {
						t.Errorf("the defaults %+v keep %.3f", d, res.Mass)
					}
					if changed := d.Eta != unit || d.Lambda != 20/unit; changed && (dim <= 3 || solve(20/unit, unit).Mass > 0.701) {
						t.Errorf("the box's defaults would have done, but became %+v", d)
					}
					if share := shareToNearest(t, res.Plan, mu, nu, n/5); share < 0.5 { // a plan that is blind to distance gives 0.2
						t.Errorf("only %.2f of the mass goes to the nearest fifth of the points", share)
					}
				})
			}
		}
	}
}

func longestSide(mu, nu *measure.Measure) (side float64) {
	lo, hi := mu.Bounds()
	otherLo, otherHi := nu.Bounds()
	for a := range lo {
		side = max(side, max(hi[a], otherHi[a])-min(lo[a], otherLo[a]))
	}
	return side
}

// shareToNearest returns the share of a plan's mass that goes from each point to its k nearest.
func shareToNearest(t *testing.T, plan *sinkhorn.Plan, mu, nu *measure.Measure, k int) float64 {
	var near, all float64
	row, distances := make([]float64, nu.Len()), make([]float64, nu.Len())
	for i := range mu.Len() {
		tc.Must(t, plan.Row(row, i))
		for j := range distances {
			distances[j] = tc.Distance(mu.Point(i), nu.Point(j))
		}
		limit := slices.Sorted(slices.Values(distances))[k-1]
		for j, mass := range row {
			if all += mass; distances[j] <= limit {
				near += mass
			}
		}
	}
	return near / all
}

func TestDefaultsWarnOfOutliersOnly(t *testing.T) {
	tc.Each(t, 40, func(t *testing.T, rng *rand.Rand) {
		dim, n := 1+rng.IntN(5), tc.Pick(rng, 3, 12, 100, 20_000)
		normal := func() []float64 {
			coords := make([]float64, n*dim)
			for k := range coords {
				coords[k] = rng.NormFloat64()
			}
			return coords
		}
		nu, clean := tc.New(t, dim, normal(), nil), normal()
		stray := append(slices.Clone(clean), slices.Repeat([]float64{map[bool]float64{true: 1000, false: -60}[n < 10]}, dim)...)
		for _, c := range []struct {
			name   string
			mu     *measure.Measure
			warned bool
		}{
			{"clean", tc.New(t, dim, clean, nil), false},
			{"far apart", tc.New(t, dim, tc.Affine(clean, 1, 1000), nil), false},
			{"an outlier", tc.New(t, dim, stray, nil), true},
			{"a weightless outlier", tc.New(t, dim, stray, append(slices.Repeat([]float64{1}, n), 0)), false},
			{"half the mass far out", tc.New(t, dim, stray, append(slices.Repeat([]float64{1}, n), float64(n))), false},
		} {
			d, err := sinkhorn.Defaults(t.Context(), 2, sinkhorn.Support, c.mu, nu)
			if err != nil || (d.Warnings != nil) != c.warned {
				t.Errorf("%s, among %d points in %d-D: %q, %v", c.name, n, dim, d.Warnings, err)
			}
		}
	})
}

func TestThreePointsHaveAtMostOneOutlier(t *testing.T) {
	nu := tc.New(t, 1, []float64{-0.8, 0.001, 1.1}, nil)
	for far, warned := range map[float64]bool{1: false, 1000: true, -1000: true} {
		d, err := sinkhorn.Defaults(t.Context(), 2, sinkhorn.Support, tc.New(t, 1, []float64{-1, 0, far}, nil), nu)
		if err != nil || (d.Warnings != nil) != warned {
			t.Errorf("with a point at %g: %q, %v", far, d.Warnings, err)
		}
	}
}

func ExampleDefaults() {
	mu, _ := measure.New(1, []float64{0, 1}, nil)
	nu, _ := measure.New(1, []float64{0.5, 2}, nil)
	d, err := sinkhorn.Defaults(context.Background(), 2, sinkhorn.Support, mu, nu)
	fmt.Println(d.Lambda, d.Eta, err)
	// Output: 5 4 <nil>
}
