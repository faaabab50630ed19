package theory_test

import (
	"context"
	"fmt"
	"log"

	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/sinkhorn"
	"github.com/massdist/massdist/theory"
)

func Example() {
	mu, _ := measure.New(1, []float64{0, 1}, nil)
	nu, _ := measure.New(1, []float64{0.1, 1.1}, nil)
	bounds, err := theory.New(sinkhorn.Problem{Mu: mu, Nu: nu, R: 2, Lambda: 20, Eta1: 1, Eta2: 1}, nil)
	if err != nil {
		log.Fatal(err)
	}
	q, err := bounds.MMDWasserstein(context.Background(), kernel.Gauss{Scale: 1})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("MMD %.2f ≤ %.2f: %v\n", q.Left, q.Right, q.Holds())
	// Output: MMD 0.08 ≤ 0.14: true
}
