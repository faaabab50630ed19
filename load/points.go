package load

import (
	"fmt"
	"math"
	"slices"

	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/load/internal/format"
	"github.com/massdist/massdist/load/internal/option"
	"github.com/massdist/massdist/notice"
)

const maxCoord = 1e150 // as in package measure; checked here to name the row

// rowsPerCheck is how many rows are read between checks of the context.
const rowsPerCheck = 1 << 10

var errNoRows = notice.New("bad-setting", "a picture has no columns: set %v and %v for the other file alone",
	option.Where, option.Labels)

// readTable makes points of a table's rows, or an image of its cells.
func (c *cloud) readTable(in *format.Input, t *format.Table) error {
	switch {
	case c.As == Colors:
		return notice.New("bad-setting", "%v needs a picture, of whole samples of at most 16 bits",
			option.As.To("colors"))
	case t.Len == 0:
		return format.ErrNoPoints
	case c.As == Image && t.Scan:
		return notice.New("bad-setting", "%v needs a picture or a matrix of numbers, not %s",
			option.As.To("image"), c.Format)
	case (c.As == Image || t.Shape != nil) && (c.opt.Where != nil || c.opt.Labels != ""):
		return errNoRows
	case t.Shape != nil && c.readsAsMap(t.Place):
		return c.readMap(in, t)
	case c.As == Image || t.Shape != nil:
		return c.readImage(in, t)
	case c.As == "" || c.As == Map:
		c.As = Points
	}
	return c.readRows(in, t)
}

// readRows makes a point of each row that is wanted.
func (c *cloud) readRows(in *format.Input, t *format.Table) error {
	c.wanted = int(t.Len)
	pickRows, err := c.pickRows(in, t)
	if err != nil {
		return err
	}
	chosen, err := c.choose(t, pickRows)
	if err != nil {
		return err
	}
	used := slices.Concat(chosen.coords, chosen.weight)
	if err := c.readPoints(in, t, used, len(chosen.coords)); err != nil {
		return err
	}
	c.checkMisses(t)
	if chosen.weight != nil {
		c.slack = roundingSlack(t, chosen.weight, c.weights)
	}
	c.spatial, c.system = t.Scan, t.System
	if c.As == Geo {
		c.toSphere()
	} else if len(c.opt.Columns) == 0 {
		c.warnOfGuess(t, chosen.coords)
		c.warnOfUnusedWeight(t, used)
	}
	return c.readBeside(in, t, used, chosen.label)
}

// readPoints reads the picked columns: dim coordinates, and then any weight.
func (c *cloud) readPoints(in *format.Input, t *format.Table, picks []int, dim int) error {
	held := dim
	if c.As == Geo {
		held = 3 + 1 // the degrees are held for a while too
	} else if c.opt.Rescale == ScaleUnit {
		held++ // for the length
	}
	if err := reserve(in, fmt.Sprintf("%d points", c.wanted), float64(c.wanted), held); err != nil {
		return err
	}
	c.coords = memory.Floats(c.wanted * dim)[:0]
	if len(picks) > dim {
		c.weights = memory.Floats(c.wanted)[:0]
	}
	err := t.Read(picks, func(row []float64) error {
		at := c.points + c.passed
		if at%rowsPerCheck == 0 && in.Err() != nil {
			return in.Err()
		}
		if t.Wanted != nil && !t.Wanted[at] {
			c.pass()
			return nil
		}
		if slot, cause := c.check(row, dim); cause != nil {
			incomplete := c.opt.SkipIncomplete && slices.ContainsFunc(row, math.IsNaN)
			hole := t.Holes && slices.ContainsFunc(row[:dim], isNotFinite)
			if incomplete || hole {
				c.Skipped++
				c.pass()
				return nil
			}
			return fmt.Errorf("%s: %w", t.Cite(picks[slot]), cause)
		}
		if c.opt.Rescale == ScaleUnit && !c.toUnitLength(row[:dim]) {
			return errNoDirection
		}
		c.keep(row, dim)
		return nil
	})
	switch {
	case err != nil:
		return err
	case c.points == 0:
		return notice.New("no-points", "no points: every row has an empty cell or NaN in a chosen column (see %v)",
			option.Columns)
	case t.Holes && c.Skipped > 0:
		c.note("left out %s with NaN or infinity", format.Plural(c.Skipped, "point"))
	}
	return nil
}

func isNotFinite(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) }

// check returns the first bad number of a row and what is wrong with it, or no cause.
func (c *cloud) check(row []float64, dim int) (slot int, cause error) {
	for slot, v := range row {
		switch {
		case math.Abs(v) <= maxCoord && (slot < dim || v >= 0): // the usual number, so it is tested first
		case math.IsNaN(v):
			return slot, notice.New("missing-value", "NaN is not a finite number: drop such rows with %v",
				option.SkipIncomplete)
		case math.IsInf(v, 0):
			return slot, notice.New("bad-value", "%g is not a finite number", v)
		case slot < dim:
			return slot, notice.New("bad-value", "coordinate %g is larger than %g in size", v, maxCoord)
		case v < 0:
			return slot, notice.New("bad-value", "weight %g is negative", v)
		}
	}
	if c.As == Geo {
		return c.frame.globe.check(row)
	}
	return 0, nil
}

// keep adds a row as a point.
func (c *cloud) keep(row []float64, dim int) {
	at := len(c.coords)
	c.coords = c.coords[:at+dim]
	for a, v := range row[:dim] { // faster than a call to copy for the usual few
		c.coords[at+a] = v
	}
	if len(row) > dim {
		c.weights = append(c.weights, row[dim])
	}
	c.points++
	if c.passed > 0 {
		c.Rows = append(c.Rows, c.points+c.passed)
	}
}

// pass leaves out a row. From the first such row on, Rows must say where each point came from.
func (c *cloud) pass() {
	c.passed++
	if c.passed == 1 {
		c.Rows = upTo(c.points + 1)[1:]
	}
}

// upTo returns 0, …, n−1.
func upTo(n int) []int {
	all := make([]int, n)
	for i := range all {
		all[i] = i
	}
	return all
}
