package pairwise_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/pairwise"
)

func onALine(points ...float64) *measure.Measure {
	m, err := measure.New(1, points, nil)
	if err != nil {
		log.Fatal(err)
	}
	return m
}

// Between shifted copies of a cloud, the divergence is the squared shift.
func ExampleMatrix() {
	clouds := pairwise.List{onALine(0, 1, 3), onALine(1, 2, 4), onALine(3, 4, 6)}
	metric := pairwise.Divergence{R: 2, Lambda: 1, Eta: math.Inf(1)}
	rows, err := pairwise.Matrix(context.Background(), clouds, metric, nil)
	if err != nil {
		log.Fatal(err)
	}
	for _, row := range rows {
		fmt.Printf("%.3f %.3f %.3f\n", row[0].Value, row[1].Value, row[2].Value)
	}
	// Output:
	// 0.000 1.000 9.000
	// 1.000 0.000 4.000
	// 9.000 4.000 0.000
}

// The last batch has drifted away from the reference.
func ExampleAgainst() {
	reference, batches := onALine(0, 1, 2, 3), pairwise.List{onALine(1, 2), onALine(0, 3), onALine(7, 8)}
	row, err := pairwise.Against(context.Background(), reference, batches, pairwise.MMD{Kernel: kernel.Energy{}}, nil)
	if err != nil {
		log.Fatal(err)
	}
	for _, entry := range row {
		fmt.Printf("%.2f\n", entry.Value)
	}
	// Output:
	// 0.25
	// 0.25
	// 10.25
}
