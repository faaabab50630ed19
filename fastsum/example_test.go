package fastsum_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/massdist/massdist/fastsum"
	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/measure"
)

func ExampleSum() {
	ctx := context.Background()
	points, err := measure.New(2, []float64{0, 0, 3, 4, 6, 8}, nil)
	if err != nil {
		log.Fatal(err)
	}
	sum, err := fastsum.New(ctx, kernel.Laplace{Scale: 5}, points, points, &fastsum.Settings{Tol: 1e-9})
	if err != nil {
		log.Fatal(err)
	}
	defer sum.Close()
	sums := make([]float64, 3)
	err = sum.Apply(ctx, sums, []float64{1, 0, 0})
	fmt.Printf("%.4f %v\n", sums, err)
	// Output: [1.0000 0.3679 0.1353] <nil>
}

// The potential 1/d of two opposite charges, and its gradient, midway between them and at the first.
func ExampleSum_Gradient() {
	ctx := context.Background()
	charges, err := measure.New(3, []float64{-1, 0, 0, 1, 0, 0}, nil)
	if err != nil {
		log.Fatal(err)
	}
	probes, err := measure.New(3, []float64{0, 0, 0, -1, 0, 0}, nil)
	if err != nil {
		log.Fatal(err)
	}
	sum, err := fastsum.New(ctx, kernel.Inverse{Exponent: 1}, charges, probes, nil)
	if err != nil {
		log.Fatal(err)
	}
	defer sum.Close()
	gradients := make([]float64, 2*3)
	err = sum.Gradient(ctx, gradients, []float64{1, -1})
	fmt.Printf("along x: %.2f and %.2f %v\n", gradients[0], gradients[3], err)
	// Output: along x: -2.00 and -0.25 <nil>
}

// A kernel density estimate with the standard deviation h keeps its digits far out in the tail.
func ExampleLogSum_density() {
	ctx := context.Background()
	sample, err := measure.New(1, []float64{-1, 0, 1}, nil)
	if err != nil {
		log.Fatal(err)
	}
	at, err := measure.New(1, []float64{0, 30}, nil)
	if err != nil {
		log.Fatal(err)
	}
	const h = 0.5
	sum, err := fastsum.NewLog(ctx, 2, 1/(2*h*h), sample, at, nil)
	if err != nil {
		log.Fatal(err)
	}
	defer sum.Close()
	logWeight := -math.Log(3 * h * math.Sqrt(2*math.Pi)) // so that the density integrates to 1
	logDensity := make([]float64, 2)
	err = sum.Apply(ctx, logDensity, []float64{logWeight, logWeight, logWeight})
	fmt.Printf("%.4f %v\n", logDensity, err)
	// Output: [-1.0849 -1683.3244] <nil>
}
