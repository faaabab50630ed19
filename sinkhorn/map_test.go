package sinkhorn_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	tc "github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/sinkhorn"
)

// A map that is found on a sample moves points that were not in it. Here it is 10 + 2x.
func ExamplePlan_MapAt() {
	ctx := context.Background()
	var from, to []float64
	for i := range 101 {
		from, to = append(from, float64(i)/100), append(to, 10+2*float64(i)/100)
	}
	sample, target := must(measure.New(1, from, nil)), must(measure.New(1, to, nil))
	res := must(sinkhorn.Solve(ctx, sinkhorn.Problem{
		Mu:     sample,
		Nu:     target,
		R:      2,
		Lambda: 1000,
		Eta1:   math.Inf(1),
		Eta2:   math.Inf(1),
	}, nil))
	fmt.Printf("%.2f\n", must(res.Plan.MapAt(ctx, []float64{0.125, 0.505, 0.875})))
	// Output: [10.25 11.01 11.75]
}

func TestMapAtNewPoints(t *testing.T) {
	tc.Each(t, 16, func(t *testing.T, rng *rand.Rand) {
		dim, eta := tc.Pick(rng, 1, 2, 3, 7), tc.Pick(rng, 0.3, math.Inf(1))
		mu := tc.Random(t, rng, "duplicated", dim, 60).Normalized()
		nu := tc.Random(t, rng, "uniform", dim, 90).Normalized()
		p := sinkhorn.Problem{
			Mu:     mu,
			Nu:     nu,
			R:      tc.Pick(rng, 1, 1.5, 2, 2),
			Lambda: tc.Pick(rng, 5.0, 100),
			Eta1:   eta,
			Eta2:   eta,
		}
		res, err := sinkhorn.Solve(t.Context(), p, nil)
		tc.Must(t, err)
		points := slices.Concat(mu.Coords(), tc.Uniform(rng, 20*dim, 0, 1), tc.Uniform(rng, 5*dim, -30, 30))
		got, err := res.Plan.MapAt(t.Context(), points)
		tc.Must(t, err)
		onSample, err := res.Plan.Map(t.Context())
		tc.Must(t, err)
		tc.Close(t, "the distance from Map", floats.Distance(got[:len(onSample)], onSample, math.Inf(1)), 0, 1e-5)
		for at := 0; at < len(points); at += dim {
			logs, want := make([]float64, nu.Len()), make([]float64, dim)
			for j, w := range nu.Weights() {
				logs[j] = math.Log(w) +
					p.Lambda*(res.Gamma[j]-math.Pow(tc.Distance(points[at:][:dim], nu.Point(j)), p.R))
			}
			total := floats.LogSumExp(logs)
			for j, log := range logs {
				floats.AddScaled(want, math.Exp(log-total), nu.Point(j))
			}
			tc.Close(t, "the distance from plain sums", tc.Distance(got[at:][:dim], want), 0, 1e-5)
		}
		if _, err := res.Plan.MapAt(t.Context(), slices.Repeat([]float64{math.NaN()}, dim)); err == nil {
			t.Error("NaN was moved")
		}
	})
}
