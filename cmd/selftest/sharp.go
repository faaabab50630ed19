package main

// Sharp sums and transport have vector loops of their own, which the reference problems do not reach.

import (
	"context"
	"fmt"
	"math"
	"runtime"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/sum"
	"github.com/massdist/massdist/internal/tree"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/sinkhorn"
)

// gibbs is the kernel exp(−λ‖x − y‖ʳ) between two measures.
type gibbs struct {
	mu, nu    *measure.Measure
	r, lambda float64
}

func sharpChecks(refs []reference) (checks []check) {
	for _, ref := range refs[1:] {
		checks = append(checks,
			gibbs{ref.mu, ref.nu, 1, 200}.logSumCheck(job.Tree),
			gibbs{ref.mu, ref.nu, 2, 2000}.logSumCheck(job.Tree),
			gibbs{ref.mu, ref.nu, 2, 2000}.optimumCheck(tol),
		)
	}
	pixels := must(measure.FromPixels(30, 40, refs[0].mu.Weights()))
	// The split serves only where a blur covers many points.
	mu, nu := must(cloud(10_000, 2, 1, 0)), must(cloud(10_000, 2, 2, 0.125))
	return append(checks,
		gibbs{pixels, pixels, 2, 2000}.logSumCheck(job.Grid),
		gibbs{mu, nu, 2, 30}.logSumCheck(job.Split),
	)
}

// plainLogSums returns log Σⱼ exp(fⱼ − λ‖xᵢ − yⱼ‖ʳ) over ν, at the points of μ.
func (g gibbs) plainLogSums(f []float64) []float64 {
	sums, terms := make([]float64, g.mu.Len()), make([]float64, len(f))
	for i := range sums {
		for j := range terms {
			terms[j] = f[j] - g.lambda*math.Pow(floats.Distance(g.mu.Point(i), g.nu.Point(j), 2), g.r)
		}
		sums[i] = floats.LogSumExp(terms)
	}
	return sums
}

// logSumCheck compares one method with a plain loop, on the first rows. It goes
// below package fastsum, which would take the method that is fastest at this size.
func (g gibbs) logSumCheck(method string) check {
	f := make([]float64, g.nu.Len())
	for j, w := range g.nu.Weights() {
		f[j] = math.Log(w)
	}
	want := gibbs{head(g.mu, 100), g.nu, g.r, g.lambda}.plainLogSums(f)
	name := fmt.Sprintf("%s sum, r = %g, %d-D", method, g.r, g.mu.Dim())
	return check{name, tol, func(ctx context.Context) (float64, error) {
		o := job.Options{Method: method, Threads: runtime.GOMAXPROCS(0), MaxMemory: memory.Limit()}
		sources, targets, err := tree.Pair(ctx, o.Threads, g.mu.Dim(), g.nu.Coords(), g.mu.Coords())
		if err != nil {
			return 0, err
		}
		op := sum.NewLog(sum.Spec{Sources: sources, Targets: targets, Lambda: g.lambda, R: g.r, Options: o})
		defer op.Close()
		in, out, got := make([]float64, sources.N), make([]float64, targets.N), make([]float64, targets.N)
		sources.GatherLogs(o.Threads, in, f)
		if err := op.LogSum(ctx, sum.Results{Sums: out}, in, tol); err != nil {
			return 0, err
		}
		if used := op.Info().Method; used != method {
			return 0, fmt.Errorf("it did not run: the method was %s", used)
		}
		targets.Scatter(o.Threads, got, out, 1)
		return largestGap(got, want), nil
	}}
}

// optimumCheck solves transport at η = 1, and takes by plain loops the residual of
// the optimality condition: each marginal is its weight times exp(−potential).
func (g gibbs) optimumCheck(tol float64) check {
	name := fmt.Sprintf("UOT, λ = %g, %d-D", g.lambda, g.mu.Dim())
	return check{name, 2 * tol, func(ctx context.Context) (float64, error) {
		problem := sinkhorn.Problem{Mu: g.mu, Nu: g.nu, R: g.r, Lambda: g.lambda, Eta1: 1, Eta2: 1}
		res, err := sinkhorn.Solve(ctx, problem, &sinkhorn.Settings{Tol: tol})
		if err != nil {
			return 0, err
		}
		back := gibbs{g.nu, g.mu, g.r, g.lambda}
		return max(g.residual(res.Beta, res.Gamma), back.residual(res.Gamma, res.Beta)), nil
	}}
}

// residual is the L1 error of μ's marginal, relative to its mass.
func (g gibbs) residual(own, other []float64) float64 {
	f := make([]float64, len(other))
	for j, w := range g.nu.Weights() {
		f[j] = math.Log(w) + g.lambda*other[j]
	}
	var violation, mass float64
	for i, logSum := range g.plainLogSums(f) {
		marginal := g.mu.Weights()[i] * math.Exp(g.lambda*own[i]+logSum)
		violation += math.Abs(marginal - g.mu.Weights()[i]*math.Exp(-own[i]))
		mass += marginal
	}
	return violation / mass
}
