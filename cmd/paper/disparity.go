package main

import (
	"context"
	"fmt"
	"math"

	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/sinkhorn"
	"github.com/massdist/massdist/theory"
)

var (
	disparitySizes  = []int{100, 500, 1000}
	disparityKernel = kernel.Gauss{Scale: 1}
)

type mmdBound func(*theory.Bounds, context.Context, kernel.Kernel) (theory.Inequality, error)

func simulate(
	ctx context.Context, runs int, next func() sinkhorn.Problem, bound mmdBound,
) (all []theory.Inequality, err error) {
	for range runs {
		b, err := theory.New(next(), nil)
		if err != nil {
			return nil, err
		}
		q, err := bound(b, ctx, disparityKernel)
		if err != nil {
			return nil, err
		}
		if !q.Holds() {
			return nil, fmt.Errorf("the inequality fails: %+v", q)
		}
		all = append(all, q)
	}
	return all, nil
}

// summary returns the cells for the mean left side, and the mean and the least right − left.
func summary(all []theory.Inequality) string {
	var left, gap float64
	least := math.Inf(1)
	for _, q := range all {
		left += q.Left
		gap = gap + q.Right - q.Left
		least = min(least, q.Right-q.Left)
	}
	n := float64(len(all))
	return fmt.Sprintf("%.3g | %.3g | %.2g", left/n, gap/n, least)
}

func (s *study) wassersteinDisparity(ctx context.Context) error {
	s.table("Table 6: MMD(P, Q) ≤ c·√w₂",
		"n", "Runs", "Mean MMD", "Mean disparity", "Least", "Runs that break the printed bound", "Paper's mean")
	for i, n := range disparitySizes {
		rng := seeded(n)
		next := func() sinkhorn.Problem { return samples(rng, n).problem() }
		all, err := simulate(ctx, 1000, next, (*theory.Bounds).MMDWasserstein)
		if err != nil {
			return err
		}
		var broken int
		for _, q := range all {
			if q.Left > q.Right*q.Right { // the printed 2·w₂ is the square of √2·√w₂
				broken++
			}
		}
		s.row("%d | %d | %s | %d | %.4f", n, len(all), summary(all), broken, []float64{0.2248, 0.1906, 0.2481}[i])
	}
	return nil
}

func (s *study) uotDisparity(ctx context.Context) error {
	s.table("Table 7: MMD(μ, ν) ≤ c·√(m·UOT) + MMD(μ, π₁) + MMD(ν, π₂)",
		"n", "Runs", "Mean MMD", "Mean disparity", "Least", "Paper's mean")
	_, c, err := theory.Holder(disparityKernel)
	if err != nil {
		return err
	}
	for i, n := range disparitySizes {
		rng := seeded(n)
		runs := []int{1000, 50, 20}[i]
		if s.full {
			runs = 1000
		}
		all, err := simulate(ctx, runs, func() sinkhorn.Problem {
			p := weighted(rng, 2, n).problem()
			p.Eta1, p.Eta2 = 8/(c*c), 8/(c*c)
			return p
		}, (*theory.Bounds).MMDUOT)
		if err != nil {
			return err
		}
		s.row("%d | %d | %s | %.4f", n, runs, summary(all), []float64{0.2867, 0.2231, 0.1929}[i])
	}
	return nil
}
