package sinkhorn_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/fastsum"
	tc "github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/sinkhorn"
)

// small is a problem whose answers were worked out densely elsewhere.
func small(t testing.TB) sinkhorn.Problem {
	return sinkhorn.Problem{
		Mu: tc.New(t, 1, []float64{0, 1}, []float64{1, 2}),
		Nu: tc.New(t, 1, []float64{0.25, 0.5, 1.5}, []float64{0.5, 0.25, 0.75}),
		R:  2, Lambda: 4, Eta1: 1, Eta2: 1,
	}
}

// workload is the paper's.
func workload(t testing.TB, dim, n int) sinkhorn.Problem {
	rng := rand.New(rand.NewPCG(1, uint64(n)))
	return sinkhorn.Problem{
		Mu:     tc.Random(t, rng, "uniform", dim, n),
		Nu:     tc.Random(t, rng, "uniform", dim, n),
		R:      2,
		Lambda: 20,
		Eta1:   1,
		Eta2:   1,
	}
}

func TestReferenceValues(t *testing.T) {
	for _, c := range []struct{ lambda, eta1, eta2, value, mass, transport float64 }{
		{4, 1, 1, 1.102011543088782, 2.0102170919605413, 0.44512636185829996},
		{4, 1, 3, 1.1821092956729, 1.7512684010182196, 0.38666528308006437},
		{4, inf, 1, 1.577528884728117, 3, 0.6628794247468955},
		{0.001, 1, 1, 5.10063448521214, 4.490418528457873, 2.8352440505449485},
	} {
		for _, s := range []sinkhorn.Settings{{}, {Method: fastsum.NFFT}, {Plain: true}, {Bandwidth: 256, Cutoff: 8}} {
			p := small(t)
			p.Lambda, p.Eta1, p.Eta2, s.Tol = c.lambda, c.eta1, c.eta2, 1e-11
			res := solve(t, p, &s)
			tc.Close(t, "value", res.Value, c.value, 1e-9)
			tc.Close(t, "mass", res.Mass, c.mass, 1e-9)
			tc.Close(t, "transport", res.Transport, c.transport, 1e-9)
		}
	}
}

func TestTwoPointsHaveAClosedForm(t *testing.T) {
	tc.Each(t, 100, func(t *testing.T, rng *rand.Rand) {
		a, b, d := tc.LogUniform(rng, 1e-100, 1e100), tc.LogUniform(rng, 1e-100, 1e100), 3*rng.Float64()
		p := sinkhorn.Problem{
			Mu: tc.New(t, 1, []float64{0}, []float64{a}), Nu: tc.New(t, 1, []float64{d}, []float64{b}),
			R: 2, Lambda: tc.LogUniform(rng, 1e-3, 1e6), Eta1: tc.LogUniform(rng, 1e-3, 1e12),
			Eta2: tc.LogUniform(rng, 1e-3, 1e3),
		}
		eps := 1 / p.Lambda
		total := eps + p.Eta1 + p.Eta2
		growth := (eps*math.Log(b) + p.Eta2*(math.Log(b)-math.Log(a)) - d*d) / total // log(mass/a)
		mass := math.Exp(math.Log(a) + growth)
		value := -p.Eta1*a*math.Expm1(growth) + p.Eta2*(b-mass) + eps*(a*b-mass)
		res := solve(t, p, nil)
		tc.Close(t, "mass", res.Mass, mass, 1e-9*mass)
		tc.Close(t, "value", res.Value, value, 1e-9*value)
	})
}

