package main

import (
	"context"
	"math"
	"runtime"
	"time"

	"github.com/massdist/massdist/fastsum"
	"github.com/massdist/massdist/sinkhorn"
	"github.com/massdist/massdist/wasserstein"
)

func (s *study) againstExact(ctx context.Context) error {
	s.table("Table 8: exact against regularised UOT",
		"n", "Solver", "Seconds", "MB allocated in Go", "Transport", "Mass")
	exact := func(p sinkhorn.Problem) (transport, mass float64, err error) {
		res, err := wasserstein.Unbalanced(ctx, p.Mu, p.Nu, p.R, p.Eta1, p.Eta2, nil)
		if err != nil {
			return 0, 0, err
		}
		return res.Transport, res.Mass, nil
	}
	regularized := func(method fastsum.Method) solver {
		return func(p sinkhorn.Problem) (transport, mass float64, err error) {
			res, err := sinkhorn.Solve(ctx, p, &sinkhorn.Settings{Method: method})
			if err != nil {
				return 0, 0, err
			}
			return res.Transport, res.Mass, nil
		}
	}
	for _, n := range []int{50, 100, 1000, 5000} {
		p := weighted(seeded(n), 2, n).problem()
		for _, c := range []struct {
			name  string
			solve solver
		}{
			{"exact", exact},
			{"Sinkhorn, nfft", regularized(fastsum.NFFT)},
			{"Sinkhorn, auto", regularized(fastsum.Auto)},
		} {
			if err := s.timeRow(c.name, c.solve, p); err != nil {
				return err
			}
		}
	}
	return nil
}

type solver func(sinkhorn.Problem) (transport, mass float64, err error)

// timeRow reports the best time of three runs, and the memory of the last.
func (s *study) timeRow(name string, solve solver, p sinkhorn.Problem) (err error) {
	var transport, mass float64
	var before, after runtime.MemStats
	seconds := math.Inf(1)
	for range 3 {
		runtime.ReadMemStats(&before)
		start := time.Now()
		if transport, mass, err = solve(p); err != nil {
			return err
		}
		seconds = min(seconds, time.Since(start).Seconds())
		runtime.ReadMemStats(&after)
	}
	megabytes := float64(after.TotalAlloc-before.TotalAlloc) / 1e6
	s.row("%d | %s | %.2g | %.2f | %.4g | %.5g", p.Mu.Len(), name, seconds, megabytes, transport, mass)
	return nil
}
