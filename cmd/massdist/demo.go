package main

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/spf13/cobra"

	"github.com/massdist/massdist/fastsum"
	"github.com/massdist/massdist/load"
	"github.com/massdist/massdist/measure"
)

// demo runs the subcommands on clouds that it draws itself.
type demo struct {
	points count
	plot   string
}

func demoCommand() *cobra.Command {
	d := &demo{points: 1_000_000}
	cmd := &cobra.Command{
		Use:     "demo",
		Short:   "Run uot and mmd on built-in examples",
		Example: "  massdist demo --plot demo.png",
		Args:    cobra.NoArgs,
		RunE:    d.run,
	}
	cmd.Flags().Var(&d.points, "points", "points on each side, up to ten million")
	cmd.Flags().StringVar(&d.plot, "plot", "", "draw the transport of the ring in this PNG or SVG `file`")
	return cmd
}

func (d *demo) run(cmd *cobra.Command, _ []string) error {
	if d.points > 10_000_000 {
		return usagef("--points is at most ten million")
	}
	sharp, _ := newUOT()
	sharp.plot = d.plot
	sharp.lambda = number{value: 200, given: true}
	sharp.eta = number{value: 0.1, given: true}
	if err := sharp.checkOutputs(nil); err != nil {
		return failure{err}
	}

	paper, _ := newUOT()
	paper.lambda = number{value: 20, given: true}
	paper.eta = number{value: 1, given: true}
	paper.method.value = string(fastsum.NFFT) // which is also the fastest, unless --points is small
	a, b, err := squares(int(d.points))
	if err != nil {
		return failure{err}
	}
	if err := step(cmd, "The paper's problem: transport through NFFT3", &paper.pair, paper.work, a, b); err != nil {
		return err
	}

	a, b, err = rings(int(d.points))
	if err != nil {
		return failure{err}
	}
	const ringTitle = "\nUnbalanced optimal transport of a ring that moves"
	if err := step(cmd, ringTitle, &sharp.pair, sharp.work, a, b); err != nil {
		return err
	}
	m, _ := newMMD()
	return step(cmd, "\nMaximum mean discrepancy of the same clouds", &m.pair, m.work, a, b)
}

// step runs a subcommand's work under a title, with a and b in place of files.
func step(cmd *cobra.Command, title string, p *pair, w work, a, b *load.Data) error {
	fmt.Fprintf(cmd.OutOrStdout(), "%s\n\n", title)
	read := func(context.Context, []string) error {
		p.use(a, b)
		return nil
	}
	return p.run(cmd, nil, read, p.described(w))
}

// cloudOf returns points in the plane that share a mass equally.
func cloudOf(name string, coords []float64, mass float64) (*load.Data, error) {
	n := len(coords) / 2
	m, err := measure.New(2, coords, slices.Repeat([]float64{mass / float64(n)}, n))
	return &load.Data{Measure: m, Name: name, Columns: []string{"x", "y"}}, err
}

// squares returns two samples of the unit square, of unequal mass.
func squares(n int) (a, b *load.Data, err error) {
	rng := rand.New(rand.NewPCG(1, 2))
	draw := func() []float64 {
		coords := make([]float64, 2*n)
		for i := range coords {
			coords[i] = rng.Float64()
		}
		return coords
	}
	if a, err = cloudOf("square", draw(), 1); err != nil {
		return nil, nil, err
	}
	b, err = cloudOf("heavier square", draw(), 1.2)
	return a, b, err
}

// rings returns a ring with a blob beside it, and the ring moved, with a heavier blob elsewhere.
func rings(n int) (a, b *load.Data, err error) {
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
		return cloudOf(name, coords, mass)
	}
	if a, err = cloud("before", 1, 0.42, 0.45, 0.12, 0.88, 0.15); err != nil {
		return nil, nil, err
	}
	b, err = cloud("after", 1.2, 0.52, 0.52, 0.9, 0.12, 0.25)
	return a, b, err
}
