package load

import (
	"math"
	"slices"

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

// at returns the point that lies so many columns and rows from the corner.
func (p *Place) at(col, row float64) (x, y float64) {
	return (&format.Place{Corner: p.Corner, Across: p.Across, Down: p.Down}).At(col, row)
}

// cellArea returns that of one cell, in map units.
func (p *Place) cellArea() float64 { return math.Abs(p.Across[0]*p.Down[1] - p.Across[1]*p.Down[0]) }

// setPlace records where a raster lies, if that is known.
func (c *cloud) setPlace(p *format.Place) {
	if p != nil {
		c.Place = &Place{p.Corner, p.Across, p.Down, p.System.EPSG, p.System.Degrees}
		c.system = p.System
	}
}

// readsAsMap reports whether a raster with this place, which may be nil, is to be read by its map.
func (c *cloud) readsAsMap(p *format.Place) bool { return c.As == Map || c.opt.reader.Map && p != nil }

// placeOnMap puts a cell at its centre.
func (c *cloud) placeOnMap(coords []float64, cell int) []float64 {
	width := c.Shape[1]
	x, y := c.Place.at(float64(cell%width)+0.5, float64(cell/width)+0.5)
	return append(coords, x, y)
}

// readMap makes a point of each cell that has weight: on the map, or under Geo on the globe.
func (c *cloud) readMap(in *format.Input, t *format.Table) error {
	switch {
	case t.Place == nil:
		return notice.New("bad-setting", "the file does not say where its cells lie, which %v needs: "+
			"give a GeoTIFF or an Esri grid, or read it with %v", option.As.To("map"), option.As.To("image"))
	case c.As == Geo && !t.Place.System.Degrees:
		return notice.New("bad-setting", "the raster does not say that its map is in degrees, which %v needs: set %v",
			option.As.To("geo"), option.As.To("map"))
	case c.As != Geo:
		c.As = Map
	}
	if err := c.checkNoColumns(); err != nil {
		return err
	}
	c.Shape = t.Shape
	c.Columns, c.Weight = []string{"x", "y"}, "cell value"
	c.spatial, c.named = true, true
	c.setPlace(t.Place)
	if err := c.readCells(in, t, upTo(t.Width)); err != nil || c.As == Map {
		return err
	}
	c.frame.globe = &globe{columns: []string{longitude, latitude}, lon: 0, lat: 1}
	for place := range slices.Chunk(c.coords, 2) {
		if _, cause := c.frame.globe.check(place); cause != nil {
			return cause
		}
	}
	c.toSphere()
	return nil
}
