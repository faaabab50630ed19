package main

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/massdist/massdist/change"
	"github.com/massdist/massdist/internal/need"
	"github.com/massdist/massdist/load"
)

// changes is the subcommand change.
type changes struct {
	pair
	blur, reach number
}

func changeCommand() *cobra.Command {
	c := &changes{}
	c.input.PreferMap = true
	cmd := &cobra.Command{
		Use:   "change A B",
		Short: "What vanished, appeared and moved between two scans or rasters",
		Example: `  massdist change before.ply after.ply
  massdist change before.las after.las --reach 1.5 --out changes.ply --plot changes.png
  massdist change rain_0900.tif rain_0915.tif --reach 10000 --out changes.tif`,
	}
	flags := cmd.Flags()
	flags.Var(positive(&c.blur), "blur", "the finest detail that is compared (default: from the spacing of the points)")
	flags.Var(positive(&c.reach), "reach", "the furthest that anything is taken to have moved (default: 10 blurs)")
	flags.StringVar(&c.out, "out", "", "write each point's fate to this PLY or CSV `file`, or a raster's to a TIFF")
	flags.StringVar(&c.plot, "plot", "", "draw the changes in this PNG or SVG `file`")
	flags.Var(&c.maxIter, "max-iter", "the most sweeps over the cells (default: 10000)")
	c.moreSteps = true
	c.forecast = func(files []need.Cloud) float64 {
		return need.Change(files[0].Dim, files[0].Points+files[1].Points) + need.Transport(2, files[0], files[1]).Total()
	}
	return c.bindPair(cmd, c.checkOutFormat, c.work)
}

func (c *changes) work(ctx context.Context) error {
	if err := c.checkInputs(); err != nil {
		return err
	}
	options := change.Options{Blur: c.blur.value, Reach: c.reach.value, Masses: c.a.Weight != ""}
	res, outcome := change.Compare(ctx, c.a.Measure, c.b.Measure, options, c.settings())
	if res == nil {
		return asUsage(outcome)
	}
	c.warn(res.Warnings...)
	c.AddChange(res, options.Masses, outcome == nil)
	c.writeChanges(res)
	return outcome
}

// checkInputs refuses files that cannot be compared, before the long work.
func (c *changes) checkInputs() error {
	switch {
	case c.a.As == load.Geo || c.input.Rescale != "" && c.input.Rescale != load.ScaleNone:
		return usagef("change gives places and lengths in the files' own units, so it takes neither --as geo nor " +
			"--rescale: project longitudes and latitudes onto a map first")
	case (c.a.Weight == "") != (c.b.Weight == ""):
		return usagef("only one of the files has weights: both must be scans of a surface, or both masses")
	case c.a.As == load.Map && c.b.As == load.Map && !overlap(c.a, c.b):
		return fmt.Errorf("the rasters do not overlap: %s and %s cover different parts of the map", c.a.Name, c.b.Name)
	}
	return c.checkOutFits()
}

// extent returns the box that a raster covers on its map.
func extent(d *load.Data) (lo, hi [2]float64) {
	p := d.Place
	for a := range lo {
		across, down := p.Across[a]*float64(d.Shape[1]), p.Down[a]*float64(d.Shape[0])
		lo[a] = p.Corner[a] + min(across, 0) + min(down, 0)
		hi[a] = p.Corner[a] + max(across, 0) + max(down, 0)
	}
	return lo, hi
}

func overlap(a, b *load.Data) bool {
	loA, hiA := extent(a)
	loB, hiB := extent(b)
	return max(loA[0], loB[0]) < min(hiA[0], hiB[0]) && max(loA[1], loB[1]) < min(hiA[1], hiB[1])
}
