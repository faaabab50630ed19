package load

import (
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/massdist/massdist/internal/colname"
	"github.com/massdist/massdist/load/internal/format"
	"github.com/massdist/massdist/load/internal/option"
	"github.com/massdist/massdist/notice"
)

var errNoColumns = notice.New("no-column", "no column of numbers is left for the coordinates: choose them with %v",
	option.Columns)

// choose picks the columns that the options ask for, or else the usual ones.
// There is at most one for the weight.
func (c *cloud) choose(t *format.Table) (coords, weight []int, err error) {
	asked, err := c.asked(t)
	if err != nil {
		return nil, nil, err
	}
	coords = asked[:len(c.opt.Columns)]
	if c.opt.Weight != "" {
		weight = asked[len(coords):]
		c.Weight = t.Label(weight[0])
	}
	for k, col := range coords {
		if slices.Contains(coords[:k], col) {
			return nil, nil, notice.New("bad-setting", "%v has %s twice", option.Columns, t.Cite(col))
		}
	}
	if len(coords) == 0 {
		if coords, err = c.unasked(t, weight); err != nil {
			return nil, nil, err
		}
	}
	for _, col := range coords {
		c.Columns = append(c.Columns, t.Label(col))
	}
	c.named = t.Names != nil
	if c.As == Geo {
		c.frame.globe, err = newGlobe(c.Columns)
	}
	return coords, weight, err
}

// eastNames are what a table that has plain coordinates beside its shapes calls the first.
const eastNames = "x easting xcoord pointx"

// unasked returns the coordinates where the options name none.
func (c *cloud) unasked(t *format.Table, weight []int) (coords []int, err error) {
	place := lonLat(t.Names)
	if c.As == Geo && place != nil {
		return place, nil
	}
	xyz := slices.Concat(colname.Find(t.Names, "x"), colname.Find(t.Names, "y"), colname.Find(t.Names, "z"))
	binaryScan := t.Text == nil && t.Scan
	onlyShapes := t.Text != nil && t.Text.Geometry && place == nil && !colname.AnyAmong(t.Names, eastNames)
	switch {
	case binaryScan && xyz == nil:
		return nil, notice.New("no-column", "the points have no x, y or z: choose among %s with %v",
			format.List(t.Names), option.Columns)
	case binaryScan:
		coords = xyz
	case onlyShapes:
		return nil, notice.New("unsupported", "%w; or if other columns are the coordinates, choose them with %v",
			format.ErrGeometry, option.Columns)
	default:
		if coords, err = c.usual(t, weight...); err != nil {
			return nil, err
		}
	}
	coords = slices.DeleteFunc(coords, func(col int) bool { return slices.Contains(weight, col) })
	if t.Text != nil && t.Scan {
		coords = c.dropAttributes(t, coords)
	}
	if len(coords) == 0 {
		return nil, errNoColumns
	}
	return coords, nil
}

// asked finds the options' Columns, then their Weight. Numbers are positions,
// unless the header has every one of them as a name.
func (c *cloud) asked(t *format.Table) ([]int, error) {
	wanted := slices.Clone(c.opt.Columns)
	if c.opt.Weight != "" {
		wanted = append(wanted, c.opt.Weight)
	}
	allNames := hasAll(t.Names, wanted...)
	cols := make([]int, len(wanted))
	for k, name := range wanted {
		n, err := strconv.Atoi(strings.TrimSpace(name))
		isPosition := err == nil && 1 <= n && n <= t.Width
		found := colname.Find(t.Names, name)
		switch {
		case isPosition && (!allNames || len(found) > 1):
			cols[k] = n - 1
		case len(found) == 1:
			cols[k] = found[0]
			if isPosition && found[0] != n-1 {
				c.note("%q taken as the name of column %d, not as a position", name, found[0]+1)
			}
		case len(found) > 1:
			return nil, notice.New("ambiguous", "columns %d and %d are both named %q: choose one by its number",
				found[0]+1, found[1]+1, name)
		case mayBeGarbled(t):
			return nil, notice.New("no-column",
				"no column %q: the columns are %s; if these look garbled, name the character set with %v",
				name, format.List(t.Names), option.Encoding)
		case t.Names != nil:
			return nil, notice.New("no-column", "no column %q: the columns are %s", name, format.List(t.Names))
		case t.Text != nil && err != nil:
			return nil, notice.New("no-column",
				"no column %q: no header was found (see %v), so the columns are numbered 1 to %d",
				name, option.Header, t.Width)
		default:
			return nil, notice.New("no-column", "no column %q: the columns are numbered 1 to %d", name, t.Width)
		}
	}
	return cols, nil
}

// mayBeGarbled reports whether a header has names outside ASCII, which may have been decoded wrongly.
func mayBeGarbled(t *format.Table) bool {
	outsideASCII := func(name string) bool { return utf8.RuneCountInString(name) < len(name) }
	return t.Text != nil && slices.ContainsFunc(t.Names, outsideASCII)
}
