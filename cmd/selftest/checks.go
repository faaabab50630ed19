package main

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/discrepancy"
	"github.com/massdist/massdist/fastsum"
	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/sinkhorn"
)

// Computations are asked for tol, unless the loops under test serve only a looser one.
const tol, loose = 1e-9, 1e-5

// A check measures an error, which must not pass the limit.
type check struct {
	name  string
	limit float64
	run   func(context.Context) (float64, error)
}

func checksFor(refs []reference) []check {
	var sums, mmds, transports, bounds []check
	for _, ref := range refs {
		for _, want := range ref.Kernels {
			sums = append(sums, ref.sumCheck(want))
			mmds = append(mmds, ref.mmdCheck(want))
		}
		sums = append(sums, ref.kernelChecks()...)
		for _, want := range ref.Transports {
			transports = append(transports, ref.transportCheck(want))
			bounds = append(bounds, ref.productCheck(want))
		}
		bounds = append(bounds, ref.inequalityCheck())
	}
	return slices.Concat(sums, mmds, transports, sharpChecks(refs), wideChecks(), bounds)
}

// byEveryMethod returns the worst error over the methods. It fails if NFFT3 was
// asked for and did not run, since the check would then say nothing about it.
func byEveryMethod(
	measure func(context.Context, fastsum.Method) (float64, fastsum.Params, error),
) func(context.Context) (float64, error) {
	return func(ctx context.Context) (worst float64, _ error) {
		for _, method := range []fastsum.Method{fastsum.NFFT, fastsum.Direct, fastsum.Auto} {
			miss, params, err := measure(ctx, method)
			if err != nil {
				return 0, fmt.Errorf("method %s: %w", method, err)
			}
			if method == fastsum.NFFT && (params.Method != fastsum.NFFT || params.Patches == 0) {
				return 0, fmt.Errorf("NFFT3 did not run: the method was %s", params.Method)
			}
			worst = max(worst, miss) // which keeps a NaN
		}
		return worst, nil
	}
}

// sumCheck compares every row with a plain loop, and the first with the reference too.
func (ref reference) sumCheck(want kernelValues) check {
	k := kernels[want.Kernel]
	plain, peak := ref.plainSum(k)
	unit := peak * ref.nu.Mass()
	return check{fmt.Sprintf("sum, %s, %d-D", k, ref.Dim), tol,
		byEveryMethod(func(ctx context.Context, method fastsum.Method) (float64, fastsum.Params, error) {
			sum, err := fastsum.New(ctx, k, ref.nu, ref.mu, &fastsum.Settings{Tol: tol, Method: method})
			if err != nil {
				return 0, fastsum.Params{}, err
			}
			defer sum.Close()
			got := make([]float64, ref.mu.Len())
			err = sum.Apply(ctx, got, ref.nu.Weights())
			return max(largestGap(got, plain), largestGap(got, want.Rows)) / unit, sum.Params(), err
		})}
}

// plainSum returns the sums over ν at the points of μ, and the kernel's largest size.
func (ref reference) plainSum(k kernel.Kernel) (sums []float64, peak float64) {
	sums = make([]float64, ref.mu.Len())
	peak = math.Abs(k.At(0))
	for i := range sums {
		for j, w := range ref.nu.Weights() {
			value := k.At(floats.Distance(ref.mu.Point(i), ref.nu.Point(j), 2))
			sums[i] += w * value
			peak = max(peak, math.Abs(value))
		}
	}
	return sums, peak
}

func (ref reference) mmdCheck(want kernelValues) check {
	k := kernels[want.Kernel]
	return check{fmt.Sprintf("MMD, %s, %d-D", k, ref.Dim), tol,
		byEveryMethod(func(ctx context.Context, method fastsum.Method) (float64, fastsum.Params, error) {
			settings := &discrepancy.Settings{Tol: tol, Method: method}
			res, err := discrepancy.MMD(ctx, ref.mu.Normalized(), ref.nu.Normalized(), k, settings)
			if err != nil {
				return 0, fastsum.Params{}, err
			}
			return relative(res.Squared, want.MMD2), res.Params, nil
		})}
}

// transportCheck allows ten times tol, which binds the value and the residual:
// the transport cost and the mass only follow from those.
func (ref reference) transportCheck(want transportValues) check {
	return check{fmt.Sprintf("UOT, r = %g, %d-D", want.R, ref.Dim), 10 * tol,
		byEveryMethod(func(ctx context.Context, method fastsum.Method) (float64, fastsum.Params, error) {
			res, err := sinkhorn.Solve(ctx, ref.problem(want), &sinkhorn.Settings{Tol: tol, Method: method})
			if err != nil {
				return 0, fastsum.Params{}, err
			}
			worst := max(
				relative(res.Value, want.Value), relative(res.Transport, want.Transport), relative(res.Mass, want.Mass))
			return worst, res.Params, nil
		})}
}

func relative(got, want float64) float64 { return math.Abs((got - want) / want) }

// largestGap compares as many values as want has.
func largestGap(got, want []float64) (gap float64) {
	for i := range want {
		gap = max(gap, math.Abs(got[i]-want[i]))
	}
	return gap
}
