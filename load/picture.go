package load

import (
	"fmt"
	"math"

	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/load/internal/format"
	"github.com/massdist/massdist/load/internal/option"
	"github.com/massdist/massdist/notice"
)

// checkStored refuses a picture whose pixels are colours, and so store no one number.
func checkStored(p *format.Picture) error {
	for y := range p.Height {
		for x := range p.Width {
			if math.IsNaN(p.Stored(x, y)) {
				return notice.New("bad-setting", "the pixels are colours, and store no single number: "+
					"take one band out with gdal_translate -b 1, or weigh the grey levels with %v and without %v",
					option.As.To("image"), option.Raw)
			}
		}
	}
	return nil
}

// readPicture makes the upright pixels weights on a grid, or points of the colour cube.
func (c *cloud) readPicture(in *format.Input, p *format.Picture) error {
	if c.opt.Where != nil || c.opt.Labels != "" {
		return errNoRows
	}
	if p.Orientation > 1 {
		c.note("turned upright")
	}
	if onMap := c.readsAsMap(p.Place); onMap || c.opt.Raw {
		if err := checkStored(p); err != nil {
			return err
		}
		return c.readTable(in, p.Values())
	}
	if err := c.checkGrid(); err != nil {
		return err
	}
	c.setPlace(p.Place)
	width, height, stored := format.Upright(p.Orientation, p.Width, p.Height)
	c.Shape = []int{height, width}
	read := c.readGreys
	if c.As == Colors {
		read = c.readColors
	}
	opaque, err := read(in, p, stored)
	if !opaque && c.opt.Invert {
		c.note("transparent pixels count as white")
	} else if !opaque {
		c.note("transparent pixels count as black")
	}
	return err
}

// storedAt leads from a column and a row of the upright picture to those in the file.
type storedAt func(col, row int) (x, y int)

const fullScale = 0xffff

// readGreys weighs each pixel by its grey level.
func (c *cloud) readGreys(in *format.Input, p *format.Picture, stored storedAt) (opaque bool, err error) {
	c.As, c.Columns, c.Weight = Image, []string{"x", "y"}, "grey level"
	if c.opt.Invert {
		c.Weight = "1 − grey level"
	}
	c.white, c.measured = p.White, p.Measured
	g, err := c.newGrid(in)
	opaque = true
	empty, coloured := 0, false
	weights := make([]float64, c.Shape[1])
	for row := 0; row < c.Shape[0] && err == nil; row++ {
		for col := range weights {
			x, y := stored(col, row)
			pixel := p.At(x, y)
			opaque = opaque && pixel.A == fullScale
			coloured = coloured || pixel.R != pixel.G || pixel.G != pixel.B
			// The luma of ITU-R BT.601, in thousandths, as measure.FromImage has it.
			luma := 299*int(pixel.R) + 587*int(pixel.G) + 114*int(pixel.B)
			switch {
			case c.opt.NoData != nil && p.Stored(x, y) == *c.opt.NoData:
				luma = 0
				empty++
			case c.opt.Invert: // ink weighs, and where the picture is transparent there is none
				luma = max(0, 1000*int(pixel.A)-luma)
			}
			weights[col] = float64(luma) / (1000 * fullScale)
		}
		err = g.addRow(weights)
	}
	if err != nil {
		return opaque, err
	}
	c.noteNoData(empty)
	if hasPalette := p.White == 0; hasPalette && coloured {
		c.tellOfPalette(p.Measured)
	}
	return opaque, g.done()
}

// tellOfPalette says that a palette's colours were weighed. In a raster of measurements they are only a legend.
func (c *cloud) tellOfPalette(measured bool) {
	if measured && c.opt.As != Image {
		c.warn("maybe-raw", "each cell weighs the brightness of its colour in the palette, which may be only a legend: "+
			"weigh the stored numbers with %v, or confirm with %v", option.Raw, option.As.To("image"))
	} else {
		c.note("weighed by the colours of the palette, not by the stored numbers (see %v)", option.Raw)
	}
}

// readColors makes each pixel a point of the colour cube.
func (c *cloud) readColors(in *format.Input, p *format.Picture, stored storedAt) (opaque bool, err error) {
	c.Columns = []string{"red", "green", "blue"}
	c.points = p.Width * p.Height
	held := len(c.Columns)
	if c.opt.Rescale == ScaleUnit {
		held++ // for the length
	}
	if err := reserve(in, fmt.Sprintf("%d × %d pixels", p.Width, p.Height), float64(c.points), held); err != nil {
		return true, err
	}
	c.coords = memory.Floats(3 * c.points)[:0]
	opaque = true
	for row := 0; row < c.Shape[0] && in.Err() == nil; row++ {
		for col := range c.Shape[1] {
			pixel := p.At(stored(col, row))
			opaque = opaque && pixel.A == fullScale
			c.coords = append(c.coords, float64(pixel.R)/fullScale, float64(pixel.G)/fullScale, float64(pixel.B)/fullScale)
			if c.opt.Rescale == ScaleUnit && !c.toUnitLength(c.coords[len(c.coords)-3:]) {
				return opaque, fmt.Errorf("a pixel is black, so %w", errNoDirection)
			}
		}
	}
	return opaque, in.Err()
}