func TestPlainIsThePapersIteration(t *testing.T) {
	for _, start := range []sinkhorn.Start{sinkhorn.StartConstant, sinkhorn.StartProduct} {
		p := small(t)
		p.Eta2 = 3
		d, gamma := newDense(p), make([]float64, 3)
		if start == sinkhorn.StartProduct {
			var cost float64
			for i, row := range d.cost {
				cost += p.Mu.Weights()[i] * floats.Dot(row, p.Nu.Weights()) / (3 * 1.5)
			}
			floats.AddConst(math.Exp(-cost/4.25)*math.Pow(3, -3/4.25)*math.Pow(1.5, -1/4.25), gamma)
		}
		for sweeps := 1; sweeps <= 4; sweeps++ {
			res, err := sinkhorn.Solve(t.Context(), p, &sinkhorn.Settings{
				Plain: true, Start: start, MaxIter: sweeps, Tol: 1e-12,
			})
			if !errors.Is(err, sinkhorn.ErrNotConverged) || res.Converged || res.Iterations != sweeps {
				t.Fatalf("after %d sweeps: %+v, %v", sweeps, res, err)
			}
			beta, next := d.sweep(gamma)
			f := d.figures(beta, gamma)
			tc.Close(t, "β", floats.Distance(res.Beta, beta, 1), 0, 1e-8)
			tc.Close(t, "γ", floats.Distance(res.Gamma, gamma, 1), 0, 1e-8)
			tc.Close(t, "residual", res.Residual, f.residual, 1e-8)
			tc.Close(t, "value", res.Value, f.value, 1e-8)
			tc.Close(t, "gap", res.Gap, f.gap*res.Mass, 1e-8)
			gamma = next
		}
	}
}

func TestStartsAndAccelerationsSaveSweeps(t *testing.T) {
	p := workload(t, 2, 3000)
	best := solve(t, p, nil)
	cold := solve(t, p, &sinkhorn.Settings{Start: sinkhorn.StartConstant})
	plain := solve(t, p, &sinkhorn.Settings{Start: sinkhorn.StartProduct, Plain: true})
	warm := solve(t, p, &sinkhorn.Settings{Gamma: best.Gamma})
	var lambdas []float64
	scheduled := solve(t, p, &sinkhorn.Settings{
		Schedule: []float64{1, 5, 20, 100},
		Progress: func(p sinkhorn.Progress) { lambdas = append(lambdas, p.Lambda) },
	})
	if warm.Iterations > 2 || best.Iterations >= cold.Iterations || 4*cold.Iterations > plain.Iterations {
		t.Errorf("sweeps: warm %d, coarse %d, cold %d, plain %d", warm.Iterations, best.Iterations,
			cold.Iterations, plain.Iterations)
	}
	if len(lambdas) != scheduled.Iterations || !slices.Equal(slices.Compact(lambdas), []float64{1, 5, 20}) {
		t.Errorf("the schedule ran as %v", lambdas)
	}
	for _, res := range []*sinkhorn.Result{cold, plain, warm, scheduled} {
		tc.Close(t, "mass", res.Mass, best.Mass, 1e-5*best.Mass)
	}
	p.Eta2 = inf // the solver swaps the sides
	if again := solve(t, p, &sinkhorn.Settings{Gamma: solve(t, p, nil).Gamma}); again.Iterations > 2 {
		t.Errorf("a warm start took %d sweeps", again.Iterations)
	}
}

func TestRefusals(t *testing.T) {
	for want, spoil := range map[string]func(p *sinkhorn.Problem, s *sinkhorn.Settings){
		"missing": func(p *sinkhorn.Problem, _ *sinkhorn.Settings) { p.Nu = nil },
		"dimension": func(p *sinkhorn.Problem, _ *sinkhorn.Settings) {
			p.Nu = tc.New(t, 2, []float64{0, 0}, nil)
		},
		"order":            func(p *sinkhorn.Problem, _ *sinkhorn.Settings) { p.R = 0 },
		"lambda = NaN":     func(p *sinkhorn.Problem, _ *sinkhorn.Settings) { p.Lambda = math.NaN() },
		"wasserstein":      func(p *sinkhorn.Problem, _ *sinkhorn.Settings) { p.Lambda = inf },
		"double precision": func(p *sinkhorn.Problem, _ *sinkhorn.Settings) { p.Lambda = 1e18 },
		"eta = 0":          func(p *sinkhorn.Problem, _ *sinkhorn.Settings) { p.Eta2 = 0 },
		"equal masses":     func(p *sinkhorn.Problem, _ *sinkhorn.Settings) { p.Eta1, p.Eta2 = inf, inf },
		"result overflows": func(p *sinkhorn.Problem, _ *sinkhorn.Settings) {
			p.Mu = tc.New(t, 1, []float64{0}, []float64{1e200})
			p.Nu = p.Mu
		},
		"starting":  func(_ *sinkhorn.Problem, s *sinkhorn.Settings) { s.Gamma = []float64{0, 0, inf} },
		"schedule":  func(_ *sinkhorn.Problem, s *sinkhorn.Settings) { s.Schedule = []float64{2, 1} },
		"tolerance": func(_ *sinkhorn.Problem, s *sinkhorn.Settings) { s.Tol = -1 },
		"needs":     func(_ *sinkhorn.Problem, s *sinkhorn.Settings) { s.MaxMemory = 100 },
	} {
		p, s := small(t), sinkhorn.Settings{}
		spoil(&p, &s)
		if _, err := sinkhorn.Solve(t.Context(), p, &s); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want an error with %q, got %v", want, err)
		}
	}
}

