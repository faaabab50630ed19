package load

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/load/internal/format"
)

// grid gathers the weights of a picture's or a raster's cells, row by row: of all, or only of those that have weight.
type grid struct {
	*cloud
	in    *format.Input
	cells int // in all
	seen  int
	// place appends the coordinates of a cell. It is nil while all cells are kept, since the shape then gives them.
	place func(coords []float64, cell int) []float64
	// mostKept is the number of cells from which all are kept after all.
	mostKept int
}

const (
	// cellsPerBooking is for how many cells memory is booked at a time, while their number is not known.
	cellsPerBooking = 1 << 12
	// Under PreferSparse, a picture of largePicture cells is sparse if at most one in sparseRatio has weight.
	// Below that size all cells take under 100 MB.
	largePicture, sparseRatio = 1 << 20, 4
)

// newGrid starts on the cells of c.Shape.
func (c *cloud) newGrid(in *format.Input) (*grid, error) {
	g := &grid{cloud: c, in: in, cells: 1}
	for _, size := range c.Shape {
		g.cells *= size
	}
	switch {
	case c.As != Image:
		g.place, g.mostKept = c.placeOnMap, g.cells
	case c.opt.SkipEmpty:
		g.place, g.mostKept = c.placeInFrame, g.cells
	case c.opt.PreferSparse && g.cells >= largePicture:
		g.place, g.mostKept = c.placeInFrame, g.cells/sparseRatio
	default:
		return g, g.keepAll()
	}
	return g, nil
}

// placeInFrame puts a cell of an image where [measure.FromPixels] and [measure.FromVoxels] do.
func (c *cloud) placeInFrame(coords []float64, cell int) []float64 {
	side := float64(slices.Max(c.Shape))
	for _, size := range slices.Backward(c.Shape) {
		coords = append(coords, (float64(cell%size)+0.5)/side)
		cell /= size
	}
	return coords
}

// keepAll goes over to a weight for every cell.
func (g *grid) keepAll() error {
	what := fmt.Sprintf("%d × %d pixels", g.Shape[len(g.Shape)-1], g.cells/g.Shape[len(g.Shape)-1])
	if err := reserve(g.in, what, float64(g.cells), len(g.Shape)); err != nil {
		return err
	}
	all := memory.Floats(g.cells)[:g.seen]
	for k, row := range g.Rows {
		all[row-1] = g.weights[k]
	}
	g.weights, g.coords, g.Rows, g.place = all, nil, nil, nil
	return nil
}

// addRow takes the weights of the next cells.
func (g *grid) addRow(weights []float64) error {
	if g.place != nil && len(g.weights) > g.mostKept {
		if err := g.keepAll(); err != nil {
			return err
		}
	}
	first := g.seen
	g.seen += len(weights)
	if g.place == nil {
		g.weights = append(g.weights, weights...)
		return g.in.Err()
	}
	var err error
	for k := 0; k < len(weights) && err == nil; k++ {
		cell := first + k
		// The first and the last cell span an image's frame, which its defaults go by.
		spansFrame := g.As == Image && (cell == 0 || cell == g.cells-1)
		if weights[k] != 0 || spansFrame {
			err = g.keep(cell, weights[k])
		}
	}
	return cmp.Or(err, g.in.Err())
}

func (g *grid) keep(cell int, weight float64) error {
	if len(g.weights)%cellsPerBooking == 0 {
		what := fmt.Sprintf("over %d cells that have weight", len(g.weights))
		if err := g.in.Spend(what, format.MeasureBytes(cellsPerBooking, len(g.Shape)+1)); err != nil {
			return err
		}
	}
	g.coords = g.place(g.coords, cell)
	g.weights = append(g.weights, weight)
	g.Rows = append(g.Rows, cell+1)
	return nil
}

// done counts the points.
func (g *grid) done() (err error) {
	if len(g.weights) == 0 { // a measure needs a point, even where there is no mass
		err = g.keep(0, 0)
	}
	g.points = len(g.weights)
	if g.As == Image && g.points < g.cells {
		g.note("left out %s without weight", format.Plural(g.cells-g.points, "cell"))
	}
	return err
}
