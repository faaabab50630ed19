package load

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/colname"
	"github.com/massdist/massdist/load/internal/format"
	"github.com/massdist/massdist/load/internal/option"
	"github.com/massdist/massdist/notice"
)

// moments are the mean and the standard deviation, with divisor n, of one coordinate.
type moments struct{ mean, deviation float64 }

// Where only a warning depends on the numbers, a sample of the rows is enough.
const (
	sampledRows    = 2048
	sampledNumbers = 1 << 16 // long rows are sampled only up to so many numbers,
	fewestSampled  = 128     // but down to no fewer rows than this
)

// momentsOf returns the moments of each coordinate, over all points or a sample of them.
func momentsOf(coords []float64, dim int, all bool) []moments {
	step := dim
	if !all {
		rows := max(fewestSampled, min(sampledRows, sampledNumbers/dim))
		step *= (len(coords)/dim + rows - 1) / rows
	}
	n := float64((len(coords) + step - 1) / step)
	// Sums are taken from the first point, so that a constant has no spread at all,
	// and squares in units of the farthest, so that they stay in range.
	first := coords[:dim]
	shift := make([]float64, dim)
	unit := make([]float64, dim)
	squares := make([]float64, dim)
	for at := 0; at < len(coords); at += step {
		for a, x := range coords[at : at+dim] {
			shift[a] += x - first[a]
			if far := math.Abs(x - first[a]); far > unit[a] {
				unit[a] = far
			}
		}
	}
	for a := range shift {
		shift[a] /= n
		unit[a] = cmp.Or(unit[a], 1)
	}
	for at := 0; at < len(coords); at += step {
		for a, x := range coords[at : at+dim] {
			off := (x - first[a] - shift[a]) / unit[a]
			squares[a] += off * off
		}
	}
	result := make([]moments, dim)
	for a := range result {
		result[a] = moments{first[a] + shift[a], unit[a] * math.Sqrt(squares[a]/n)}
	}
	return result
}

// momentsAt picks those of coordinate a.
func momentsAt(a int) func(*cloud) moments { return func(c *cloud) moments { return c.moments[a] } }

// pool returns the mean of a coordinate over all files, and the standard
// deviations within the files and between them.
func pool(all []*cloud, of func(*cloud) moments) (mean, within, between float64) {
	total := 0.0
	for _, c := range all {
		total += float64(c.points)
	}
	first := of(all[0]).mean
	shift := 0.0 // from the first file's mean, so that equal means have no spread at all
	for _, c := range all {
		shift += (of(c).mean - first) * (float64(c.points) / total)
	}
	for _, c := range all {
		root := math.Sqrt(float64(c.points) / total)
		within = math.Hypot(within, root*of(c).deviation)
		between = math.Hypot(between, root*(of(c).mean-first-shift))
	}
	return first + shift, within, between
}

// standardize gives all files one frame. A constant coordinate is only moved to 0.
func standardize(all []*cloud) {
	dim := len(all[0].Columns)
	mean, scale := make([]float64, dim), make([]float64, dim)
	for a := range dim {
		m, within, between := pool(all, momentsAt(a))
		mean[a] = m
		scale[a] = cmp.Or(math.Hypot(within, between), 1)
	}
	for _, c := range all {
		c.frame.mean, c.frame.scale = mean, scale
		c.note("coordinates standardized")
	}
	warnOfWildCells(all, scale)
}

var errNoDirection = notice.New("bad-value", "the point is 0 and has no direction, which %v needs",
	option.Rescale.To("unit"))

// toUnitLength scales a point in place, and reports false if it is 0.
func (c *cloud) toUnitLength(point []float64) bool {
	length := floats.Norm(point, 2)
	for a := range point {
		point[a] /= length
	}
	c.frame.lengths = append(c.frame.lengths, length)
	return length > 0
}

// swamping is the ratio of spreads past which a shift of a whole standard
// deviation in the narrow coordinate changes a squared distance by less than
// 0.04%. The principal components of one data set usually stay well below it.
const swamping = 50

// swampingOfFew takes the place of swamping where the points are so few that their spreads may be chance.
const swampingOfFew = 250

// warnOfSpread tells where the widest coordinate hides any drift in half of the others.
func warnOfSpread(all []*cloud) {
	points := 0
	for _, c := range all {
		if c.moments == nil || c.spatial {
			return
		}
		points += c.points
	}
	type spread struct {
		name string
		size float64
	}
	var spreads []spread
	c := all[0]
	if lonLat(c.Columns) != nil && len(c.Columns) == 2 {
		return // both are in degrees
	}
	hasPlan := hasAll(c.Columns, "x", "y")
	for a, name := range c.Columns {
		isHeight := hasPlan && colname.Among(name, "z elevation height altitude") // a flat scene is still in one unit
		_, within, _ := pool(all, momentsAt(a))
		if within > 0 && !isHeight {
			spreads = append(spreads, spread{name, within})
		}
	}
	if len(spreads) < 2 {
		return
	}
	slices.SortStableFunc(spreads, func(p, q spread) int { return cmp.Compare(p.size, q.size) })
	widest, middle := spreads[len(spreads)-1], spreads[(len(spreads)-2)/2]
	limit := float64(swamping)
	if points < fewestForPattern {
		limit = swampingOfFew
	}
	if ratio := widest.size / middle.size; ratio >= limit {
		c.warn("unequal-spreads",
			"the spread of %s is %.0f times that of %s, so differences in the narrow columns hardly count: "+
				"set %v, or %v if the columns share a unit",
			format.List([]string{widest.name}), ratio, format.List([]string{middle.name}),
			option.Rescale.To("standard"), option.Rescale.To("none"))
	}
}
