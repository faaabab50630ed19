// Package discrepancy computes the maximum mean discrepancy (MMD) between two
// measures of any masses,
//
//	MMD² = Σᵢⱼ wᵢ wⱼ k(‖zᵢ − zⱼ‖),
//
// where w is the signed weights (μ, −ν) on the points z of both. It is taken as
// that one form, not as three sums that cancel.
package discrepancy

import (
	"context"
	"math"

	"github.com/massdist/massdist/fastsum"
	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/measure"
)

// ErrNotConverged comes with a result whose error is above its tolerance. It is also sinkhorn.ErrNotConverged.
var ErrNotConverged = job.ErrNotConverged

// Settings adjust a computation. Nil means the defaults.
type Settings struct {
	// Tol is the error relative to MMD² itself; 0 means 1e-6.
	Tol float64
	// Unbiased leaves out each point's pair with itself, which gives the
	// U-statistic. It needs samples: equal weights within each measure.
	Unbiased bool
	// Slices, if set, asks for an estimate in linear time from about so many random
	// directions, which Seed draws. Its error is three standard errors, whatever
	// Tol is. On a line the result is exact, and so are [Witness] and [Gradients].
	// Slices serve the Gauss, IMQ, Laplace and energy kernels.
	Slices int
	Seed   uint64
	// Progress, if set, is called for each permutation of a test. They are finished many at a time.
	Progress func(done, total int)

	// These are as in fastsum.Settings.
	Method            fastsum.Method
	Threads           int
	MaxMemory         int64
	Bandwidth, Cutoff int
}

// Result is a discrepancy.
type Result struct {
	// Squared is MMD². The unbiased statistic may be negative; the other only
	// by less than Error.
	Squared float64
	// Error estimates the error of Squared, on the safe side.
	Error  float64
	Params fastsum.Params
	// Slices is the number of directions of a sliced estimate, and otherwise 0.
	// Past twice the dimension, Settings.Slices is rounded up to a multiple of it.
	Slices int
	// Converged is true if Error is within the tolerance, or if Squared and Error are both
	// 0 up to rounding. A sliced estimate has no tolerance, and always counts as converged.
	Converged bool
}

// Distance returns the root of Squared. It is 0 where Squared is negative
// within its error, and not defined where it is more negative than that.
func (r *Result) Distance() (distance float64, defined bool) {
	if r.Squared < 0 {
		return 0, -r.Squared <= r.Error
	}
	return math.Sqrt(r.Squared), true
}

// MMD returns the discrepancy under k. The energy and power kernels need equal masses. A kernel that makes
// no distance, such as kernel.Log, is refused. A kernel.Func must be positive definite, which is not checked.
//
// If the error is above the tolerance, it returns the result and an error that wraps ErrNotConverged.
func MMD(ctx context.Context, mu, nu *measure.Measure, k kernel.Kernel, settings *Settings) (*Result, error) {
	p, err := newPair(ctx, mu, nu, k, settings)
	if err != nil {
		return nil, err
	}
	res, err := p.mmd(ctx)
	if err != nil {
		return nil, err
	}
	return res, p.outcome(res)
}
