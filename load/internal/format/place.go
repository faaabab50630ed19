package format

import "math"

// Place says where the cells of a raster lie on a map.
type Place struct {
	// Corner is the outer corner of the first cell. Across leads to the next column, and Down to the next row.
	Corner, Across, Down [2]float64
	System               System
}

// System is a coordinate reference system, as far as a file names one. The zero value is unknown.
type System struct {
	EPSG    int    // its code, or 0
	Name    string // may be empty
	Degrees bool   // whether its coordinates are longitude and latitude
}

// Valid returns the place, or nil if its cells have no finite, positive area.
func (p *Place) Valid() *Place {
	area := p.Across[0]*p.Down[1] - p.Across[1]*p.Down[0]
	size := math.Abs(area) + math.Abs(p.Corner[0]) + math.Abs(p.Corner[1])
	if area == 0 || !(size <= math.MaxFloat64) {
		return nil
	}
	return p
}

// At returns the point that lies so many columns and rows from the corner.
func (p *Place) At(col, row float64) (x, y float64) {
	return p.Corner[0] + col*p.Across[0] + row*p.Down[0], p.Corner[1] + col*p.Across[1] + row*p.Down[1]
}

// Values returns the numbers that a picture stores, upright. A transparent pixel has no data.
func (p *Picture) Values() *Table {
	width, height, stored := Upright(p.Orientation, p.Width, p.Height)
	t := &Table{Len: int64(height), Width: width, Shape: []int{height, width}, Place: p.Place}
	t.NoData = new(math.Inf(-1)) // which no valid cell is
	t.Read = Cells(height, func(row, col int) float64 {
		x, y := stored(col, row)
		if p.At(x, y).A == 0 {
			return *t.NoData
		}
		return p.Stored(x, y)
	}, RowNumber)
	return t
}
