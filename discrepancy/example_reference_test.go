package discrepancy_test

import (
	"context"
	"fmt"
	"log"

	"github.com/massdist/massdist/discrepancy"
	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/measure"
)

// A reference is prepared once, and watches batches as they come. The last one has left its box.
func ExampleReference() {
	ctx := context.Background()
	training, err := measure.New(1, []float64{0, 1, 2, 3}, nil)
	if err != nil {
		log.Fatal(err)
	}
	reference, err := discrepancy.NewReference(ctx, training, kernel.Energy{}, nil)
	if err != nil {
		log.Fatal(err)
	}
	for _, points := range [][]float64{{1, 2}, {7, 8}} {
		batch, err := measure.New(1, points, nil)
		if err != nil {
			log.Fatal(err)
		}
		res, err := reference.MMD(ctx, batch) // any goroutine may call this
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%.2f\n", res.Squared)
	}
	// Output:
	// 0.25
	// 10.25
}
