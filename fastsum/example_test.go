package fastsum_test

import (
	"context"
	"fmt"
	"log"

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
