package fourier

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/radial"
	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/sum/cost"
	"github.com/massdist/massdist/internal/sum/fourier/near"
	"github.com/massdist/massdist/internal/sum/method"
)

const (
	// MinLogTol is the least error that a row of a log-sum is held to here. Other methods go further.
	MinLogTol = 1e-12
	// finestGauss is the tolerance at which rounding takes over in a Gaussian's patches.
	finestGauss = 3e-15
	// headroom is how far rows may lie below the surveyed ones before they fail.
	// A cube's corner lies 8 times below its middle, and most of a survey is in between.
	headroom = 8
	// cutHeadroom is the same under a cut, whose error is measured and mostly ten times a pair's.
	cutHeadroom = 4
	// fixedShare is the smallest row, as a share of the mass, that a fixed bandwidth must serve.
	fixedShare = 1e-3 / 8
	// finer is by how much the tolerance tightens at a time. Each step plans again.
	finer = 16
	// A typical last cut reaches across a cube of about crowd sources, were they spread over the diameter's.
	// On 60,000 points in 3-D, tightening the longer cuts makes the rows ten times as exact at no cost in time.
	crowd = 100
)

// logSum takes a log-sum as one linear sum of the weights over their largest.
// That sum's error is absolute, so it serves only the rows that stand well above it.
type logSum struct {
	*method.Spec
	kernel radial.Kernel
	sum    *linear
	free   *logSum // takes a Gaussian's means if the bandwidth is fixed

	exact    []simd.Pairs // each thread's, for the rows that measure the error
	weights  []float64
	mass     float64
	serial   int // of the weights
	expected int // how many failed rows are no reason to tighten
}

func (l *logSum) Info() job.Info {
	if l.sum == nil {
		return l.free.Info()
	}
	return l.sum.Info()
}

var _ method.WithTraits = (*logSum)(nil)

func (l *logSum) Traits() method.Traits {
	return method.Traits{Floor: MinLogTol, AbsoluteMeans: true, Planned: true}
}

func (l *logSum) Close() {
	if l.sum != nil {
		l.sum.Close()
	}
	if l.free != nil {
		l.free.Close()
	}
}

// forMeans returns the sum that takes a call in this one's place, or nil.
func (l *logSum) forMeans(c *method.Call) *logSum {
	if c.Cost == nil || l.Bandwidth == 0 || !l.kernel.Gaussian {
		return nil
	}
	if l.free == nil {
		spec := *l.Spec
		spec.Options = spec.Inner(spec.Method)
		l.free = &logSum{Spec: &spec, kernel: l.kernel}
	}
	return l.free
}

func rowTol(c *method.Call) float64 { return max(c.Tol, MinLogTol) }

func (l *logSum) finest() float64 {
	if l.kernel.Gaussian {
		return finestGauss
	}
	return MinTol
}

func (l *logSum) exponentiate(c *method.Call) {
	if l.weights == nil {
		l.weights = memory.Floats(l.Sources.N)
	}
	if l.serial != c.Serial {
		l.serial = c.Serial
		l.mass = par.Sum(l.Threads, l.Sources.N, func(_, lo, hi int) float64 {
			return simd.Exp(l.weights[lo:hi], c.Weights[lo:hi], 1, -c.Top)
		})
	}
}

func (l *logSum) Price(ctx context.Context, c *method.Call, rival float64) (float64, error) {
	if free := l.forMeans(c); free != nil {
		return free.Price(ctx, c, rival)
	}
	if c.Rows.Len() < l.Targets.N || rival <= cost.FourierInLog*leastPrice(l.Spec) {
		return math.Inf(1), nil
	}
	tol, left := l.needs(c)
	if tol == 0 || left+cost.FourierInLog*leastPrice(l.Spec) >= rival {
		return math.Inf(1), nil
	}
	if l.sum == nil || l.sum.Tol > 2*tol {
		sum, err := l.plan(ctx, l.kernel, tol, false)
		if err != nil {
			return 0, err
		}
		l.replace(sum)
	}
	if l.sum.exact() {
		return math.Inf(1), nil
	}
	price := cost.FourierInLog * l.sum.price
	if c.Cost != nil {
		price *= 2
	}
	return price + left, nil
}

