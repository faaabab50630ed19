// Package line sums the kernels with a kink, exp(−κ|x − y|) and |x − y|, in one
// dimension: exactly and in O(n), by one sweep from each end of the sorted points.
package line

import (
	"context"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/radial"
	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/sum/cost"
	"github.com/massdist/massdist/internal/sum/method"
)

type lineSum struct {
	*method.Spec
	scan *scan // made by the first Apply
	form method.Quadratic
}

// Serves reports whether a kernel is one of the two.
func Serves(k radial.Kernel) bool {
	f := k.Closed
	if f == nil || f.Shift != 0 {
		return false
	}
	return f.Base == simd.Decay && f.Power == 0 || f.Base == simd.One && f.Power == 1
}

// New returns nil unless the spec is such a sum.
func New(s *method.Spec) method.Method {
	served := s.R == 1
	if !s.Log() {
		served = Serves(s.Kernel)
	}
	if s.Targets.Dim != 1 || !served {
		return nil
	}
	return &lineSum{Spec: s}
}

func (l *lineSum) Price(context.Context, *method.Call, float64) (float64, error) {
	return cost.ScanPoint * float64(l.Sources.N+l.Targets.N), nil
}

func (l *lineSum) Info() job.Info { return job.Info{Method: job.Scan} }

func (l *lineSum) Close() {}

// kappa returns κ, the rate at which the kernel decays. The energy kernel is |x − y| times exp(−0·|x − y|).
func (l *lineSum) kappa() float64 {
	if l.Log() {
		return l.Lambda
	}
	return l.Kernel.Closed.Rate
}

func (l *lineSum) Apply(ctx context.Context, c *method.Call) (method.Rows, error) {
	if l.scan == nil {
		l.scan = newScan(l.Sources.Coords, l.Targets.Coords, l.kappa(), l.Threads)
	}
	switch {
	case l.Log():
		l.scan.logSum(c.Sums, c.Weights)
		if c.Cost != nil {
			l.scan.mean(c.Cost, c.Weights, c.Sums, distance)
		}
		if c.Gradient != nil {
			l.scan.mean(c.Gradient, c.Weights, c.Sums, sign)
		}
	case l.Slope:
		l.scan.sum(c.Sums, c.Weights, sign, l.Kernel.Slope(0))
	case l.Form:
		c.Sums[0] = l.form.Of(l.Threads, c.Weights, func(rows []float64) { l.values(rows, c.Weights) })
	default:
		l.values(c.Sums, c.Weights)
	}
	return nil, ctx.Err()
}

// values takes the linear sums of the kernel itself.
func (l *lineSum) values(dst, w []float64) {
	f := l.Kernel.Closed
	factor := one
	if f.Power == 1 {
		factor = distance
	}
	l.scan.sum(dst, w, factor, f.Scale)
}
