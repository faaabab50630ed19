package massdist_test

import (
	"context"
	"fmt"
	"log"
	"slices"

	"github.com/massdist/massdist"
	"github.com/massdist/massdist/measure"
)

func ExampleTransport() {
	a, err := measure.New(1, []float64{0, 1}, []float64{1, 2})
	if err != nil {
		log.Fatal(err)
	}
	b, err := measure.New(1, []float64{0.25, 0.5, 1.5}, []float64{0.5, 0.25, 0.75})
	if err != nil {
		log.Fatal(err)
	}
	res, err := massdist.Transport(context.Background(), a, b, massdist.Problem{Blur: 0.5, Reach: 1}, nil)
	if err != nil {
		log.Fatal(err)
	}
	defer res.Close()
	fmt.Printf("%.4f\n", res.Value)
	// Output: 1.1020
}

// A gradient flow moves two points onto two others.
func ExampleSeries() {
	ctx := context.Background()
	target, err := measure.New(1, []float64{2, 5}, nil)
	if err != nil {
		log.Fatal(err)
	}
	series := massdist.NewSeries(target, massdist.Problem{Blur: 0.2, Balanced: true, Debias: true}, nil)
	coords := []float64{0, 1}
	for range 8 {
		moving, err := measure.New(1, slices.Clone(coords), nil)
		if err != nil {
			log.Fatal(err)
		}
		res, err := series.Transport(ctx, moving)
		if err != nil {
			log.Fatal(err)
		}
		gradient, _, err := res.DivergenceGradients(ctx)
		if err != nil {
			log.Fatal(err)
		}
		for i, slope := range gradient.Coords {
			coords[i] -= slope / moving.Weights()[i] / 4 // half of the way
		}
		res.Close()
	}
	fmt.Printf("%.1f\n", coords)
	// Output: [2.0 5.0]
}
