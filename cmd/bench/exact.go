package main

import (
	"context"
	"math"

	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/wasserstein"
)

// potExactLimit is the most points a side that POT's network simplex is given. Its time grows faster than n².
const potExactLimit = 5_000

// usualExactLimit is the most points a side outside a long run.
const usualExactLimit = 256 * 256

func (b *bench) exactTable() {
	b.table("Exact transport", "Weights are uniform on [0, 1] and then normalised, and the second side's grow along "+
		"the first axis, so that mass moves far. Clouds are uniform in the unit cube. The difference is that of the "+
		"costs, and relative. "+
		"POT's `emd2` runs up to "+count(potExactLimit)+" points, and its time includes the cost matrix.",
		"points", "r", "n", "time", "in Y", "memory", "POT", "× massdist", "POT's memory", "difference")
	for _, kind := range []struct {
		name string
		job
		sizes []int
	}{
		{"image", job{Dim: 2, R: 2, Pixels: true}, []int{32 * 32, 64 * 64, 128 * 128, 256 * 256, 512 * 512}},
		{"image", job{Dim: 2, R: 1, Pixels: true}, []int{64 * 64, 128 * 128}},
		{"2-D cloud", job{Dim: 2, R: 2}, []int{1000, 4000, 30_000, 100_000}},
		{"3-D cloud", job{Dim: 3, R: 2}, []int{4000, 30_000, 100_000}},
	} {
		for _, n := range kind.sizes {
			if n > b.points || n > usualExactLimit && !b.long {
				break
			}
			j := kind.job
			j.Task, j.N = "exact", n
			ours := b.run(j)
			pot := outcome{Missing: nothing}
			if n <= potExactLimit {
				j.Task = "pot exact"
				pot = b.run(j)
			}
			b.row(kind.name, j.R, count(n), ours.time(), ratio(ours.Seconds, b.unit().Seconds), ours.memory(),
				pot.time(), ratio(pot.Seconds, ours.Seconds), pot.memory(), difference(ours, pot))
		}
	}
}

// balanced returns the job's two sides for exact transport.
func (j job) balanced() (mu, nu *measure.Measure, err error) {
	var sides [2]*measure.Measure
	for side := range sides {
		m := j.cloud(uint64(1 + side))
		if j.Pixels {
			width := int(math.Sqrt(float64(j.N)))
			if m, err = measure.FromPixels(width, width, m.Weights()); err != nil {
				return nil, nil, err
			}
		}
		weights := make([]float64, j.N)
		for i, w := range m.Weights() {
			weights[i] = w * (1 + 2*float64(side)*m.Point(i)[0])
		}
		if sides[side], err = m.WithWeights(weights); err != nil {
			return nil, nil, err
		}
	}
	return sides[0].Normalized(), sides[1].Normalized(), nil
}

func timeExact(ctx context.Context, j job) (o outcome, err error) {
	mu, nu, err := j.balanced()
	if err != nil {
		return o, err
	}
	var res *wasserstein.Result
	o, err = j.best(func() (err error) {
		res, err = wasserstein.Solve(ctx, mu, nu, j.R, nil)
		return err
	})
	if err == nil {
		o.Value = res.Cost
	}
	return o, err
}

func timePOTExact(ctx context.Context, j job) (outcome, error) {
	mu, nu, err := j.balanced()
	if err != nil {
		return outcome{}, err
	}
	return runPOT(ctx, mu, nu, "exact", j.R)
}
