package main

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/massdist/massdist/cnfft"
	"github.com/massdist/massdist/discrepancy"
	"github.com/massdist/massdist/fastsum"
	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/sinkhorn"
)

// timeUnit measures Y, which makes times comparable between machines: an adjoint
// and a transform by NFFT3 alone, on a million nodes in the order that suits it best.
func timeUnit(context.Context, job) (outcome, error) {
	const side, modes = 1000, 32
	rng := rand.New(rand.NewPCG(1, 0))
	jittered := func(cell int) float64 { return 0.45 * ((float64(cell)+rng.Float64())/side - 0.5) }
	nodes := make([]float64, 0, 2*side*side)
	for row := range side {
		for column := range side {
			nodes = append(nodes, jittered(row), jittered(column))
		}
	}
	plan, err := cnfft.NewPlan(cnfft.Params{Bandwidth: []int{modes, modes}, Cutoff: 5}, nodes)
	if err != nil {
		return outcome{}, err
	}
	defer plan.Close()
	ones := slices.Repeat([]complex128{1}, side*side)
	coefs, values := make([]complex128, modes*modes), make([]complex128, side*side)
	return job{}.best(func() error {
		if err := plan.Adjoint(coefs, ones); err != nil {
			return err
		}
		return plan.Transform(values, coefs)
	})
}

// timeSum measures one planned sum with the Gaussian of the paper's UOT.
func timeSum(ctx context.Context, j job) (outcome, error) {
	mu, nu := j.measures()
	k := kernel.Gauss{Scale: 1 / math.Sqrt(lambda)}
	settings := fastsum.Settings{Tol: 1e-9, Method: j.Method, Threads: j.Threads}
	if j.Fixed {
		settings.Bandwidth, settings.Cutoff = bandwidth, cutoff
	}
	start := time.Now()
	sum, err := fastsum.New(ctx, k, nu, mu, &settings)
	if err != nil {
		return outcome{}, err
	}
	defer sum.Close()
	setup := time.Since(start)
	sums := make([]float64, j.N)
	o, err := j.best(func() error { return sum.Apply(ctx, sums, nu.Weights()) })
	o.Setup = setup.Seconds()
	o.Method = sum.Params().Method
	o.RowError = sumError(k, mu, nu, sums)
	return o, err
}

// timeDirectSum estimates one direct log-sum from some of its rows.
func timeDirectSum(ctx context.Context, j job) (outcome, error) {
	rows := min(j.N, max(256, 200*million/j.N))
	nu, some := j.cloud(2), job{N: rows, Dim: j.Dim}.cloud(1)
	sum, err := fastsum.NewLog(ctx, j.R, lambda, nu, some, &fastsum.Settings{Method: fastsum.Direct})
	if err != nil {
		return outcome{}, err
	}
	defer sum.Close()
	sums, logs := make([]float64, rows), logWeights(nu)
	o, err := j.best(func() error { return sum.Apply(ctx, sums, logs) })
	return outcome{Seconds: o.Seconds * float64(j.N) / float64(rows)}, err
}

func logWeights(m *measure.Measure) []float64 {
	logs := make([]float64, m.Len())
	for i, w := range m.Weights() {
		logs[i] = math.Log(w)
	}
	return logs
}

func timeUOT(ctx context.Context, j job) (outcome, error) {
	problem, err := j.problem(0)
	if err != nil {
		return outcome{}, err
	}
	settings := sinkhorn.Settings{Tol: j.Tol, Method: j.Method, Threads: j.Threads}
	if j.Plain {
		settings.Plain, settings.Start = true, sinkhorn.StartProduct
	}
	if j.Fixed {
		settings.Bandwidth, settings.Cutoff = bandwidth, cutoff
	}
	var res *sinkhorn.Result
	o, err := j.best(func() (err error) {
		res, err = sinkhorn.Solve(ctx, problem, &settings)
		return err
	})
	if err != nil {
		return o, err
	}
	o.Value, o.Sweeps, o.Method = res.Transport, res.Iterations, res.Params.Method
	if !j.Once {
		o.RowError = optimalityError(problem, res)
	}
	return o, nil
}

func timeMMD(ctx context.Context, j job) (outcome, error) {
	mu, nu := j.measures()
	settings := &discrepancy.Settings{Tol: j.Tol, Method: j.Method, Threads: j.Threads}
	var res *discrepancy.Result
	o, err := j.best(func() (err error) {
		res, err = discrepancy.MMD(ctx, mu, nu, kernels[j.Kernel], settings)
		return err
	})
	if err == nil {
		o.Value, o.Method = res.Squared, res.Params.Method
	}
	return o, err
}
