package sum

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/massdist/massdist/internal/sum/method"
	"github.com/massdist/massdist/internal/sum/sumtest"
	tc "github.com/massdist/massdist/internal/testcloud"
)

// BenchmarkLogPrices times each method on one thread, and reports that over its price.
// Package cost is right when the ratios are alike.
func BenchmarkLogPrices(b *testing.B) {
	for _, p := range []struct {
		shape          string
		dim, n         int
		r, lambda, tol float64
	}{
		{"uniform", 3, 1000, 2, 20, 1e-7},
		{"uniform", 3, 10_000, 2, 20, 1e-7},
		{"uniform", 3, 10_000, 2, 200, 1e-3},
		{"uniform", 3, 30_000, 2, 200, 1e-7},
		{"uniform", 3, 30_000, 2, 5000, 1e-7},
		{"uniform", 2, 10_000, 2, 20, 1e-7},
		{"uniform", 2, 10_000, 1, 20, 1e-7},
		{"uniform", 2, 100_000, 2, 3000, 1e-7},
		{"uniform", 2, 100_000, 2, 30_000, 1e-3},
		{"lattice", 2, 65_536, 2, 1000, 1e-7},
		{"lattice", 2, 65_536, 2, 65_536, 1e-7},
	} {
		rng := rand.New(rand.NewPCG(1, 1))
		spec := sumtest.Spec(b, sumtest.Tree(b, p.dim, tc.Coords(rng, p.shape, p.dim, p.n)),
			sumtest.Tree(b, p.dim, tc.Coords(rng, p.shape, p.dim, p.n)))
		spec.R, spec.Lambda, spec.Threads = p.r, p.lambda, 1
		op, weights := NewLog(*spec), tc.Uniform(rng, p.n, -1, 0)
		call := &method.Call{
			Weights: weights,
			Top:     slices.Max(weights),
			Tol:     p.tol,
			Rows:    method.All(spec.Targets),
			Serial:  1,
		}
		call.Sums, call.Survey = make([]float64, p.n), func() method.Survey { return op.surveyFor(call) }
		for _, o := range op.offers {
			b.Run(fmt.Sprintf("%v/%s", p, o.name), func(b *testing.B) {
				price, err := o.Price(b.Context(), call, math.Inf(1))
				tc.Must(b, err)
				if price > 3e8 {
					b.Skip("far dearer than the others")
				}
				for b.Loop() {
					call.Serial++
					_, err := o.Apply(b.Context(), call)
					tc.Must(b, err)
				}
				b.ReportMetric(float64(b.Elapsed())/float64(b.N)/price, "prices")
			})
		}
		op.Close()
	}
}
