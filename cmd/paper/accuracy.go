package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/massdist/massdist/discrepancy"
	"github.com/massdist/massdist/fastsum"
	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/sinkhorn"
)

// toConvergence is more sweeps than the plain iteration needs to reach rounding at the paper's setting.
const toConvergence = 400

func (s *study) potentialAccuracy(ctx context.Context) error {
	source := "generated images"
	if s.dotmark != "" {
		source = "DOTmark"
	}
	s.table("Table 3: potentials by NFFT against direct sums, on "+source,
		"Pixels", "Pairs", "Most sweeps", "Mean residual", "Largest", "Paper's mean (DOTmark)")
	// Direct sums are slow on the larger images, so both methods stop early there.
	for _, size := range []struct {
		side, sweeps int
		paper        float64
	}{{32, toConvergence, 4.89e-14}, {64, 40, 3.86e-14}, {128, 5, 3.71e-14}} {
		if s.full {
			size.sweeps = toConvergence
		}
		pairs, err := s.images(size.side)
		if err != nil {
			return err
		}
		residuals := make([]float64, len(pairs))
		for i, p := range pairs {
			if residuals[i], err = potentialResidual(ctx, p, size.sweeps); err != nil {
				return err
			}
		}
		s.row("%d² | %d | %d | %.1e | %.1e | %.1e",
			size.side, len(pairs), size.sweeps, stat.Mean(residuals, nil), floats.Max(residuals), size.paper)
	}
	return nil
}

func (s *study) images(side int) ([]pair, error) {
	if s.dotmark == "" {
		return generatedImages(side), nil
	}
	return dotmarkImages(s.dotmark, side)
}

// potentialResidual returns ‖β′ − β‖/‖β‖ + ‖γ′ − γ‖/‖γ‖ between the paper's two algorithms.
func potentialResidual(ctx context.Context, p pair, sweeps int) (float64, error) {
	var results [2]*sinkhorn.Result
	for i, method := range []fastsum.Method{fastsum.NFFT, fastsum.Direct} {
		res, err := sinkhorn.Solve(ctx, p.problem(),
			&sinkhorn.Settings{Method: method, Tol: 1e-15, Plain: true, Start: sinkhorn.StartConstant, MaxIter: sweeps})
		if err != nil && !errors.Is(err, sinkhorn.ErrNotConverged) {
			return 0, err
		}
		if err := usedMethod(res.Params, method); err != nil {
			return 0, err
		}
		results[i] = res
	}
	fast, direct := results[0], results[1]
	return floats.Distance(fast.Beta, direct.Beta, 2)/floats.Norm(direct.Beta, 2) +
		floats.Distance(fast.Gamma, direct.Gamma, 2)/floats.Norm(direct.Gamma, 2), nil
}

// usedMethod keeps a table from comparing exact sums with themselves.
func usedMethod(p fastsum.Params, want fastsum.Method) error {
	if p.Method != want {
		return fmt.Errorf("the sums were made by %s, not by %s", p.Method, want)
	}
	return nil
}

func (s *study) mmdAccuracy(ctx context.Context) error {
	s.table("Table 4: mean relative error of MMD² by NFFT against direct sums",
		"Weights", "Tolerance", "Gauss", "Laplace", "IMQ", "Energy")
	kernels := []kernel.Kernel{
		kernel.Gauss{Scale: 0.5}, kernel.Laplace{Scale: 0.5}, kernel.IMQ{Scale: 1}, kernel.Energy{},
	}
	var unbalanced, probability []pair
	for _, n := range []int{100, 1000, 10_000} {
		p := weighted(seeded(n), 2, n)
		unbalanced = append(unbalanced, p)
		probability = append(probability, p.normalized())
	}
	tols := []float64{1e-6, 1e-10}
	for _, c := range []struct {
		name, paper string
		pairs       []pair
		kernels     []kernel.Kernel
		rest        string
	}{
		{"probability", "2.4e-11 | 1.1e-06 | 6.0e-07 | 5.3e-07", probability, kernels, ""},
		{"unbalanced", "1.3e-08 | 2.0e-06 | 2.8e-07", unbalanced, kernels[:3], " | not a distance"},
	} {
		cells := make([][]string, len(tols))
		for _, k := range c.kernels {
			means, err := mmdResiduals(ctx, c.pairs, k, tols)
			if err != nil {
				return err
			}
			for i, mean := range means {
				cells[i] = append(cells[i], fmt.Sprintf("%.1e", mean))
			}
		}
		for i, tol := range tols {
			s.row("%s | %.0e | %s%s", c.name, tol, strings.Join(cells[i], " | "), c.rest)
		}
		s.row("%s | the paper | %s%s", c.name, c.paper, c.rest)
	}
	return nil
}

// mmdResiduals returns the mean relative error over the pairs, for each tolerance.
func mmdResiduals(ctx context.Context, pairs []pair, k kernel.Kernel, tols []float64) ([]float64, error) {
	means := make([]float64, len(tols))
	for _, p := range pairs {
		direct, err := discrepancy.MMD(ctx, p.mu, p.nu, k, &discrepancy.Settings{Method: fastsum.Direct})
		if err != nil {
			return nil, err
		}
		for i, tol := range tols {
			fast, err := discrepancy.MMD(ctx, p.mu, p.nu, k, &discrepancy.Settings{Method: fastsum.NFFT, Tol: tol})
			if fast != nil { // the table shows the true error, also where the estimate is above the tolerance
				err = usedMethod(fast.Params, fastsum.NFFT)
			}
			if err != nil {
				return nil, err
			}
			means[i] += math.Abs(fast.Squared/direct.Squared-1) / float64(len(pairs))
		}
	}
	return means, nil
}
