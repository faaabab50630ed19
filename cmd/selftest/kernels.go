package main

// The kernels that have no reference values are held to plain loops.

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/fastsum"
	"github.com/massdist/massdist/internal/radial"
	"github.com/massdist/massdist/kernel"
)

var furtherKernels = []kernel.Kernel{
	kernel.Matern32{Scale: scale},
	kernel.Matern52{Scale: scale},
	kernel.Power{Exponent: 0.5},
	kernel.Inverse{Exponent: 1},
	kernel.Log{},
	kernel.ThinPlate{},
	kernel.Multiquadric{Scale: scale},
	kernel.Func{F: func(d float64) float64 { return math.Cos(3*d) / (1 + d) }},
}

const (
	// checkedRows keep the plain loops short.
	checkedRows = 100
	// gradientDim is the one dimension in which gradients are checked, since each costs a plan of its own.
	gradientDim = 2
)

func (ref reference) kernelChecks() (checks []check) {
	for _, k := range furtherKernels {
		checks = append(checks, ref.plainCheck("sum", k, ref.plainValues(k), (*fastsum.Sum).Apply))
		if ref.Dim == gradientDim {
			checks = append(checks, ref.plainCheck("gradient", k, ref.plainGradients(k), (*fastsum.Sum).Gradient))
		}
	}
	return checks
}

// plainRows are the results at the first points of μ, and the largest |K| or |K′| among their terms.
type plainRows struct {
	width   int // the numbers for each point
	results []float64
	peak    float64
}

// plainCheck compares a method of fastsum.Sum with plain loops, relative to the largest term times the mass.
func (ref reference) plainCheck(
	name string, k kernel.Kernel, want plainRows, apply func(*fastsum.Sum, context.Context, []float64, []float64) error,
) check {
	unit := want.peak * ref.nu.Mass()
	return check{fmt.Sprintf("%s, %s, %d-D", name, k, ref.Dim), tol,
		byEveryMethod(func(ctx context.Context, method fastsum.Method) (float64, fastsum.Params, error) {
			sum, err := fastsum.New(ctx, k, ref.nu, ref.mu, &fastsum.Settings{Tol: tol, Method: method})
			if err != nil {
				return 0, fastsum.Params{}, err
			}
			defer sum.Close()
			got := make([]float64, ref.mu.Len()*want.width)
			err = apply(sum, ctx, got, ref.nu.Weights())
			return largestGap(got, want.results) / unit, sum.Params(), err
		})}
}

func (ref reference) plainValues(k kernel.Kernel) plainRows {
	rows := plainRows{width: 1, results: make([]float64, checkedRows)}
	for i := range checkedRows {
		for j, w := range ref.nu.Weights() {
			value := k.At(floats.Distance(ref.mu.Point(i), ref.nu.Point(j), 2))
			rows.results[i] += w * value
			rows.peak = max(rows.peak, math.Abs(value))
		}
	}
	return rows
}

func (ref reference) plainGradients(k kernel.Kernel) plainRows {
	described, err := radial.From(k)
	if err != nil {
		panic(err) // the kernels are valid by construction
	}
	rows := plainRows{width: ref.Dim, results: make([]float64, checkedRows*ref.Dim)}
	for i := range checkedRows {
		for j, w := range ref.nu.Weights() {
			x, y := ref.mu.Point(i), ref.nu.Point(j)
			d := floats.Distance(x, y, 2)
			slope := described.Slope(d)
			for a := range x {
				rows.results[i*ref.Dim+a] += w * slope * (x[a] - y[a]) / d
			}
			rows.peak = max(rows.peak, math.Abs(slope))
		}
	}
	return rows
}
