package fourier

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/radial"
	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/sum/fourier/patch"
	"github.com/massdist/massdist/internal/sum/method"
)

const (
	// A kink's error is measured in so many stretches of the rows, at three rows each.
	stretches = 12
	// unsampled is how far the error in other rows may exceed the largest that was measured.
	unsampled = 4
)

// run takes the linear sums. A Gaussian's means come from derivatives of the same patches.
// If the log-sums are known, it takes only those.
func (l *logSum) run(ctx context.Context, c *method.Call, known bool) error {
	var outputs []output
	if known {
		par.Range(l.Threads, len(c.Sums), func(lo, hi int) { simd.Exp(c.Sums[lo:hi], c.Sums[lo:hi], 1, -c.Top) })
	} else {
		outputs = []output{{patch.Value, c.Sums}}
	}
	if l.kernel.Gaussian && c.Cost != nil {
		outputs = slices.Concat(outputs, []output{{patch.Laplacian, c.Cost}}, l.sum.slopes(c.Gradient))
	}
	_, err := l.sum.runPatches(ctx, outputs, l.weights)
	if err != nil || known {
		return err
	}
	return l.sum.addNear(ctx, c.Sums, l.weights)
}

// error returns the absolute error of the sums. For a Gaussian it is the
// bound. A kink's error sits in nearby pairs, far below the bound, so it is
// measured: at the smallest row, at the largest, where errors are largest, and in between.
func (l *logSum) error(c *method.Call) float64 {
	bound := l.sum.Tol * l.mass
	sums := c.Sums
	if l.kernel.Gaussian {
		return bound
	}
	var rows []int32
	for k := range stretches {
		lo, hi := k*len(sums)/stretches, (k+1)*len(sums)/stretches
		if lo < hi {
			smallest, largest := lo+floats.MinIdx(sums[lo:hi]), lo+floats.MaxIdx(sums[lo:hi])
			rows = append(rows, int32(lo), int32(smallest), int32(largest))
		}
	}
	exact := simd.Gibbs{Lambda: l.Lambda, R: l.R, Tol: 1e-16}
	for len(l.exact) < l.Threads {
		l.exact = append(l.exact, simd.Pairs{X: &l.Targets.Points, Y: &l.Sources.Points})
	}
	groups := slices.Collect(slices.Chunk(rows, 9))
	worst := make([]float64, len(groups))
	par.Each(l.Threads, len(groups), func(worker, g int) {
		logs := l.exact[worker].LogSum(exact, groups[g], method.All(l.Sources), c.Weights, false)
		for k, log := range logs {
			worst[g] = max(worst[g], math.Abs(math.Exp(log-c.Top)-sums[groups[g][k]]))
		}
	})
	// The sample may have missed the neighbours of the heaviest source, whose weight is 1.
	return min(bound, unsampled*slices.Max(worst)+l.sum.Tol)
}

// means turns further linear sums into means, while c.Sums still holds the rows' own.
func (l *logSum) means(ctx context.Context, c *method.Call) error {
	scale := 1.0
	var constant float64
	if l.kernel.Gaussian { // the Laplacian of exp(−λd²) has the factor 4λ²d² − 2λ·dim
		scale = 0.25 / l.Lambda
		constant = float64(l.Targets.Dim) / 2
	} else {
		if err := l.another(ctx, c.Cost, radial.GibbsCost(l.Lambda, l.R), false); err != nil {
			return err
		}
		if err := l.another(ctx, c.Gradient, l.kernel, true); err != nil {
			return err
		}
	}
	par.Range(l.Threads, len(c.Sums), func(lo, hi int) {
		for i := lo; i < hi; i++ {
			c.Cost[i] = (c.Cost[i]/c.Sums[i]*scale + constant) / l.Lambda
			for at := i; at < len(c.Gradient); at += len(c.Sums) {
				c.Gradient[at] /= -l.Lambda * c.Sums[i]
			}
		}
	})
	return nil
}

// another takes a sum of the same weights, unless there is no room for it.
func (l *logSum) another(ctx context.Context, dst []float64, k radial.Kernel, slope bool) error {
	if dst == nil {
		return nil
	}
	sum, err := l.plan(ctx, k, l.sum.Tol, slope)
	if err != nil {
		return err
	}
	defer sum.Close()
	_, err = sum.run(ctx, dst, l.weights)
	return err
}
