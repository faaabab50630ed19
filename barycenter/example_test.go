package barycenter_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/massdist/massdist/barycenter"
	"github.com/massdist/massdist/measure"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

// Two triangles of different sizes and places have one between them.
func ExampleClouds() {
	small := must(measure.New(2, []float64{0, 0, 1, 0, 0, 1}, nil))
	large := must(measure.New(2, []float64{4, 4, 7, 4, 4, 7}, nil))
	p := barycenter.Problem{Measures: []*measure.Measure{small, large}, Lambda: 20, Eta: math.Inf(1)}
	res := must(barycenter.Clouds(context.Background(), p, 0, nil))
	fmt.Printf("%.2f\n", res.Measure.Coords())
	// Output: [2.00 2.00 4.00 2.00 2.00 4.00]
}

// A spot on the left and one on the right give one spot, where their mean would have two.
func ExampleImages() {
	left := must(measure.FromPixels(1, 6, []float64{3, 1, 0, 0, 0, 0}))
	right := must(measure.FromPixels(1, 6, []float64{0, 0, 0, 0, 3, 1}))
	p := barycenter.Problem{
		Measures: []*measure.Measure{left, right},
		Shares:   []float64{1, 3},
		Lambda:   200,
		Eta:      math.Inf(1),
	}
	res := must(barycenter.Images(context.Background(), p, []int{1, 6}, nil))
	fmt.Printf("%.1f\n", res.Measure.Weights())
	// Output: [0.0 0.0 0.0 3.0 1.0 0.0]
}
