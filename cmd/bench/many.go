package main

import (
	"context"
	_ "embed"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/massdist/massdist/barycenter"
	"github.com/massdist/massdist/discrepancy"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/pairwise"
	"github.com/massdist/massdist/sinkhorn"
)

//go:embed many.py
var manyScript string

const (
	matrixClouds, batches, batchPoints = 30, 100, 1000
	matrixImages, averagedImages       = 12, 4
	imageLambda                        = 250.0
)

func (b *bench) manyTable() {
	b.table("Many measures", fmt.Sprintf("The clouds are uniform in the unit square, with the Gaussian kernel at ℓ = "+
		"½. The images are random spots on a haze, with λ = %g and η = ∞. The loop calls massdist once for each "+
		"pair. POT has no MMD; it runs `sinkhorn` to 1e-6, and `convolutional_barycenter2d_debiased` with its "+
		"defaults. The value is the mean over the pairs, or the barycenter's mean divergence by massdist, of which "+
		"less is better.", imageLambda),
		"case", "method", "time", "in Y", "× massdist", "memory", "value")
	side := max(16, int(128*math.Sqrt(float64(b.points)/million)))
	for _, c := range []struct {
		name, task string
		n          int
		baselines  []string
	}{
		{fmt.Sprintf("MMD matrix, %d clouds of %s", matrixClouds, count(b.points/20)),
			"mmd matrix", b.points / 20, []string{"loop"}},
		{fmt.Sprintf("MMD, %d batches of %s against %s", batches, count(batchPoints), count(b.points/2)),
			"reference", b.points / 2, []string{"loop"}},
		{fmt.Sprintf("divergence matrix, %d images of %d²", matrixImages, side/4),
			"divergences", side / 4, []string{"loop", "POT"}},
		{fmt.Sprintf("barycenter, %d images of %d²", averagedImages, side), "barycenter", side, []string{"POT"}},
	} {
		ours := b.run(job{Task: c.task, N: c.n})
		row := func(method string, o outcome) {
			value := nothing
			if o.Missing == "" {
				value = fmt.Sprintf("%.6g", o.Value)
			}
			b.row(c.name, method, o.time(), ratio(o.Seconds, b.unit().Seconds), ratio(o.Seconds, ours.Seconds),
				o.memory(), value)
		}
		row("**massdist**", ours)
		for _, baseline := range c.baselines {
			row(baseline, b.run(job{Task: c.task, N: c.n, Baseline: baseline}))
		}
	}
}

// clouds returns a number of clouds of n points in the plane, with consecutive seeds.
func clouds(number, n int, seed uint64) (all pairwise.List) {
	for k := range uint64(number) {
		all = append(all, job{N: n, Dim: 2}.cloud(seed+k).Normalized())
	}
	return all
}

// images returns a number of square images, each of a few Gaussian spots on a haze.
func images(number, side int) (all pairwise.List) {
	const spots, haze = 5, 0.02
	rng := rand.New(rand.NewPCG(1, 0))
	for range number {
		pixels := make([]float64, side*side)
		for range spots {
			x, y, width := rng.Float64(), rng.Float64(), 0.05+0.15*rng.Float64()
			for i := range pixels {
				d := math.Hypot(float64(i%side)/float64(side)-x, float64(i/side)/float64(side)-y) / width
				pixels[i] += haze/spots + math.Exp(-d*d)
			}
		}
		m, err := measure.FromPixels(side, side, pixels)
		if err != nil {
			panic(err) // the pixels are valid by construction
		}
		all = append(all, m.Normalized())
	}
	return all
}

// comparison is a metric, and the same for one pair without package pairwise.
type comparison struct {
	metric pairwise.Metric
	pair   func(ctx context.Context, a, b *measure.Measure) (float64, error)
}

var (
	byMMD        = comparison{pairwise.MMD{Kernel: kernels["gauss"]}, squaredMMD}
	byDivergence = comparison{pairwise.Divergence{R: 2, Lambda: imageLambda, Eta: math.Inf(1)}, divergence}
)

