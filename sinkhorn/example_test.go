package sinkhorn_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"slices"

	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/sinkhorn"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func ExampleSolve() {
	mu := must(measure.New(1, []float64{0, 1}, []float64{1, 2}))
	nu := must(measure.New(1, []float64{0.25, 0.5, 1.5}, []float64{0.5, 0.25, 0.75}))
	p := sinkhorn.Problem{Mu: mu, Nu: nu, R: 2, Lambda: 4, Eta1: 1, Eta2: 1}
	res := must(sinkhorn.Solve(context.Background(), p, nil))
	fmt.Printf("value %.4f, moving %.4f of mass at a cost of %.4f\n", res.Value, res.Mass, res.Transport)
	fmt.Printf("the points of mu send %.3f\n", res.MarginalMu)
	// Output:
	// value 1.1020, moving 2.0102 of mass at a cost of 0.4451
	// the points of mu send [0.666 1.344]
}

// Four points flow down the divergence's gradient onto the corners of a square.
func ExampleDivergence_gradientFlow() {
	ctx := context.Background()
	square := must(measure.New(2, []float64{1, 1, 2, 1, 1, 2, 2, 2}, nil))
	points := []float64{0, 0, 0.3, 0.1, 0.1, 0.4, 0.5, 0.5}
	for range 30 {
		mu := must(measure.New(2, points, nil))
		p := sinkhorn.Problem{Mu: mu, Nu: square, R: 2, Lambda: 5, Eta1: 10, Eta2: 10}
		d, err := sinkhorn.Divergence(ctx, p, nil)
		if errors.Is(err, sinkhorn.ErrNotConverged) && d.Value < 1e-8 {
			break // so near to 0 that rounding leaves it fewer than six digits
		}
		if err != nil {
			log.Fatal(err)
		}
		gradient, _, err := d.Gradients(ctx)
		if err != nil {
			log.Fatal(err)
		}
		for k, slope := range gradient.Coords {
			points[k] -= 0.3 * slope / mu.Weights()[k/2] // per unit of mass
		}
	}
	fmt.Printf("%.2f\n", points)
	// Output: [1.00 1.00 2.00 1.00 1.00 2.00 2.00 2.00]
}

// The barycentric map repaints one picture's pixels in the colours of another.
func ExamplePlan_Map_colourTransfer() {
	ctx := context.Background()
	// The day's pixels are sky, sea, sky and sea. Those of the dusk are sea and sky.
	day := must(measure.New(3, []float64{0.5, 0.7, 1.0, 0.1, 0.3, 0.4, 0.5, 0.7, 0.9, 0.1, 0.2, 0.4}, nil))
	dusk := must(measure.New(3, []float64{0.1, 0.0, 0.2, 1.0, 0.5, 0.2}, nil))
	res := must(sinkhorn.Solve(ctx, sinkhorn.Problem{Mu: day, Nu: dusk, R: 2, Lambda: 100, Eta1: 100, Eta2: 100}, nil))
	for rgb := range slices.Chunk(must(res.Plan.Map(ctx)), 3) {
		fmt.Printf("%.1f\n", rgb)
	}
	// Output:
	// [1.0 0.5 0.2]
	// [0.1 0.0 0.2]
	// [1.0 0.5 0.2]
	// [0.1 0.0 0.2]
}
