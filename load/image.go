package load

import (
	"fmt"
	"math"
	"slices"

	"github.com/massdist/massdist/load/internal/format"
	"github.com/massdist/massdist/load/internal/option"
	"github.com/massdist/massdist/notice"
)

// checkGrid refuses the options that make no sense for a file that is a grid of cells.
func (c *cloud) checkGrid() error {
	if c.As == Points || c.As == Geo {
		return notice.New("bad-setting", "a picture is read with %v or %v, not as %s",
			option.As.To("image"), option.As.To("colors"), c.As)
	}
	return c.checkNoColumns()
}

func (c *cloud) checkNoColumns() error {
	if c.opt.picksColumns() {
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
	c.setPlace(t.Place)
	if err := c.readCells(in, t, cols); err != nil {
		return err
	}
	c.largest = slices.Max(c.weights)
	c.warnOfChannels()
	return nil
}

// readCells makes weights of the cells in some columns.
func (c *cloud) readCells(in *format.Input, t *format.Table, cols []int) error {
	g, err := c.newGrid(in)
	if err != nil {
		return err
	}
	empty := 0
	err = t.Read(cols, func(row []float64) error {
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
		return g.addRow(row)
	})
	if err != nil {
		return err
	}
	c.noteNoData(empty)
	c.slack = roundingSlack(t, cols, c.weights)
	return g.done()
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
	case c.opt.NoData != nil && !t.Scaled && format.IsNoData(v, *c.opt.NoData):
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
