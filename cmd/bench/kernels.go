package main

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/massdist/massdist/fastsum"
	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/measure"
)

const (
	// kernelTol is the tolerance in the table of kernels.
	kernelTol = 1e-7
	// errorRows are enough for a relative l2 error to within about a tenth.
	errorRows = 64
	// directPairs is how many pairs are timed to estimate a direct sum.
	directPairs = 200 * million
)

// summedKernels are the rows of the table of kernels.
var summedKernels = []struct {
	name string
	kernel.Kernel
}{
	{"gauss", kernel.Gauss{Scale: 0.5}},
	{"imq", kernel.IMQ{Scale: 0.5}},
	{"multiquadric", kernel.Multiquadric{Scale: 0.5}},
	{"matern52", kernel.Matern52{Scale: 0.5}},
	{"matern32", kernel.Matern32{Scale: 0.5}},
	{"laplace", kernel.Laplace{Scale: 0.5}},
	{"energy", kernel.Energy{}},
	{"power, −√d", kernel.Power{Exponent: 0.5}},
	{"thin plate", kernel.ThinPlate{}},
	{"log", kernel.Log{}},
	{coulomb, kernel.Inverse{Exponent: 1}},
	{"func, exp(−2d)/d", kernel.Func{F: func(d float64) float64 { return math.Exp(-2*d) / d }}},
}

const coulomb = "inverse, 1/d"

func (b *bench) kernelTable() {
	note := fmt.Sprintf("One sum between uniform points in the unit cube, with weights uniform on [−1, 1], at a "+
		"tolerance of %g. Scales are ½. The time includes planning. The error is the l2 norm of that in %d exact "+
		"rows, relative to those rows. A star marks an estimate from some of the rows.", kernelTol, errorRows)
	b.table("Kernels", note, "kernel", "n", "method", "time", "in Y", "memory", "error", "direct")
	for _, k := range summedKernels {
		b.kernelRow(k.name, b.points/10)
	}
	b.kernelRow(coulomb, b.points)
}

func (b *bench) kernelRow(name string, n int) {
	j := job{Task: "kernel", N: n, Dim: 3, Kernel: name, Tol: kernelTol}
	ours := b.run(j)
	j.Task = "direct kernel"
	direct := b.run(j)
	b.row(name, count(n), ours.Method, ours.time(), ratio(ours.Seconds, b.unit().Seconds), ours.memory(),
		ours.rowError(), direct.time())
}

// signedSum is a kernel sum with weights of both signs.
type signedSum struct {
	kernel           kernel.Kernel
	sources, targets *measure.Measure // their own weights play no part
	alpha            []float64
	results          []float64 // one for each target
}

// signedSum returns the job's sum at the first of its targets.
func (j job) signedSum(rows int) (s signedSum) {
	for _, k := range summedKernels {
		if k.name == j.Kernel {
			s.kernel = k.Kernel
		}
	}
	rng := rand.New(rand.NewPCG(3, 0))
	s.alpha = make([]float64, j.N)
	for i := range s.alpha {
		s.alpha[i] = 2*rng.Float64() - 1
	}
	s.targets = job{N: rows, Dim: j.Dim}.cloud(1)
	s.sources = j.cloud(2)
	s.results = make([]float64, rows)
	return s
}

// time measures the planning and one sum together.
func (s signedSum) time(ctx context.Context, j job, settings *fastsum.Settings) (outcome, error) {
	var method fastsum.Method
	o, err := j.best(func() error {
		sum, err := fastsum.New(ctx, s.kernel, s.sources, s.targets, settings)
		if err != nil {
			return err
		}
		defer sum.Close()
		method = sum.Params().Method
		return sum.Apply(ctx, s.results, s.alpha)
	})
	o.Method = method
	return o, err
}

// relativeError compares the first results with exact sums, in the l2 norm. The targets are in random order.
func (s signedSum) relativeError() float64 {
	var misses, sizes float64
	for i := range min(errorRows, len(s.results)) {
		want := exactSum(s.targets.Point(i), s.sources, func(j int, d float64) float64 {
			return s.alpha[j] / s.sources.Weights()[j] * s.kernel.At(d) // exactSum multiplies by that weight
		})
		misses = math.Hypot(misses, s.results[i]-want)
		sizes = math.Hypot(sizes, want)
	}
	return misses / sizes
}

func timeKernel(ctx context.Context, j job) (outcome, error) {
	sum := j.signedSum(j.N)
	o, err := sum.time(ctx, j, &fastsum.Settings{Tol: j.Tol, Method: j.Method, Threads: j.Threads})
	if err != nil {
		return o, err
	}
	o.RowError = sum.relativeError()
	return o, nil
}

// timeDirectKernel estimates the sum over all pairs from some of its rows.
func timeDirectKernel(ctx context.Context, j job) (outcome, error) {
	const fewestRows = 2000 // beside which the sorting of the sources is short
	rows := min(j.N, max(fewestRows, directPairs/j.N))
	o, err := j.signedSum(rows).time(ctx, j, &fastsum.Settings{Method: fastsum.Direct, Threads: j.Threads})
	return outcome{Seconds: o.Seconds * float64(j.N) / float64(rows), Estimated: rows < j.N}, err
}
