package main

import (
	"fmt"
	"io"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/change"
	"github.com/massdist/massdist/cmd/internal/answer"
	"github.com/massdist/massdist/cmd/massdist/internal/plot"
	"github.com/massdist/massdist/cmd/massdist/internal/save"
	"github.com/massdist/massdist/load"
)

// checkOutFormat is what can be said of --out before the files are read.
func (c *changes) checkOutFormat() error {
	if format, err := save.FormatOf(c.out); err != nil || !slices.Contains([]save.Format{save.CSV, save.PLY, save.TIFF}, format) {
		return usagef("cannot tell what to write to %s: end the name in .ply or .csv, or for rasters in .tif", c.out)
	}
	return nil
}

// checkOutFits refuses a picture of what is no raster.
func (c *changes) checkOutFits() error {
	format, _ := save.FormatOf(c.out) // checked with the flags
	isRaster := c.a.As == load.Map || c.a.As == load.Image && len(c.a.Shape) == 2
	if format == save.TIFF && !isRaster {
		return usagef("--out %s: %s is no raster: end the name in .ply or .csv", c.out, c.a.Name)
	}
	return nil
}

// writeChanges queues --out and --plot.
func (c *changes) writeChanges(res *change.Result) {
	c.write(c.out, func(w io.Writer) error {
		format, _ := save.FormatOf(c.out)
		if format == save.TIFF {
			return c.fateRaster(res).Write(w)
		}
		return save.WriteSides(w, format, c.fateTable(0, &res.A), c.fateTable(1, &res.B))
	})
	c.write(c.plot, func(w io.Writer) error {
		scene, format, err := c.scene(fmt.Sprintf("What changed, at a blur of %s", answer.Rounded(res.Blur)))
		if err != nil {
			return err
		}
		return plot.Change(w, format, scene, res)
	})
}

// fateTable returns the rows of one file's points.
func (c *changes) fateTable(side int, s *change.Side) save.Side {
	d := []*load.Data{c.a, c.b}[side]
	dim := d.Measure.Dim()
	shift := func(i int) []float64 { return s.Shift[i*dim:][:dim] }
	fields := []save.Field{
		{
			Name:   "fate",
			Number: func(i int) float64 { return float64(s.Fate[i]) },
			Text:   func(i int) string { return s.Fate[i].String() },
		},
		{Name: "region", Number: func(i int) float64 { return float64(s.Region[i]) }},
		{Name: "matched", Number: func(i int) float64 { return s.Matched[i] }},
		{Name: "distance", Number: func(i int) float64 { return floats.Norm(shift(i), 2) }},
	}
	for a := range dim {
		fields = append(fields, save.Field{
			Name: fmt.Sprint("shift_", a+1), Number: func(i int) float64 { return shift(i)[a] },
		})
	}
	table := c.sideTable(side)
	table.Fields = fields
	table.Color = func(i int) [3]uint8 { return plot.FateColor(s.Fate[i]) }
	return table
}

// fateRaster returns each cell's fate on a's grid, which is widened to hold b's. A change in b shows where a has none.
func (c *changes) fateRaster(res *change.Result) save.Classes {
	pixel := 1 / float64(slices.Max(c.a.Shape))
	place := load.Place{Across: [2]float64{pixel, 0}, Down: [2]float64{0, pixel}}
	if c.a.As == load.Map {
		place = *c.a.Place
	}
	lo, hi := [2]int{}, [2]int{c.a.Shape[1], c.a.Shape[0]}
	eachChanged := func(visit func(cell [2]int, fate change.Fate)) {
		for k, side := range []*change.Side{&res.B, &res.A} {
			m := []*load.Data{c.b, c.a}[k].Measure
			for i, fate := range side.Fate {
				if fate != change.Unchanged {
					visit(cellAt(&place, m.Point(i)), fate)
				}
			}
		}
	}
	eachChanged(func(cell [2]int, _ change.Fate) {
		for a := range cell {
			lo[a], hi[a] = min(lo[a], cell[a]), max(hi[a], cell[a]+1)
		}
	})
	raster := save.Classes{Width: hi[0] - lo[0], Height: hi[1] - lo[1]}
	raster.Cells = make([]uint8, raster.Width*raster.Height)
	eachChanged(func(cell [2]int, fate change.Fate) {
		raster.Cells[(cell[1]-lo[1])*raster.Width+cell[0]-lo[0]] = uint8(fate)
	})
	for fate := range change.NotCompared + 1 {
		raster.Colors = append(raster.Colors, plot.FateColor(fate))
	}
	if c.a.As == load.Map {
		for a := range place.Corner {
			place.Corner[a] += float64(lo[0])*place.Across[a] + float64(lo[1])*place.Down[a]
		}
		raster.Place = &place
	}
	return raster
}

// cellAt returns the column and the row of a grid that hold a point.
func cellAt(p *load.Place, point []float64) [2]int {
	x, y := point[0]-p.Corner[0], point[1]-p.Corner[1]
	area := p.Across[0]*p.Down[1] - p.Across[1]*p.Down[0]
	col, row := (x*p.Down[1]-y*p.Down[0])/area, (y*p.Across[0]-x*p.Across[1])/area
	return [2]int{int(math.Floor(col)), int(math.Floor(row))}
}
