package sinkhorn_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	tc "github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/sinkhorn"
)

// bumps returns n points of unit mass: a third of them uniform, and the rest in five bumps.
func bumps(t testing.TB, rng *rand.Rand, dim, n int) *measure.Measure {
	centres, coords := tc.Uniform(rng, 5*dim, 0.2, 0.8), tc.Uniform(rng, n*dim, 0, 1)
	for i := n / 3; i < n; i++ {
		for a := range dim {
			coords[i*dim+a] = centres[i%5*dim+a] + 0.06*rng.NormFloat64()
		}
	}
	return tc.New(t, dim, coords, nil).Normalized()
}

// swirled moves each point smoothly, by up to the distance on each axis.
func swirled(t testing.TB, m *measure.Measure, distance float64) *measure.Measure {
	coords := make([]float64, 0, len(m.Coords()))
	for i := range m.Len() {
		for a, x := range m.Point(i) {
			coords = append(coords, x+distance*math.Sin(4*m.Point(i)[(a+1)%m.Dim()]))
		}
	}
	return tc.New(t, m.Dim(), coords, m.Weights())
}

// BenchmarkWarmStart solves again after μ has moved by so many blurs.
func BenchmarkWarmStart(b *testing.B) {
	for _, c := range []struct {
		dim, n      int
		lambda, eta float64
	}{{2, 100_000, 20, 1}, {2, 50_000, 10_000, inf}, {3, 20_000, 1000, 0.1}} {
		rng := rand.New(rand.NewPCG(1, 1))
		before := sinkhorn.Problem{
			Mu:     bumps(b, rng, c.dim, c.n),
			Nu:     bumps(b, rng, c.dim, c.n),
			R:      2,
			Lambda: c.lambda,
			Eta1:   c.eta,
			Eta2:   c.eta,
		}
		gamma := solve(b, before, nil).Gamma
		run := func(name string, blurs float64, s *sinkhorn.Settings) {
			p := before
			p.Mu = swirled(b, p.Mu, blurs/math.Sqrt(c.lambda))
			b.Run(fmt.Sprintf("%v/%s", c, name), func(b *testing.B) {
				for b.Loop() {
					b.ReportMetric(float64(solve(b, p, s).Iterations), "sweeps")
				}
			})
		}
		run("cold", 0, nil)
		run("cold at a loose tolerance", 0, &sinkhorn.Settings{Tol: 1e-3})
		for _, blurs := range []float64{0.001, 0.01, 0.1, 1, 10} {
			run(fmt.Sprint(blurs), blurs, &sinkhorn.Settings{Gamma: gamma})
		}
	}
}
