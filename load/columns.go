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

// choice is the columns of a table that are used. There is at most one for the weight, and one for the labels.
type choice struct{ coords, weight, label []int }

// choose picks the columns that the options ask for, or else the usual ones. Those that pick the rows are not usual.
func (c *cloud) choose(t *format.Table, pickRows []int) (chosen choice, err error) {
	wanted := withLists(t, c.opt.Columns)
	dim := len(wanted)
	if c.opt.Weight != "" {
		wanted = append(wanted, c.opt.Weight)
	}
	asked, err := c.find(t, wanted...)
	if err != nil {
		return chosen, err
	}
	chosen.coords = asked[:dim]
	if c.opt.Weight != "" {
		chosen.weight = asked[dim:]
		c.Weight = t.Label(asked[dim])
	}
	if c.opt.Labels != "" {
		if chosen.label, err = c.find(t, c.opt.Labels); err != nil {
			return chosen, err
		}
	}
	for k, col := range chosen.coords {
		if slices.Contains(chosen.coords[:k], col) {
			return chosen, notice.New("bad-setting", "%v has %s twice", option.Columns, t.Cite(col))
		}
	}
	if dim == 0 {
		taken := slices.Concat(chosen.weight, chosen.label, pickRows)
		for _, name := range c.opt.noCoordinates {
			taken = append(taken, colname.Find(t.Names, name)...)
		}
		if chosen.coords, err = c.unasked(t, taken); err != nil {
			return chosen, err
		}
	}
	for _, col := range chosen.coords {
		c.Columns = append(c.Columns, t.Label(col))
	}
	c.named = t.Names != nil
	if c.As == Geo {
		c.frame.globe, err = newGlobe(c.Columns)
	}
	return chosen, err
}

// withLists replaces the name of each list of numbers by those of its columns.
func withLists(t *format.Table, names []string) (all []string) {
	for _, name := range names {
		if t.Lists[name] == nil {
			all = append(all, name)
		}
		for _, col := range t.Lists[name] {
			all = append(all, t.Names[col])
		}
	}
	return all
}

// eastNames are what a table that has plain coordinates beside its shapes calls the first.
const eastNames = "x easting xcoord pointx"

// unasked returns the coordinates where the options name none.
func (c *cloud) unasked(t *format.Table, taken []int) (coords []int, err error) {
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
		if coords, err = c.usual(t, taken...); err != nil {
			return nil, err
		}
	}
	coords = slices.DeleteFunc(coords, func(col int) bool { return slices.Contains(taken, col) })
	if t.Text != nil && t.Scan {
		coords = c.dropAttributes(t, coords)
	}
	if coords = c.onlyShared(t, coords); len(coords) == 0 {
		return nil, errNoColumns
	}
	return coords, nil
}

// find returns the columns that an option names. Numbers are positions, unless the header has every one of them as a name.
func (c *cloud) find(t *format.Table, wanted ...string) ([]int, error) {
	allNames := hasAll(t.Names, wanted...)
	cols := make([]int, len(wanted))
	for k, name := range wanted {
		n, err := strconv.Atoi(strings.TrimSpace(name))
		isPosition := err == nil && 1 <= n && n <= t.Width
		found := colname.Find(t.Names, name)
		array := slices.Index(t.Arrays, name)
		switch {
		case array >= 0:
			cols[k] = t.Width - len(t.Arrays) + array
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
