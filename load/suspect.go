package load

import (
	"math"
	"slices"

	"github.com/massdist/massdist/load/internal/format"
	"github.com/massdist/massdist/load/internal/option"
)

// This file warns of tables whose points are probably not what was meant.

const (
	weightNames = "weight weights wt wgt sampleweight mass masses count counts freq frequency prob probability intensity population pop gewicht poids peso"
	labelNames  = "label labels class classes classlabel target cluster clusters category group species batch celltype leiden louvain digit"
	dateNames   = "date datetime timestamp datum"
)

// fewestForPattern is the number of rows below which a pattern in them may be chance.
const fewestForPattern = 8

// warnOfImage tells of a square table that has weights where it should have coordinates.
func (c *cloud) warnOfImage(t *format.Table) bool {
	dim := len(c.Columns)
	named := slices.ContainsFunc(c.Columns, func(name string) bool { return c.named && !isPositional(name) })
	if c.opt.As != "" || c.Weight != "" || c.opt.Rescale == ScaleUnit || t.Scan || named || dim < fewestForPattern || c.points != dim {
		return false
	}
	lowest := slices.Min(c.coords) // if negative, it may mark the cells without data
	if slices.ContainsFunc(c.coords, func(v float64) bool { return v < 0 && v != lowest }) {
		return false
	}
	c.warn("maybe-image", "the square table was read as %d points in %d dimensions, but looks like an image: say which with %v or %v", dim, dim, option.As.To("image"), option.As.To("points"))
	c.spatial = true // so that nothing is said of its spread
	return true
}

// warnOfColumns tells of coordinates, read from the columns cols, that look like something else.
func (c *cloud) warnOfColumns(t *format.Table, cols []int) {
	dim := len(cols)
	if dim < 2 {
		return
	}
	inSpace := find(c.Columns, "x") != nil && find(c.Columns, "y") != nil && find(c.Columns, "z") != nil
	var attributes []string
	for a, name := range c.Columns {
		if !c.named && 0 < a && a < dim-1 {
			continue // only the ends are judged by their values
		}
		// Values alone are a reason only where the name says nothing for the column.
		silent := c.opt.Rescale != ScaleUnit && !among(name, "x y z t time")
		last := a == dim-1 && !t.Scan
		switch {
		case c.Weight == "" && (c.isWeightName(a) || silent && last && c.sumsToOne(a)):
			c.warn("maybe-weight", "%s is a coordinate here, but looks like a weight: give it as %v, or choose the coordinates with %v", t.Cite(cols[a]), option.Weight, option.Columns)
		case among(name, labelNames), (silent || dim > 3 && among(name, "y")) && (last || a == 0) && c.holdsClasses(a):
			c.warn("maybe-not-coordinate", "%s is a coordinate here, but looks like a label: choose the coordinates with %v", t.Cite(cols[a]), option.Columns)
		case among(name, dateNames):
			c.warn("maybe-not-coordinate", "%s is a coordinate here, but looks like a date: choose the coordinates with %v", t.Cite(cols[a]), option.Columns)
		case silent && a == 0 && c.points >= fewestForPattern && countsRows(c.coords, dim, a):
			c.warn("maybe-not-coordinate", "%s is a coordinate here, but counts the rows as an index does: choose the coordinates with %v", t.Cite(cols[a]), option.Columns)
		case inSpace && among(name, attributeNames):
			attributes = append(attributes, name)
		}
	}
	if attributes != nil {
		c.warn("maybe-not-coordinate", "intensity, colours or normals (%s) are coordinates here, beside x, y and z: choose the coordinates with %v", format.List(attributes), option.Columns)
	}
}

// column returns up to limit values of coordinate a, from all over the file.
func (c *cloud) column(a, limit int) (values []float64) {
	for i := 0; i < c.points; i += (c.points + limit - 1) / limit {
		values = append(values, c.coords[i*len(c.Columns)+a])
	}
	return values
}

// isWeightName takes a w for a weight unless it is a width or a third velocity.
func (c *cloud) isWeightName(a int) bool {
	w := among(c.Columns[a], "w") && find(c.Columns, "h") == nil && find(c.Columns, "v") == nil
	return (w || among(c.Columns[a], weightNames)) && (c.opt.Rescale == ScaleUnit || slices.Min(c.column(a, sampledRows)) >= 0)
}

func (c *cloud) sumsToOne(a int) bool {
	const tolerance, fewest = 1e-4, 4
	sums := func(a int) bool {
		total := 0.0
		for i := a; i < len(c.coords) && total < 2; i += len(c.Columns) {
			if total += c.coords[i]; c.coords[i] < 0 {
				return false
			}
		}
		return math.Abs(total-1) <= tolerance
	}
	return c.points >= fewest && sums(a) && !sums(0) && slices.Max(c.column(a, sampledRows)) < 1
}

// holdsClasses reports whether coordinate a numbers a few classes from 0 or 1, or
// is ±1, while the next coordinate is a measurement with fractions.
func (c *cloud) holdsClasses(a int) bool {
	const mostClasses, rowsPerClass = 20, 5
	hasFraction := func(v float64) bool { return v != math.Trunc(v) }
	values := c.column(a, sampledRows)
	if slices.ContainsFunc(values, hasFraction) {
		return false
	}
	slices.Sort(values)
	classes := slices.Compact(values)
	if n := len(classes); n < 2 || n > mostClasses || c.points < n*rowsPerClass || !countsRows(classes, 1, 0) && !slices.Equal(classes, []float64{-1, 1}) {
		return false
	}
	return slices.ContainsFunc(c.column(max(a-1, 1-a), sampledRows), hasFraction)
}

// warnOfChannels tells of a volume that has the shape of a colour picture.
func (c *cloud) warnOfChannels() {
	if s := c.Shape; len(s) == 3 && (s[2] == 3 || s[2] == 4) && min(s[0], s[1]) >= 2*fewestForPattern {
		c.warn("maybe-image", "the array of %d × %d × %d was read as a volume, but looks like a colour picture: if it is one, save it as PNG or as one channel", s[0], s[1], s[2])
	}
}
