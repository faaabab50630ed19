package discrepancy_test

import (
	"context"
	"fmt"
	"log"

	"github.com/massdist/massdist/discrepancy"
	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/measure"
)

func ExamplePermutationTest() {
	before, errBefore := measure.New(1, []float64{4.1, 4.4, 3.9, 4.0, 4.6, 4.2, 3.8, 4.3, 4.5, 4.0}, nil)
	after, errAfter := measure.New(1, []float64{5.0, 5.3, 4.9, 5.6, 5.1, 4.8, 5.4, 5.2, 5.0, 5.5}, nil)
	if errBefore != nil || errAfter != nil {
		log.Fatal(errBefore, errAfter)
	}
	test, err := discrepancy.PermutationTest(context.Background(), before, after, kernel.Energy{}, 99, 1, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("energy distance %.3f, p = %.2f\n", test.Squared, test.PValue)
	// Output: energy distance 1.424, p = 0.01
}
