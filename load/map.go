package load

import (
	"fmt"
	"math"

	"github.com/massdist/massdist/load/internal/format"
	"github.com/massdist/massdist/load/internal/option"
	"github.com/massdist/massdist/notice"
)

// Place says where the cells of a raster lie on its map.
type Place struct {
	// Corner is the outer corner of the first cell. Across leads to the next column, and Down to the next row.
	Corner, Across, Down [2]float64
	EPSG                 int  // the code of the coordinate system, or 0 if the file gives none
	Degrees              bool // whether the file says that the coordinates are longitude and latitude
}

// setPlace records where a raster lies, if that is known.
func (c *cloud) setPlace(p *format.Place) {
	if p != nil {
		c.Place = &Place{p.Corner, p.Across, p.Down, p.System.EPSG, p.System.Degrees}
	}
}

// readsAsMap reports whether a raster with this place, which may be nil, is to be read as a Map.
func (c *cloud) readsAsMap(p *format.Place) bool { return c.As == Map || c.opt.reader.Map && p != nil }

// cellsPerBooking is for how many cells of a map memory is booked at a time, since their number is not known before.
const cellsPerBooking = 1 << 12

// readMap makes a point of each cell that has weight.
func (c *cloud) readMap(in *format.Input, t *format.Table) error {
	if err := c.checkGrid(); err != nil {
		return err
	}
	if t.Place == nil {
		return notice.New("bad-setting", "the file does not say where its cells lie, which %v needs: "+
			"give a GeoTIFF or an Esri grid, or read it with %v", option.As.To("map"), option.As.To("image"))
	}
	c.As, c.Shape = Map, t.Shape
	c.Columns, c.Weight = []string{"x", "y"}, "cell value"
	c.spatial = true
	c.setPlace(t.Place)
	add := func(row, col int, weight float64) {
		x, y := t.Place.At(float64(col)+0.5, float64(row)+0.5)
		c.coords = append(c.coords, x, y)
		c.weights = append(c.weights, weight)
		c.Rows = append(c.Rows, row*t.Width+col+1)
	}
	row := 0
	cols := upTo(t.Width)
	err := c.readCells(in, t, cols, func(values []float64) error {
		for col, value := range values {
			if value == 0 {
				continue
			}
			if len(c.weights)%cellsPerBooking == 0 {
				what := fmt.Sprintf("over %d cells that have weight", len(c.weights))
				if err := in.Spend(what, format.MeasureBytes(cellsPerBooking, len(c.Columns)+1)); err != nil {
					return err
				}
			}
			add(row, col, value)
		}
		row++
		return nil
	})
	if err != nil {
		return err
	}
	if len(c.weights) == 0 { // a measure needs a point, even where there is no mass
		add(0, 0, 0)
	}
	c.points = len(c.weights)
	c.slack = roundingSlack(t, cols, c.weights)
	return nil
}

// cellArea returns that of one cell, in map units.
func (p *Place) cellArea() float64 { return math.Abs(p.Across[0]*p.Down[1] - p.Across[1]*p.Down[0]) }

// checkMaps refuses to relate a map to an image, and warns of maps whose cells differ in size.
func checkMaps(all []*cloud) error {
	const noticeable = 0.01
	var first, image *cloud
	for _, c := range all {
		switch {
		case c.As == Image:
			image = c
		case c.As != Map:
		case first == nil:
			first = c
		case math.Abs(c.Place.cellArea()/first.Place.cellArea()-1) > noticeable && c.opt.Normalize != NormSum:
			first.warn("unequal-cells", "a cell of %s has %.3g times the area of one here, and each weighs its number. "+
				"If those are rates or depths, not totals, resample one raster, or compare the shapes with %v",
				c.Name, c.Place.cellArea()/first.Place.cellArea(), option.Normalize.To("sum"))
		}
	}
	if first != nil && image != nil {
		return notice.New("bad-setting", "%s lies on a map, and %s does not say where it lies: read both with %v",
			first.Name, image.Name, option.As.To("image"))
	}
	return nil
}