func squaredMMD(ctx context.Context, a, b *measure.Measure) (float64, error) {
	res, err := discrepancy.MMD(ctx, a, b, kernels["gauss"], nil)
	if err != nil {
		return 0, err
	}
	return res.Squared, nil
}

func divergence(ctx context.Context, a, b *measure.Measure) (float64, error) {
	problem := sinkhorn.Problem{Mu: a, Nu: b, R: 2, Lambda: imageLambda, Eta1: math.Inf(1), Eta2: math.Inf(1)}
	res, err := sinkhorn.Divergence(ctx, problem, nil)
	if err != nil {
		return 0, err
	}
	return res.Value, nil
}

// loop returns the sum of the metric from one measure to each of the others.
func (c comparison) loop(ctx context.Context, one *measure.Measure, others pairwise.List) (sum float64, _ error) {
	for _, other := range others {
		value, err := c.pair(ctx, one, other)
		if err != nil {
			return 0, err
		}
		sum += value
	}
	return sum, nil
}

func total(entries []pairwise.Entry) (sum float64) {
	for _, e := range entries {
		sum += e.Value
	}
	return sum
}

// timeMean times work that returns the sum of so many values.
func (j job) timeMean(values int, work func() (float64, error)) (outcome, error) {
	var sum float64
	o, err := j.best(func() (err error) {
		sum, err = work()
		return err
	})
	o.Value = sum / float64(values)
	return o, err
}

func (j job) timeMatrix(ctx context.Context, c comparison, all pairwise.List) (outcome, error) {
	return j.timeMean(len(all)*(len(all)-1)/2, func() (sum float64, _ error) {
		if j.Baseline == "" {
			rows, err := pairwise.Matrix(ctx, all, c.metric, nil)
			for i, row := range rows {
				sum += total(row[:i])
			}
			return sum, err
		}
		for i, m := range all {
			row, err := c.loop(ctx, m, all[:i])
			if err != nil {
				return 0, err
			}
			sum += row
		}
		return sum, nil
	})
}

func timeMMDMatrix(ctx context.Context, j job) (outcome, error) {
	return j.timeMatrix(ctx, byMMD, clouds(matrixClouds, j.N, 1))
}

func timeDivergences(ctx context.Context, j job) (outcome, error) {
	all := images(matrixImages, j.N)
	if j.Baseline == "POT" {
		return imagesByPOT(ctx, j, all)
	}
	return j.timeMatrix(ctx, byDivergence, all)
}

func timeReference(ctx context.Context, j job) (outcome, error) {
	reference, stream := clouds(1, j.N, 1)[0], clouds(batches, batchPoints, 2)
	return j.timeMean(batches, func() (float64, error) {
		if j.Baseline != "" {
			return byMMD.loop(ctx, reference, stream)
		}
		row, err := pairwise.Against(ctx, reference, stream, byMMD.metric, nil)
		return total(row), err
	})
}

func timeBarycenter(ctx context.Context, j job) (outcome, error) {
	all := images(averagedImages, j.N)
	if j.Baseline == "" {
		return j.timeMean(1, func() (float64, error) {
			problem := barycenter.Problem{Measures: all, Lambda: imageLambda, Eta: math.Inf(1)}
			res, err := barycenter.Images(ctx, problem, []int{j.N, j.N}, nil)
			if err != nil {
				return 0, err
			}
			return res.Value, nil
		})
	}
	o, err := imagesByPOT(ctx, j, all)
	if err != nil || o.Missing != "" {
		return o, err
	}
	m, err := all[0].WithWeights(o.Weights)
	if err != nil {
		return o, err
	}
	sum, err := byDivergence.loop(ctx, m.Normalized(), all)
	o.Value = sum / averagedImages
	o.Weights = nil
	return o, err
}

func imagesByPOT(ctx context.Context, j job, all pairwise.List) (outcome, error) {
	python, _ := findPOT()
	if python == "" {
		return outcome{Missing: notInstalled}, nil
	}
	var weights []float64
	for _, m := range all {
		weights = append(weights, m.Weights()...)
	}
	return runPython(ctx, python, manyScript, weights, j.Task, j.N, imageLambda)
}
