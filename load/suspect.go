package load

import (
	"math"
	"slices"

	"github.com/massdist/massdist/internal/colname"
	"github.com/massdist/massdist/load/internal/format"
	"github.com/massdist/massdist/load/internal/option"
)

// This file warns of tables whose points are probably not what was meant.

const (
	weightNames = "weight weights wt wgt sampleweight mass masses count counts freq frequency prob probability " +
		"intensity population pop gewicht poids peso"
	labelNames = "label labels class classes classlabel target cluster clusters category group species batch " +
		"celltype leiden louvain digit"
	dateNames = "date datetime timestamp datum"
)

// fewestForPattern is the number of rows below which a pattern in them may be chance.
const fewestForPattern = 8

// warnOfGuess tells where the coordinates, which the options did not name, may be the wrong ones.
// They were read from the columns cols.
func (c *cloud) warnOfGuess(t *format.Table, cols []int) {
	if !c.looksLikeImage(t) {
		c.warnOfColumns(t, cols)
		return
	}
	c.warn("maybe-image",
		"the square table was read as %d points in %d dimensions, but looks like an image: say which with %v or %v",
		c.points, len(cols), option.As.To("image"), option.As.To("points"))
	c.spatial = true // so that nothing is said of its spread
}

// looksLikeImage reports whether a table is square, and has weights where it should have coordinates.
func (c *cloud) looksLikeImage(t *format.Table) bool {
	dim := len(c.Columns)
	square := dim >= fewestForPattern && c.points == dim
	meantAsPoints := c.opt.As != "" || c.Weight != "" || c.opt.Rescale == ScaleUnit || t.Scan
	if !square || meantAsPoints {
		return false
	}
	if c.named && slices.ContainsFunc(c.Columns, func(name string) bool { return !isPositional(name) }) {
		return false
	}
	lowest := slices.Min(c.coords) // if negative, it may mark the cells without data
	return !slices.ContainsFunc(c.coords, func(v float64) bool { return v < 0 && v != lowest })
}

// warnOfColumns tells of coordinates, read from the columns cols, that look like something else.
func (c *cloud) warnOfColumns(t *format.Table, cols []int) {
	dim := len(cols)
	if dim < 2 {
		return
	}
	inSpace := hasAll(c.Columns, "x", "y", "z")
	var attributes []string
	for a, name := range c.Columns {
		if !c.named && 0 < a && a < dim-1 {
			continue // without names, only the first and the last column are suspected
		}
		first := a == 0
		last := a == dim-1 && !t.Scan
		// Values alone are a reason only where the name does not say that the column is a coordinate.
		byValues := c.opt.Rescale != ScaleUnit && !colname.Among(name, "x y z t time")
		isTarget := dim > 3 && colname.Among(name, "y") // beside many features, y is what they predict
		mayBeLabel := (byValues || isTarget) && (first || last)
		switch {
		case c.Weight == "" && (c.isWeightName(a) || byValues && last && c.holdsProbabilities(a)):
			c.warn("maybe-weight",
				"%s is a coordinate here, but looks like a weight: give it as %v, or choose the coordinates with %v",
				t.Cite(cols[a]), option.Weight, option.Columns)
		case colname.Among(name, labelNames), mayBeLabel && c.holdsClasses(a):
			c.warn("maybe-not-coordinate",
				"%s is a coordinate here, but looks like a label: choose the coordinates with %v",
				t.Cite(cols[a]), option.Columns)
		case colname.Among(name, dateNames):
			c.warn("maybe-not-coordinate",
				"%s is a coordinate here, but looks like a date: choose the coordinates with %v",
				t.Cite(cols[a]), option.Columns)
		case byValues && first && c.points >= fewestForPattern && colname.CountsRows(c.coords, dim, a):
			c.warn("maybe-not-coordinate",
				"%s is a coordinate here, but counts the rows as an index does: choose the coordinates with %v",
				t.Cite(cols[a]), option.Columns)
		case inSpace && colname.Among(name, attributeNames):
			attributes = append(attributes, name)
		}
	}
	if attributes != nil {
		c.warn("maybe-not-coordinate",
			"intensity, colours or normals (%s) are coordinates here, beside x, y and z: "+
				"choose the coordinates with %v",
			format.List(attributes), option.Columns)
	}
}

// column returns up to limit values of coordinate a, from all over the file.
func (c *cloud) column(a, limit int) (values []float64) {
	for i := 0; i < c.points; i += (c.points + limit - 1) / limit {
		values = append(values, c.coords[i*len(c.Columns)+a])
	}
	return values
}

// isWeightName reports whether coordinate a is named like a weight, and could be one.
func (c *cloud) isWeightName(a int) bool {
	// A w is a width beside an h, and a third velocity beside a v.
	loneW := colname.Among(c.Columns[a], "w") && !hasAll(c.Columns, "h") && !hasAll(c.Columns, "v")
	if !loneW && !colname.Among(c.Columns[a], weightNames) {
		return false
	}
	return c.opt.Rescale == ScaleUnit || slices.Min(c.column(a, sampledRows)) >= 0
}

// holdsProbabilities reports whether coordinate a sums to 1, while the first coordinate does not.
func (c *cloud) holdsProbabilities(a int) bool {
	const fewestPoints = 4
	if c.points < fewestPoints || !c.sumsToOne(a) || c.sumsToOne(0) {
		return false
	}
	return slices.Max(c.column(a, sampledRows)) < 1
}

// sumsToOne reports whether coordinate a is never negative, and sums to 1.
func (c *cloud) sumsToOne(a int) bool {
	const tolerance = 1e-4
	total := 0.0
	for i := a; i < len(c.coords) && total < 2; i += len(c.Columns) {
		if c.coords[i] < 0 {
			return false
		}
		total += c.coords[i]
	}
	return math.Abs(total-1) <= tolerance
}

// holdsClasses reports whether coordinate a numbers a few classes from 0 or 1, or
// is ±1, while the next coordinate is a measurement with fractions.
func (c *cloud) holdsClasses(a int) bool {
	const mostClasses, rowsPerClass = 20, 5
	values := c.column(a, sampledRows)
	if slices.ContainsFunc(values, hasFraction) {
		return false
	}
	slices.Sort(values)
	classes := slices.Compact(values)
	few := 2 <= len(classes) && len(classes) <= mostClasses && c.points >= len(classes)*rowsPerClass
	numbered := colname.CountsRows(classes, 1, 0) || slices.Equal(classes, []float64{-1, 1})
	if !few || !numbered {
		return false
	}
	neighbour := a - 1
	if a == 0 {
		neighbour = 1
	}
	return slices.ContainsFunc(c.column(neighbour, sampledRows), hasFraction)
}

// warnOfChannels tells of a volume that has the shape of a colour picture.
func (c *cloud) warnOfChannels() {
	s := c.Shape
	hasChannels := len(s) == 3 && (s[2] == 3 || s[2] == 4) // RGB or RGBA
	if hasChannels && min(s[0], s[1]) >= 2*fewestForPattern {
		c.warn("maybe-image",
			"the array of %d × %d × %d was read as a volume, but looks like a colour picture: "+
				"if it is one, save it as PNG or as one channel",
			s[0], s[1], s[2])
	}
}
