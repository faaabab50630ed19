package load

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/load/internal/format"
	"github.com/massdist/massdist/load/internal/option"
	"github.com/massdist/massdist/notice"
)

// checkGrid refuses the options that make no sense for a file that is a grid of cells.
func (c *cloud) checkGrid() error {
	switch {
	case c.As == Points || c.As == Geo:
		return notice.New("bad-setting", "a picture is read with %v or %v, not as %s",
			option.As.To("image"), option.As.To("colors"), c.As)
	case c.opt.picksColumns():
		return notice.New("bad-setting", "a picture has no columns: set %v and %v for the other file alone",
			option.Columns, option.Weight)
	}
	return nil
}

// readImage makes the cells of a table the weights of a grid.
func (c *cloud) readImage(in *format.Input, t *format.Table) error {
	if err := c.checkGrid(); err != nil {
		return err
	}
	c.As = Image
	c.Weight = "pixel value"
	cols, err := c.usual(t)
	if err != nil {
		return err
	}
	c.Shape = t.Shape
	if c.Shape == nil {
		c.Shape = []int{int(t.Len), len(cols)}
	}
	if len(cols) == 0 {
		return errNoColumns
	}
	c.Columns = []string{"x", "y", "z"}[:len(c.Shape)]
	what := fmt.Sprintf("%d × %d pixels", len(cols), t.Len)
	if err := reserve(in, what, float64(t.Len)*float64(len(cols)), len(c.Shape)); err != nil {
		return err
	}
	c.points = int(t.Len) * len(cols)
	c.weights = memory.Floats(c.points)[:0]
	c.setPlace(t.Place)
	err = c.readCells(in, t, cols, func(row []float64) error {
		c.weights = append(c.weights, row...)
		return nil
	})
	if err != nil {
		return err
	}
	c.slack = roundingSlack(t, cols, c.weights)
	c.warnOfChannels()
	return nil
}

// readCells passes the weights of each row of a grid to put.
func (c *cloud) readCells(in *format.Input, t *format.Table, cols []int, put func(row []float64) error) error {
	empty := 0
	err := t.Read(cols, func(row []float64) error {
		for slot, v := range row {
			if c.isEmptyCell(t, v) {
				row[slot] = 0
				empty++
				continue
			}
			if cause := c.checkCell(v); cause != nil {
				return fmt.Errorf("%s: %w", t.Cite(cols[slot]), cause)
			}
			if c.opt.Invert {
				row[slot] = 1 - v
			}
		}
		return cmp.Or(put(row), in.Err())
	})
	c.noteNoData(empty)
	return err
}

// checkCell says what is wrong with the value of a cell, if anything is.
func (c *cloud) checkCell(v float64) error {
	switch {
	case math.IsNaN(v):
		return notice.New("missing-value", "NaN is not a finite number: let such cells weigh nothing with %v",
			option.SkipIncomplete)
	case math.IsInf(v, 0):
		return notice.New("bad-value", "%g is not a finite number", v)
	case v < 0:
		return notice.New("bad-value", "weight %g is negative: if that value marks cells without data, give it as %v",
			v, option.NoData)
	case v > 1 && c.opt.Invert:
		return notice.New("bad-value", "%g is not a grey level between 0 and 1, which %v needs", v, option.Invert)
	}
	return nil
}

// isEmptyCell reports whether the options or the file say that a cell with this value has no data.
func (c *cloud) isEmptyCell(t *format.Table, v float64) bool {
	switch {
	case c.opt.NoData != nil && format.IsNoData(v, *c.opt.NoData):
		return true
	case t.NoData != nil && format.IsNoData(v, *t.NoData):
		return true
	}
	return c.opt.SkipIncomplete && math.IsNaN(v)
}

func (c *cloud) noteNoData(cells int) {
	if cells > 0 {
		c.note("no data in %s", format.Plural(cells, "cell"))
	}
}

// checkStored refuses a picture whose pixels are colours, and so store no one number.
func checkStored(p *format.Picture) error {
	for y := range p.Height {
		for x := range p.Width {
			if math.IsNaN(p.Stored(x, y)) {
				return notice.New("bad-setting", "the pixels are colours, and store no single number: "+
					"take one band out with gdal_translate -b 1, or weigh the grey levels with %v", option.As.To("image"))
			}
		}
	}
	return nil
}

// readPicture makes the upright pixels weights on a grid, or points of the colour cube.
func (c *cloud) readPicture(in *format.Input, p *format.Picture) error {
	if err := c.checkGrid(); err != nil {
		return err
	}
	if c.readsAsMap(p.Place) {
		if err := checkStored(p); err != nil {
			return err
		}
		return c.readMap(in, p.Values())
	}
	c.setPlace(p.Place)
	width, height, stored := format.Upright(p.Orientation, p.Width, p.Height)
	if p.Orientation > 1 {
		c.note("turned upright")
	}
	c.Shape = []int{height, width}
	c.points = width * height
	if c.As == Colors {
		c.Columns = []string{"red", "green", "blue"}
		c.coords = memory.Floats(3 * c.points)[:0]
	} else {
		c.As = Image
		c.Columns = []string{"x", "y"}
		c.Weight = "grey level"
		c.weights = memory.Floats(c.points)[:0]
	}
	opaque := true
	empty := 0
	for row := 0; row < height && in.Err() == nil; row++ {
		for col := range width {
			x, y := stored(col, row)
			pixel := p.At(x, y)
			opaque = opaque && pixel.A == 0xffff
			if c.As == Colors {
				c.coords = append(c.coords, float64(pixel.R)/0xffff, float64(pixel.G)/0xffff, float64(pixel.B)/0xffff)
				continue
			}
			// The luma of ITU-R BT.601, in thousandths, as measure.FromImage has it.
			luma := 299*int(pixel.R) + 587*int(pixel.G) + 114*int(pixel.B)
			switch {
			case c.opt.NoData != nil && p.Stored(x, y) == *c.opt.NoData:
				luma = 0
				empty++
			case c.opt.Invert: // ink weighs, and where the picture is transparent there is none
				luma = max(0, 1000*int(pixel.A)-luma)
			}
			c.weights = append(c.weights, float64(luma)/(1000*0xffff))
		}
	}
	if c.opt.Invert && c.As == Image {
		c.Weight = "1 − grey level"
	}
	if !opaque && c.opt.Invert {
		c.note("transparent pixels count as white")
	} else if !opaque {
		c.note("transparent pixels count as black")
	}
	c.noteNoData(empty)
	if c.opt.Rescale == ScaleUnit {
		for point := range slices.Chunk(c.coords, 3) {
			if !c.toUnitLength(point) {
				return fmt.Errorf("a pixel is black, so %w", errNoDirection)
			}
		}
	}
	return in.Err()
}