// needs returns the linear tolerance for the surveyed rows that can be served, or
// 0 if few can, and the price of the others.
func (l *logSum) needs(c *method.Call) (tol, left float64) {
	if l.Bandwidth > 0 && l.kernel.Gaussian {
		return max(rowTol(c)*fixedShare, MinTol), 0
	}
	if l.Bandwidth > 0 {
		return max(rowTol(c)/headroom, MinTol), 0
	}
	l.exponentiate(c)
	// A Gaussian errs alike on every pair, and a kink only near it, so on a part of the largest rows.
	scale := c.Top + math.Log(l.mass)
	survey := c.Survey()
	if !l.kernel.Gaussian {
		scale = math.Inf(-1)
		for _, p := range survey {
			scale = max(scale, p.Log-math.Log(finer))
		}
	}
	var served int32
	tol = rowTol(c)
	for _, p := range survey {
		need := rowTol(c) * math.Exp(p.Log-scale)
		if need > l.finest() {
			tol = min(tol, need)
			served += p.Hi - p.Lo
		} else {
			left += p.Price * float64(p.Hi-p.Lo)
		}
	}
	if int(served) <= l.Targets.N/10 {
		return 0, left
	}
	if !l.kernel.Gaussian {
		return max(tol/cutHeadroom, l.finest()), left
	}
	return max(tol/headroom, l.finest()), left
}

// plan plans a linear sum. Rows that a Gaussian's patches do not reach are left, so that sum has no near field.
func (l *logSum) plan(ctx context.Context, k radial.Kernel, tol float64, slope bool) (*linear, error) {
	spec := *l.Spec
	spec.Kernel = k
	spec.Tol = tol
	spec.Slope = slope
	spec.Lambda = 0 // the linear form
	if k.Name != l.kernel.Name {
		spec.Options = spec.Inner(spec.Method)
	}
	sum := newLinear(spec)
	if !k.Gaussian {
		sum.crowded = l.Diameter * math.Pow(crowd/float64(l.Sources.N), 1/float64(l.Sources.Dim))
	}
	if _, err := sum.Price(ctx, nil, math.Inf(1)); err != nil {
		return nil, err
	}
	if k.Gaussian {
		sum.whole = near.NewWhole(l.Sources, l.Targets, false)
	}
	return sum, nil
}

func (l *logSum) replace(sum *linear) {
	if l.sum != nil {
		l.sum.Close()
	}
	l.sum = sum
	l.expected = 0
}

func (l *logSum) Apply(ctx context.Context, c *method.Call) (left method.Rows, err error) {
	if free := l.forMeans(c); free != nil {
		return free.Apply(ctx, c)
	}
	l.exponentiate(c)
	known := c.Known && c.Cost != nil && l.kernel.Gaussian // under a kink the sums themselves must show their error
	for again := true; again; {
		if err := l.run(ctx, c, known); err != nil {
			return nil, err
		}
		known = false
		left = l.below(c.Sums, l.error(c)*(1+1/rowTol(c)))
		if again, err = l.tighten(ctx, c, left); err != nil {
			return nil, err
		}
	}
	if c.Cost != nil {
		err = l.means(ctx, c)
	}
	par.Range(l.Threads, len(c.Sums), func(lo, hi int) {
		simd.Log(c.Sums[lo:hi], c.Sums[lo:hi])
		floats.AddConst(c.Top, c.Sums[lo:hi])
	})
	return left, err
}

// below lists the sums that are not at least so large.
func (l *logSum) below(sums []float64, least float64) method.Rows {
	return method.Join(par.Map(l.Threads, len(sums), func(_, lo, hi int) (rows method.Rows) {
		for k, sum := range sums[lo:hi] {
			if !(sum >= least) {
				rows = rows.Add(int32(lo+k), int32(lo+k+1))
			}
		}
		return rows
	}))
}

// tighten moves to a finer linear sum, and reports so, if the failed rows would cost more.
func (l *logSum) tighten(ctx context.Context, c *method.Call, failed method.Rows) (bool, error) {
	if failed.Len() <= l.expected || l.Bandwidth > 0 {
		return false, nil
	}
	price := c.Survey().Price(failed) + cost.Bounded*float64(l.Sources.N)
	if price > l.sum.price/2 && l.sum.Tol > l.finest() {
		sum, err := l.plan(ctx, l.kernel, max(l.sum.Tol/finer, l.finest()), false)
		if err != nil {
			return false, err
		}
		if !sum.exact() && sum.price < l.sum.price+price {
			l.replace(sum)
			return true, nil
		}
		sum.Close()
	}
	l.expected = 2 * failed.Len()
	return false, nil
}
