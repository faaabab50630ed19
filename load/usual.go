package load

import (
	"math"
	"regexp"
	"slices"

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
	var ids, texts, empty []string
	for col, kind := range t.Text.Kinds {
		// In an image only the first column may hold labels. Any other holds pixels, and a bad cell is an error.
		holdsPixels := c.As == Image && (col > 0 || kind == format.Empty && c.opt.SkipIncomplete)
		switch {
		case slices.Contains(taken, col):
		case col == 0 && t.Names != nil && (t.Names[0] == "" || t.Names[0] == "Unnamed: 0"):
			c.note("left out the unnamed row index in column 1")
		case kind != format.Words && kind != format.Empty && isID(t, col):
			ids = append(ids, t.Label(col))
		case kind == format.Numbers, holdsPixels:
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
	return cols, nil
}

func (c *cloud) noteLeftOut(as string, labels []string) {
	if labels != nil {
		c.note("left out as %s: %s", as, format.List(labels))
	}
}

var (
	// idName matches what is an id if its numbers are whole: id, osm_id, cellID,
	// OBJECTID_1, ORIG_FID, and the names that pandas and readr give an index.
	idName = regexp.MustCompile(`^(?:(?i:` +
		`(?:.*[ ._-])?(?:[fgou]|object|feature|point|row|record|sample|cell|node|user)?id_?(?:[._]?\d+)?|id[ ._-].*|` +
		`unnamed: \d+(?:\.\d+)*|level_\d+|__index_level_\d+__|row[._ ]?names?|rownum(?:ber)?|geonameid|gbifid` +
		`)|.*\p{Ll}I[dD]|\.\.\.\d+)$`)
	// indexName matches what is an index if its numbers are whole and all differ.
	indexName = regexp.MustCompile(`(?i)^(?:(?:row[ ._]?)?(?:index|idx)(?:[._]\w+)?|row(?:[ ._]?(?:no|nr|number))?|` +
		`n[or]\.?|n°|№|#|rn|cat|key|obs|serial|record)$`)
	// readBack matches what R and QGIS call an unnamed index that they read and wrote again.
	readBack = regexp.MustCompile(`^(?:X(?:\.\d+)?|field_1)$`)
)

// isID reports whether a column names the rows. Its name must say so, and its
// first numbers agree: a refractive index is a measurement.
func isID(t *format.Table, col int) bool {
	if t.Names == nil {
		return false
	}
	name := t.Names[col]
	unnamed := name == "" && !slices.ContainsFunc(t.Names[:col], func(before string) bool { return before != "" })
	certain := unnamed || idName.MatchString(name)
	if !certain && !indexName.MatchString(name) && !readBack.MatchString(name) {
		return false
	}
	_, top := t.Text.Top(col)
	switch {
	case slices.ContainsFunc(top, func(v float64) bool { return hasFraction(v) && !math.IsNaN(v) }):
		return false
	case certain:
		return true
	case t.Width == 1 || hasSecondAxis(name, t.Names):
		return false
	case readBack.MatchString(name):
		counts := len(top) > 1 && countsRows(top, 1, 0)
		// R writes a new index before the old one, which has gaps if rows were dropped in between.
		afterNewIndex := t.Names[0] == "" && t.Names[1] == "X"
		return counts || afterNewIndex && slices.IsSorted(top) && allDiffer(top)
	}
	return allDiffer(top)
}

// hasSecondAxis reports whether a name that could be an index's is one of a pair of axes: X and Y, or row and column.
func hasSecondAxis(name string, names []string) bool {
	if name == "X" {
		return slices.Contains(names, "Y") || anyAmong(names, "y") && !slices.Contains(names, "x")
	}
	return among(name, "row") && anyAmong(names, "col column")
}

func allDiffer(values []float64) bool {
	return len(slices.Compact(slices.Sorted(slices.Values(values)))) == len(values)
}

// countsRows reports whether coordinate a of row-major points runs 0, 1, … or 1, 2, ….
func countsRows(coords []float64, dim, a int) bool {
	for i := 0; i*dim < len(coords); i++ {
		if coords[i*dim+a] != coords[a]+float64(i) {
			return false
		}
	}
	return len(coords) > 0 && (coords[a] == 0 || coords[a] == 1)
}

// attributeNames are what scanners record of a point besides its place.
const attributeNames = "r g b rgb rgba red green blue alpha rf gf bf " +
	"i intensity scalarintensity scalarfield reflectance amplitude " +
	"nx ny nz normalx normaly normalz curvature classification" //nolint:misspell // normal_y, folded

// dropAttributes keeps of a scan's columns those named x, y and z, or else the first three.
func (c *cloud) dropAttributes(t *format.Table, cols []int) (coords []int) {
	for _, col := range cols {
		if among(t.Name(col), "x y z") {
			coords = append(coords, col)
		}
	}
	if len(coords) < 3 {
		coords = slices.DeleteFunc(slices.Clone(cols), func(col int) bool { return among(t.Name(col), attributeNames) })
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
