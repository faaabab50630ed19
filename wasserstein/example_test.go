package wasserstein_test

import (
	"context"
	"fmt"
	"log"

	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/wasserstein"
)

func ExampleSolve() {
	mu, err := measure.New(2, []float64{0, 0, 10, 0}, nil)
	if err != nil {
		log.Fatal(err)
	}
	nu, err := measure.New(2, []float64{13, 4, 3, 4}, nil)
	if err != nil {
		log.Fatal(err)
	}
	res, err := wasserstein.Solve(context.Background(), mu, nu, 2, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("distance", res.Distance)
	for _, e := range res.Plan {
		fmt.Println(e.I, "sends", e.Mass, "to", e.J)
	}
	// Unordered output:
	// distance 5
	// 0 sends 0.5 to 1
	// 1 sends 0.5 to 0
}

func ExampleUnbalanced() {
	mu, err := measure.New(1, []float64{0, 1}, []float64{1, 2})
	if err != nil {
		log.Fatal(err)
	}
	nu, err := measure.New(1, []float64{0.25, 0.5, 1.5}, []float64{0.5, 0.25, 0.75})
	if err != nil {
		log.Fatal(err)
	}
	res, err := wasserstein.Unbalanced(context.Background(), mu, nu, 2, 1, 1, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("value in [%.9f, %.9f], mass %.4f\n", res.Lower, res.Upper, res.Mass)
	// Output: value in [0.633219038, 0.633219038], mass 1.9334
}
