package main

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/spf13/cobra"

	"github.com/massdist/massdist"
	"github.com/massdist/massdist/load"
)

// exactCost finds the exact cost between two files of equal mass.
type exactCost struct {
	solved
	r number
}

func wassersteinCommand() *cobra.Command {
	e := &exactCost{}
	cmd := &cobra.Command{
		Use:   "wasserstein A B",
		Short: "Exact optimal transport between equal masses",
		Example: `  massdist wasserstein a.csv b.csv --r 1
  massdist wasserstein a.png b.png --normalize sum --plan plan.csv
  massdist wasserstein a.ply b.ply --moved halfway.ply --at 0.5`,
	}
	addOrder(cmd.Flags(), &e.r)
	e.addOutputFlags(cmd.Flags())
	e.forecast = exactNeeds
	return e.bindPair(cmd, e.checkMovedFlags, e.work)
}

func (e *exactCost) work(ctx context.Context) error {
	if err := cmp.Or(e.checkOut(), e.checkMoved()); err != nil {
		return err
	}
	if err := needEqualMasses("wasserstein", "use uot, which can create and destroy mass", e.a, e.b); err != nil {
		return err
	}
	p := massdist.Problem{R: e.r.value, Exact: true, Balanced: true}
	res, err := massdist.Transport(ctx, e.a.Measure, e.b.Measure, p, e.settings())
	if err != nil {
		return e.withApproximation(err, "--eta", "inf", "--debias")
	}
	distance := math.Pow(res.Value, 1/p.R)
	if e.a.As == load.Map { // a length on the map must not grow with the unit of the cells' values
		distance = res.Summary.Distance
	}
	e.AddWasserstein(res, distance)
	return e.present(ctx, res, fmt.Sprintf("Wasserstein at r = %g: distance %.6g", p.R, distance))
}
