package load

import (
	"slices"

	"github.com/massdist/massdist/internal/colname"
	"github.com/massdist/massdist/load/internal/format"
	"github.com/massdist/massdist/load/internal/option"
	"github.com/massdist/massdist/notice"
)

// usual lists the columns of numbers that are not ids, and notes what it leaves
// out. Columns that were asked for otherwise are neither listed nor noted.
func (c *cloud) usual(t *format.Table, taken ...int) ([]int, error) {
	if t.Text == nil {
		return upTo(t.Width), nil
	}
	var cols []int
	var ids, texts, empty, truths []string
	for col, kind := range t.Text.Kinds {
		// In an image only the first column may hold labels. Any other holds pixels, and a bad cell is an error.
		holdsPixels := c.As == Image && (col > 0 || kind == format.Empty && c.opt.SkipIncomplete)
		switch {
		case slices.Contains(taken, col):
		case col == 0 && t.Names != nil && (t.Names[0] == "" || t.Names[0] == "Unnamed: 0"):
			c.note("left out the unnamed row index in column 1")
		case kind == format.Truths && c.As != Image:
			truths = append(truths, t.Label(col))
		case kind != format.Words && kind != format.Empty && isID(t, col):
			ids = append(ids, t.Label(col))
		case kind == format.Numbers, kind == format.Truths, holdsPixels:
			cols = append(cols, col)
		case kind == format.Quantities:
			cells, _ := t.Text.Top(col)
			example := cells[max(0, slices.IndexFunc(cells, func(cell string) bool { return cell != "" }))]
			return nil, notice.New("bad-value", "%s has cells such as %s: write plain numbers, or leave it out with %v",
				t.Cite(col), format.Quote(example), option.Columns)
		case kind == format.Words:
			texts = append(texts, t.Label(col))
		default:
			empty = append(empty, t.Label(col))
		}
	}
	c.noteLeftOut("an id or row index", ids)
	c.noteLeftOut("text", texts)
	c.noteLeftOut("empty", empty)
	if truths != nil {
		c.warn("truths-left-out", "left out the True and False of %s: they count as 1 and 0 if you list them in %v",
			format.List(truths), option.Columns)
	}
	return cols, nil
}

func (c *cloud) noteLeftOut(as string, labels []string) {
	if labels != nil {
		c.note("left out as %s: %s", as, format.List(labels))
	}
}

// isID reports whether a column names the rows.
func isID(t *format.Table, col int) bool {
	return t.Names != nil && colname.IsID(t.Names, col, func() []float64 {
		_, numbers := t.Text.Top(col)
		return numbers
	})
}

// attributeNames are what scanners record of a point besides its place.
const attributeNames = "r g b rgb rgba red green blue alpha rf gf bf " +
	"i intensity scalarintensity scalarfield reflectance amplitude " +
	"nx ny nz normalx normaly normalz curvature classification" //nolint:misspell // normal_y, folded

// dropAttributes keeps of a scan's columns those named x, y and z, or else the first three.
func (c *cloud) dropAttributes(t *format.Table, cols []int) (coords []int) {
	for _, col := range cols {
		if colname.Among(t.Name(col), "x y z") {
			coords = append(coords, col)
		}
	}
	if len(coords) < 3 {
		coords = slices.DeleteFunc(slices.Clone(cols), func(col int) bool { return colname.Among(t.Name(col), attributeNames) })
		coords = coords[:min(len(coords), 3)]
	}
	var others []string
	for _, col := range cols {
		if !slices.Contains(coords, col) {
			others = append(others, t.Label(col))
		}
	}
	c.noteLeftOut("intensity, colour or normal", others)
	const widestScan = 10 // a place, an intensity, a colour and a normal
	if t.Names == nil && len(cols) > widestScan {
		c.warn("maybe-image",
			"of %d columns only the first three were read, as from a scan: "+
				"choose the coordinates with %v, or set %v for a matrix",
			len(cols), option.Columns, option.As.To("image"))
	}
	return coords
}
