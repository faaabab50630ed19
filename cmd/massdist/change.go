package main

import (
	"context"
	"fmt"
	"math"
	"strconv"
	"strings"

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
	c.sayChanges(res)
	c.report.extend(report{
		{"vanished", res.Vanished.Share()}, {"appeared", res.Appeared.Share()}, {"moved", res.Moved.Share()},
		{"not_compared", report{{"a", res.A.NotCompared}, {"b", res.B.NotCompared}}},
		{"blur", res.Blur}, {"reach", res.Reach}, {"converged", outcome == nil},
	})
	c.jsonOnly.add("regions", report{
		{"vanished", c.regionList(res.Vanished)}, {"appeared", c.regionList(res.Appeared)}, {"moved", c.regionList(res.Moved)},
	})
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

func (c *changes) regionList(regions change.Regions) []report {
	list := []report{}
	for _, r := range regions {
		one := report{{"centre", r.Centre}, {"size", r.Size}, {"points", r.Points}, {"share", r.Share}}
		if r.Shift != nil {
			one.add("shift", r.Shift)
		}
		list = append(list, one)
	}
	return list
}

// mostSaid is how many regions of one fate are put into words.
const mostSaid = 5

// sayChanges leads the report with the regions.
func (c *changes) sayChanges(res *change.Result) {
	what := "area"
	if c.a.Weight != "" {
		what = "mass"
	}
	if len(res.Vanished)+len(res.Appeared)+len(res.Moved) == 0 {
		c.say("Nothing changed that stands clear of the noise.")
	}
	c.sayRegions(res, "vanished", "a's "+what, res.Vanished)
	c.sayRegions(res, "appeared", "b's "+what, res.Appeared)
	c.sayRegions(res, "moved", "a's "+what, res.Moved)
	if res.A.NotCompared+res.B.NotCompared > 0 {
		c.say("Not compared, since a scan is too sparse there: %s of a and %s of b.",
			percent(res.A.NotCompared), percent(res.B.NotCompared))
	}
	c.say("Detail finer than %s is not seen. What moved further than %s counts as vanished and appeared.",
		c.length(res.Blur), c.length(res.Reach))
}

func (c *changes) sayRegions(res *change.Result, fate, whole string, regions change.Regions) {
	if len(regions) == 0 {
		return
	}
	c.say("%s %s, %s of %s:", plural(len(regions), "region"), fate, percent(regions.Share()), whole)
	for k, r := range regions[:min(len(regions), mostSaid)] {
		line := fmt.Sprintf("  %d. at (%s), %s in size, %s", k+1,
			toTheBlur(r.Centre, res.Blur, ", "), toTheBlur(r.Size, res.Blur, " × "), plural(r.Points, "point"))
		if r.Shift != nil {
			line += fmt.Sprintf(", by (%s)", toTheBlur(r.Shift, res.Blur, ", "))
		}
		c.say("%s", line)
	}
	if more := len(regions) - mostSaid; more > 0 {
		c.say("  and %d smaller, which --json and --out list.", more)
	}
}

// toTheBlur joins lengths, each with the decimals that a blur makes meaningful.
func toTheBlur(lengths []float64, blur float64, between string) string {
	decimals := 1 - int(math.Floor(math.Log10(blur)))
	texts := make([]string, len(lengths))
	for k, x := range lengths {
		step := math.Pow10(-decimals)
		texts[k] = strconv.FormatFloat(unsignedZero(math.Round(x/step)*step), 'f', max(decimals, 0), 64)
	}
	return strings.Join(texts, between)
}

// plural returns a count with its noun, such as "2 regions".
func plural(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprint(n, " ", noun)
}