func TestCancel(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	sweeps := 0
	res, err := sinkhorn.Solve(ctx, workload(t, 2, 2000), &sinkhorn.Settings{Progress: func(sinkhorn.Progress) {
		sweeps++
		cancel()
	}})
	if res != nil || !errors.Is(err, context.Canceled) || sweeps != 1 {
		t.Errorf("got %v and %v after %d sweeps", res, err, sweeps)
	}
}

func TestConcurrentSolvesGiveTheSameBits(t *testing.T) {
	p := workload(t, 2, 3000)
	p.Lambda, p.Nu = 100, moved(t, p.Nu, 0.6, 0.5)
	results, errs := make([]*sinkhorn.Result, 4), make([]error, 4)
	var all sync.WaitGroup
	for k := range results {
		all.Go(func() { results[k], errs[k] = sinkhorn.Solve(t.Context(), p, &sinkhorn.Settings{Threads: 3}) })
	}
	all.Wait()
	tc.Must(t, errors.Join(errs...))
	for _, res := range results[1:] {
		if res.Transport != results[0].Transport || !slices.Equal(res.Gamma, results[0].Gamma) {
			t.Error("two solves differ")
		}
	}
}

func TestResidentMemoryStaysFlat(t *testing.T) {
	resident := func() (pages int) {
		debug.FreeOSMemory()
		text, err := os.ReadFile("/proc/self/statm")
		if err != nil || testing.Short() {
			t.Skip("needs Linux, and a long run")
		}
		_, err = fmt.Sscan(string(text), new(int), &pages)
		tc.Must(t, err)
		return pages * os.Getpagesize()
	}
	p, dst := workload(t, 1, 40), make([]float64, 40)
	loop := func(rounds int) {
		for range rounds {
			solve(t, p, &sinkhorn.Settings{Method: fastsum.NFFT})
			// This plan holds half a megabyte in C, and is never closed.
			sum, err := fastsum.New(t.Context(), kernel.Gauss{Scale: 1}, p.Mu, p.Nu,
				&fastsum.Settings{Bandwidth: 2048, Cutoff: 8})
			tc.Must(t, err)
			tc.Must(t, sum.Apply(t.Context(), dst, p.Mu.Weights()))
		}
	}
	resident()
	loop(200)
	before := resident()
	loop(1000)
	if resident() > before+24<<20 {
		t.Errorf("resident memory grew from %d to %d MiB", before>>20, resident()>>20)
	}
}

func BenchmarkSolve(b *testing.B) {
	for _, r := range []float64{2, 1} {
		for dim := 1; dim <= 3; dim++ {
			n := map[float64]int{2: 1_000_000, 1: 60_000}[r]
			b.Run(fmt.Sprintf("r=%g/d=%d/n=%d", r, dim, n), func(b *testing.B) {
				p := workload(b, dim, n)
				p.R = r
				b.ReportAllocs()
				for b.Loop() {
					solve(b, p, nil)
				}
			})
		}
	}
}
