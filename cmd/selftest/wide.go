package main

// Above three dimensions the sums are matrix products, in single precision where the tolerance allows.

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/discrepancy"
	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/measure"
)

const wideDim = 37 // which fills no vector evenly

func wideChecks() (checks []check) {
	mu, nu := must(cloud(500, wideDim, 1, 0)).Normalized(), must(cloud(400, wideDim, 2, 0.125)).Normalized()
	wideKernels := []kernel.Kernel{
		kernel.Gauss{Scale: 2}, kernel.IMQ{Scale: 2}, kernel.Laplace{Scale: 2}, kernel.Energy{},
		kernel.Matern32{Scale: 2}, kernel.Power{Exponent: 0.5},
	}
	for _, k := range wideKernels {
		checks = append(checks, wideMMDCheck(mu, nu, k), singleCheck(k))
	}
	checks = append(checks, gibbs{mu, nu, 2, 20}.optimumCheck(tol), gibbs{mu, nu, 2, 20}.optimumCheck(loose))
	// Two samples of one distribution, so that the p-value is not simply the least there is.
	a := must(measure.New(wideDim, mu.Coords(), nil))
	b := must(measure.New(wideDim, must(cloud(400, wideDim, 2, 0)).Coords(), nil))
	return append(checks,
		testCheck("test", a, b, kernel.Gauss{Scale: 2}, 0),
		testCheck("sliced test", a, b, kernel.Gauss{Scale: 2}, 16),
		testCheck("sliced test", a, b, kernel.Energy{}, 16),
	)
}

func wideMMDCheck(mu, nu *measure.Measure, k kernel.Kernel) check {
	want := plainMMD(mu, nu, k)
	return check{fmt.Sprintf("MMD, %s, %d-D", k, wideDim), tol, func(ctx context.Context) (float64, error) {
		res, err := discrepancy.MMD(ctx, mu, nu, k, &discrepancy.Settings{Tol: tol})
		if err != nil {
			return 0, err
		}
		return relative(res.Squared, want), nil
	}}
}

// singleCheck compares single precision with double, on enough points for it to be chosen.
func singleCheck(k kernel.Kernel) check {
	mu, nu := must(cloud(2000, wideDim, 1, 0)).Normalized(), must(cloud(2000, wideDim, 2, 0.125)).Normalized()
	return check{fmt.Sprintf("MMD, %s, 32 bits", k), loose, func(ctx context.Context) (float64, error) {
		var squared [2]float64
		for i, tol := range []float64{loose, tol} {
			res, err := discrepancy.MMD(ctx, mu, nu, k, &discrepancy.Settings{Tol: tol})
			if err != nil {
				return 0, err
			}
			squared[i] = res.Squared
		}
		return relative(squared[0], squared[1]), nil
	}}
}

// testCheck compares a permutation test with the same at the baseline level, since
// its random permutations and directions have no reference. The statistic must also be
// the plain MMD, within its error.
func testCheck(name string, a, b *measure.Measure, k kernel.Kernel, slices int) check {
	test := func(ctx context.Context) (*discrepancy.TestResult, error) {
		settings := &discrepancy.Settings{Tol: tol, Slices: slices, Seed: 1}
		return discrepancy.PermutationTest(ctx, a, b, k, 99, 1, settings)
	}
	want := plainMMD(a, b, k)
	return check{fmt.Sprintf("%s, %s", name, k), 2 * tol, func(ctx context.Context) (float64, error) {
		got, err := test(ctx)
		if err != nil {
			return 0, err
		}
		if !(math.Abs(got.Squared-want) <= got.Error+tol*want) {
			return 0, fmt.Errorf("MMD² is %g, not %g ± %g", want, got.Squared, got.Error)
		}
		defer simd.Force(simd.Levels()[0])()
		base, err := test(ctx)
		if err != nil {
			return 0, err
		}
		return max(relative(got.Squared, base.Squared), relative(got.PValue, base.PValue)), nil
	}}
}

func plainMMD(mu, nu *measure.Measure, k kernel.Kernel) float64 {
	form := func(a, b *measure.Measure) float64 {
		sums, _ := reference{mu: a, nu: b}.plainSum(k)
		return floats.Dot(a.Weights(), sums)
	}
	return form(mu, mu) + form(nu, nu) - 2*form(mu, nu)
}
