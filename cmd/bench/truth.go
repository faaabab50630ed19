package main

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/sinkhorn"
)

// The loops in this file use none of massdist's sums, so they can check them.

const (
	sampledRows = 8
	denseLimit  = 1000 // the most points a side for a dense answer
	tightTol    = 1e-9 // for larger problems: a thousandth of the default
)

// valueError returns the relative error of an outcome for the job's problem.
func (b *bench) valueError(j job, o outcome) string {
	truth := job{
		Task: j.Task, N: j.N, Dim: j.Dim, R: j.R, Kernel: j.Kernel, Clustered: j.Clustered,
		Tol: tightTol, Once: true,
	}
	if j.N <= denseLimit {
		truth.Task = "dense " + j.Task
	}
	if o.Value == 0 {
		return nothing
	}
	want := b.run(truth)
	if want.Missing != "" {
		return "reference " + want.Missing
	}
	return difference(o, want)
}

func distance(x, y []float64) float64 {
	var square float64
	for a := range x {
		square += (x[a] - y[a]) * (x[a] - y[a])
	}
	return math.Sqrt(square)
}

// exactSum returns the weighted sum over m of a function of the distance to x.
// It carries its rounding error along, so as to stay exact over millions of terms.
func exactSum(x []float64, m *measure.Measure, term func(j int, d float64) float64) float64 {
	var sum, lost float64
	for j, w := range m.Weights() {
		next := w*term(j, distance(x, m.Point(j))) - lost
		total := sum + next
		sum, lost = total, (total-sum)-next
	}
	return sum
}

func kernelSum(k kernel.Kernel, x []float64, m *measure.Measure) float64 {
	return exactSum(x, m, func(_ int, d float64) float64 { return k.At(d) })
}

// sumError is in the terms of fastsum's tolerance, for a kernel that peaks at 1.
func sumError(k kernel.Kernel, targets, sources *measure.Measure, sums []float64) (worst float64) {
	for i := range sampledRows {
		worst = max(worst, math.Abs(sums[i]-kernelSum(k, targets.Point(i), sources))/sources.Mass())
	}
	return worst
}

// optimalityError returns how far the plan's rows and columns are from their optimal masses, such as μ exp(−β/η₁).
func optimalityError(p sinkhorn.Problem, res *sinkhorn.Result) (worst float64) {
	side := func(own, other *measure.Measure, beta, gamma []float64, eta float64) {
		for k := range sampledRows {
			i := k * own.Len() / sampledRows
			ratio := exactSum(own.Point(i), other, func(j int, d float64) float64 {
				return math.Exp(p.Lambda*(beta[i]+gamma[j]-cost(p.R, d)) + beta[i]/eta)
			})
			worst = max(worst, math.Abs(ratio-1))
		}
	}
	side(p.Mu, p.Nu, res.Beta, res.Gamma, p.Eta1)
	side(p.Nu, p.Mu, res.Gamma, res.Beta, p.Eta2)
	return worst
}

// cost is for r = 1 or 2.
func cost(r, d float64) float64 {
	if r == 2 {
		return d * d
	}
	return d
}

func denseMMD(_ context.Context, j job) (o outcome, _ error) {
	mu, nu := j.measures()
	witness := func(x []float64) float64 {
		return kernelSum(kernels[j.Kernel], x, mu) - kernelSum(kernels[j.Kernel], x, nu)
	}
	for i := range j.N {
		o.Value += mu.Weights()[i]*witness(mu.Point(i)) - nu.Weights()[i]*witness(nu.Point(i))
	}
	return o, nil
}

// denseUOT runs the plain iteration on u = μ exp(λβ) and v = ν exp(λγ).
func denseUOT(_ context.Context, j job) (o outcome, _ error) {
	const power = eta * lambda / (eta*lambda + 1)
	const sweeps = 400 // each shrinks the error by power², so to 1e-17
	mu, nu := j.measures()
	costAt := func(row, column int) float64 { return cost(j.R, distance(mu.Point(row), nu.Point(column))) }
	gibbs := make([][]float64, j.N)
	for row := range gibbs {
		for column := range j.N {
			gibbs[row] = append(gibbs[row], math.Exp(-lambda*costAt(row, column)))
		}
	}
	u, v := make([]float64, j.N), nu.Weights()
	for range sweeps {
		next := make([]float64, j.N)
		for row, w := range mu.Weights() {
			u[row] = w * math.Pow(floats.Dot(gibbs[row], v), -power)
			floats.AddScaled(next, u[row], gibbs[row])
		}
		for column, w := range nu.Weights() {
			next[column] = w * math.Pow(next[column], -power)
		}
		v = next
	}
	for row := range gibbs {
		for column, g := range gibbs[row] {
			o.Value += u[row] * g * v[column] * costAt(row, column)
		}
	}
	return o, nil
}
