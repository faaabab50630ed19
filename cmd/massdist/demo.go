package main

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/spf13/cobra"

	"github.com/massdist/massdist/load"
	"github.com/massdist/massdist/measure"
)

func demoCommand() *cobra.Command {
	points := count(1_000_000)
	var picture string
	cmd := &cobra.Command{
		Use:     "demo",
		Short:   "Run uot and mmd on a built-in example",
		Example: "  massdist demo --plot demo.png",
		Args:    cobra.NoArgs,
	}
	cmd.Flags().Var(&points, "points", "points on each side, up to ten million")
	cmd.Flags().StringVar(&picture, "plot", "", "draw the transport in this PNG or SVG `file`")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if points > 10_000_000 {
			return usagef("--points is at most ten million")
		}
		u, _ := newUOT()
		m, _ := newMMD()
		u.plot, u.lambda, u.eta = picture, number{value: 200, given: true}, number{value: 0.1, given: true}
		if err := u.checkOutputs(nil); err != nil {
			return failure{err}
		}
		a, b, err := example(int(points))
		if err != nil {
			return failure{err}
		}
		step := func(title string, p *pair, w work) error {
			fmt.Fprintf(cmd.OutOrStdout(), "%s\n\n", title)
			return p.run(cmd, nil, func(context.Context, []string) error { p.use(a, b); return nil }, p.described(w))
		}
		if err := step("Unbalanced optimal transport", &u.pair, u.work); err != nil {
			return err
		}
		return step("\nMaximum mean discrepancy", &m.pair, m.work)
	}
	return cmd
}

// example returns a ring with a blob beside it, and the ring moved, with a heavier blob elsewhere.
func example(n int) (a, b *load.Data, err error) {
	rng := rand.New(rand.NewPCG(1, 1))
	cloud := func(name string, mass, ringX, ringY, blobX, blobY, blobShare float64) (*load.Data, error) {
		coords := make([]float64, 0, 2*n)
		for range n {
			if rng.Float64() < blobShare {
				coords = append(coords, blobX+0.04*rng.NormFloat64(), blobY+0.04*rng.NormFloat64())
				continue
			}
			sin, cos := math.Sincos(2 * math.Pi * rng.Float64())
			radius := 0.2 + 0.025*rng.NormFloat64()
			coords = append(coords, ringX+radius*cos, ringY+radius*sin)
		}
		m, err := measure.New(2, coords, slices.Repeat([]float64{mass / float64(n)}, n))
		return &load.Data{Measure: m, Name: name, Columns: []string{"x", "y"}}, err
	}
	if a, err = cloud("before", 1, 0.42, 0.45, 0.12, 0.88, 0.15); err != nil {
		return nil, nil, err
	}
	b, err = cloud("after", 1.2, 0.52, 0.52, 0.9, 0.12, 0.25)
	return a, b, err
}
