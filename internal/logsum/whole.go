package logsum

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/mixture"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/sum"
)

// whole takes a log-sum as one linear sum of the weights over their maximum:
// for r = 1, where no trend can be taken out, and for fixed NFFT3 parameters.
type whole struct {
	*Sum
	kernel    mixture.Kernel
	tol       float64 // of the linear sum; it tightens while that pays
	sum       *sum.Operator
	restUntil int // the tree does everything before this call
	expected  int // how many failed rows are no reason to tighten
	weights   []float64
}

func (w *whole) close() {
	if w.sum != nil {
		w.sum.Close()
	}
}

func (w *whole) plan(ctx context.Context, k mixture.Kernel, tol float64, slope bool) (*sum.Operator, error) {
	o := w.o
	if k != w.kernel {
		o.Bandwidth, o.Cutoff = 0, 0
	}
	return sum.New(ctx, sum.Spec{Kernel: k, Sources: w.sources, Targets: w.targets, Tol: tol, Slope: slope, Options: o})
}

// apply returns the rows that are left.
func (w *whole) apply(ctx context.Context, out Rows, top float64) (failed []int32, err error) {
	if w.sum == nil {
		if w.tol = w.fourierTol() / 8; w.kernel.Smooth() {
			w.tol *= 1e-3 // a bound, not a measurement, will judge the rows
		}
		if w.sum, err = w.plan(ctx, w.kernel, w.tol, false); err != nil {
			return nil, err
		}
		w.weights = memory.Floats(w.sources.N)
	}
	if w.calls < w.restUntil || w.sum.Info().Error == 0 || out.Cost != nil && w.kernel.Smooth() {
		return w.withoutLinear(ctx, out)
	}
	mass := par.Sum(w.o.Threads, len(w.f), func(_, lo, hi int) float64 { return simd.Exp(w.weights[lo:hi], w.f[lo:hi], 1, -top) })
	for again := true; again; {
		if err := w.sum.Apply(ctx, out.Log, w.weights); err != nil {
			return nil, err
		}
		least := w.error(out.Log, top, mass) * (1 + 1/w.fourierTol())
		failed = failed[:0]
		for i, sum := range out.Log {
			if !(sum >= least) {
				failed = append(failed, int32(i))
			}
		}
		if again, err = w.tighten(ctx, failed); err != nil {
			return nil, err
		}
	}
	if len(failed) < w.targets.N {
		w.info = w.sum.Info()
	}
	if out.Cost != nil {
		if err := w.means(ctx, out); err != nil {
			return nil, err
		}
	}
	par.Range(w.o.Threads, len(out.Log), func(lo, hi int) {
		simd.Log(out.Log[lo:hi], out.Log[lo:hi])
		floats.AddConst(top, out.Log[lo:hi])
	})
	return failed, nil
}

// withoutLinear leaves every row to the tree, but a Gaussian's means to blocks.
func (w *whole) withoutLinear(ctx context.Context, out Rows) ([]int32, error) {
	if !w.kernel.Smooth() {
		return appendRows(nil, w.targets.Root()), nil
	}
	o := w.o
	o.Bandwidth, o.Cutoff = 0, 0
	free := New(w.gibbs, w.sources, w.targets, o)
	defer free.Close()
	w.info = w.sum.Info()
	return nil, free.Apply(ctx, out, w.f)
}

// error returns the absolute error of the sums. For a smooth kernel it is the
// bound. A kink's error sits in nearby pairs, far below the bound, so it is
// measured: at the smallest row, at the largest, where errors are largest, and in between.
func (w *whole) error(sums []float64, top, mass float64) float64 {
	bound := w.sum.Tol * mass
	if w.kernel.Smooth() {
		return bound
	}
	var rows []int32
	for _, part := range spread(len(sums), 12) {
		lo, hi := max(0, part-len(sums)/20), min(len(sums), part+len(sums)/20+1)
		rows = append(rows, int32(part), int32(lo+floats.MinIdx(sums[lo:hi])), int32(lo+floats.MaxIdx(sums[lo:hi])))
	}
	exact, all := w.gibbs, []simd.Span{{Hi: int32(w.sources.N), Times: 1}}
	exact.Tol = 1e-16
	groups := slices.Collect(slices.Chunk(rows, 9))
	worst := make([]float64, len(groups))
	par.Each(w.o.Threads, len(groups), func(worker, g int) {
		for k, log := range w.workers[worker].pairs.LogSum(exact, groups[g], all, w.f, false) {
			worst[g] = max(worst[g], math.Abs(math.Exp(log-top)-sums[groups[g][k]]))
		}
	})
	// The sample may have missed the neighbours of the heaviest source, whose weight is 1.
	return min(bound, 4*slices.Max(worst)+w.sum.Tol)
}

// tighten moves to a finer linear sum, and reports so, if the failed rows would cost more.
func (w *whole) tighten(ctx context.Context, failed []int32) (bool, error) {
	if len(failed) <= w.expected || w.o.Bandwidth > 0 {
		return false, nil
	}
	w.fitPlanes()
	var cost float64
	picks := spread(len(failed), 8)
	for _, k := range picks {
		cost += w.rowCost(w.workers[0], failed[k]) * float64(len(failed)) / float64(len(picks))
	}
	if cost < w.sum.Price()/2 {
		return false, nil
	}
	if w.tol > sum.MinTol {
		finer, err := w.plan(ctx, w.kernel, w.tol/16, false)
		if err != nil {
			return false, err
		}
		if finer.Info().Error > 0 && finer.Price() < w.sum.Price()+cost {
			w.sum.Close()
			w.sum, w.tol = finer, w.tol/16
			return true, nil
		}
		finer.Close()
	}
	if w.expected = 2 * len(failed); len(failed) > w.targets.N*9/10 {
		w.restUntil, w.expected = 4*w.calls, 0
	}
	return false, nil
}

// means divides two more linear sums by the rows' sums, which out.Log still holds.
func (w *whole) means(ctx context.Context, out Rows) error {
	mean := func(dst []float64, k mixture.Kernel, tol float64, slope bool, scale float64) error {
		sum, err := w.plan(ctx, k, tol, slope)
		if err != nil {
			return err
		}
		defer sum.Close()
		err = sum.Apply(ctx, dst, w.weights)
		for axis := range slices.Chunk(dst, w.targets.N) {
			floats.Div(axis, out.Log)
			floats.Scale(scale, axis)
		}
		return err
	}
	scale := w.kernel.Scale
	if err := mean(out.Cost, mixture.Kernel{Kind: mixture.LaplaceCost, Scale: scale}, w.tol, false, scale); err != nil || out.Gradient == nil {
		return err
	}
	return mean(out.Gradient, w.kernel, w.tol, true, -scale)
}
