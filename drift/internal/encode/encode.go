// Package encode makes points of a table's rows, so that the distance between two tells how unlike they are.
// Only the reference decides how, and by its bulk, so that no batch and no single cell can flatten a column.
package encode

import (
	"cmp"
	"hash/fnv"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/drift/internal/column"
	"github.com/massdist/massdist/internal/robust"
)

// Column is the encoding of one. Two rows that are drawn at random differ in it by a squared distance of about 2.
type Column struct {
	kind    column.Kind
	profile *column.Profile

	median, spread float64
	keepsShape     bool // whether far numbers stay as far as they are
}

const (
	// knee is the number of spreads from which numbers are drawn in, as by a logarithm. A heavy tail then
	// does not drown the other columns, and far cells still keep their order.
	knee = 2
	// farthest bounds a number that is not drawn in. Every kernel is 0 long before that.
	farthest = 1e9
	// strayEmpty is where an empty cell lies, in spreads, if the reference has none.
	strayEmpty = -6
	// categoryAxes is the length of a category's direction. Two random ones are then
	// closer than half the usual distance with a chance of 1 in 600.
	categoryAxes = 12
	// novelty is how much further out a category that the reference lacks is put, to rank rows.
	novelty = 3
)

// Fit returns the encoding of a reference's column.
func Fit(kind column.Kind, profile *column.Profile) *Column {
	c := &Column{kind: kind, profile: profile}
	if len(profile.Numbers) > 0 {
		sorted := profile.Sorted()
		c.median, c.spread = robust.Quantile(sorted, 0.5), robust.Spread(sorted)
	}
	return c
}

// Spread returns that of a column of numbers. It is 0 for a constant, and for other kinds.
func (c *Column) Spread() float64 { return c.spread }

// KeepShape gives columns of numbers one unit, that of the widest, as an embedding's need.
func KeepShape(columns []*Column) {
	var widest float64
	for _, c := range columns {
		widest = max(widest, c.spread)
	}
	for _, c := range columns {
		c.spread, c.keepsShape = widest, true
	}
}

// axes returns the number of the column's coordinates.
func (c *Column) axes() int {
	switch {
	case c.kind == column.Categories:
		return categoryAxes
	case c.kind == column.Truths, c.profile.Empty() > 0:
		return 2
	}
	return 1
}

// offset returns how far a number lies from the median, in spreads.
func (c *Column) offset(x float64) float64 {
	// Any change in a constant is news, so its spread is small.
	const ofConstant = 1e-3
	spread := cmp.Or(c.spread, ofConstant*math.Abs(c.median), 1)
	return max(-math.MaxFloat64, min((x/2-c.median/2)/spread*2, math.MaxFloat64))
}

func (c *Column) putNumber(dst []float64, x float64) {
	switch {
	case math.IsNaN(x) && len(dst) > 1:
		dst[1] = math.Sqrt2
	case math.IsNaN(x):
		dst[0] = strayEmpty
	case c.keepsShape:
		dst[0] = max(-farthest, min(c.offset(x), farthest))
	default:
		dst[0] = knee * math.Asinh(c.offset(x)/knee)
	}
}

// direction returns a unit vector for a label. One axis for each category would need the reference to list them, and
// then a rare one would look new in every batch. This depends on the label alone, so the test keeps its level.
func (c *Column) direction(label string) []float64 {
	if c.kind == column.Truths {
		switch label {
		case column.True:
			return []float64{1, 0}
		case column.False:
			return []float64{0, 1}
		}
		return []float64{-0.5, -0.5}
	}
	hash := fnv.New64a()
	_, _ = hash.Write([]byte(label)) // it cannot fail
	rng := rand.New(rand.NewPCG(hash.Sum64(), 1))
	direction := make([]float64, categoryAxes)
	for a := range direction {
		direction[a] = rng.NormFloat64()
	}
	floats.Scale(1/floats.Norm(direction, 2), direction)
	return direction
}

// isNew reports whether the reference lacks a label.
func (c *Column) isNew(label string) bool {
	if label == "" {
		return c.profile.Empty() == 0
	}
	_, known := slices.BinarySearch(c.profile.Labels, label)
	return !known
}

// Stands reports how far a cell stands out from the reference, in spreads. What the reference never has counts as far.
func (c *Column) Stands(cells column.Cells, row int) float64 {
	switch {
	case cells.Labels != nil && c.isNew(cells.Labels[row]):
		return -strayEmpty
	case cells.Labels != nil:
		return 0
	case math.IsNaN(cells.Numbers[row]) && c.isNew(""):
		return -strayEmpty
	}
	// A number within the reference's range is no news, however heavy its tail.
	known := c.profile.Numbers
	if x := cells.Numbers[row]; len(known) > 0 && (x < known[0] || x > known[len(known)-1]) {
		return math.Abs(c.offset(x))
	}
	return 0
}

// Table is the cells of some columns, with their encodings.
type Table struct {
	Columns []*Column
	Cells   []column.Cells
}

// Dim returns the number of a row's coordinates.
func (t Table) Dim() (dim int) {
	for _, c := range t.Columns {
		dim += c.axes()
	}
	return dim
}

// Points returns some rows as row-major points, for a test.
func (t Table) Points(rows []int) []float64 { return t.points(rows, 1) }

// PointsToRank is Points with the categories that the reference lacks far out. No test may use those.
func (t Table) PointsToRank(rows []int) []float64 { return t.points(rows, novelty) }

func (t Table) points(rows []int, lengthIfNew float64) []float64 {
	dim, first := t.Dim(), 0
	coords := make([]float64, len(rows)*dim)
	for k, c := range t.Columns {
		cells, axes := t.Cells[k], c.axes()
		directions := map[string][]float64{}
		for i, row := range rows {
			dst := coords[i*dim+first:][:axes]
			if cells.Labels == nil {
				c.putNumber(dst, cells.Numbers[row])
				continue
			}
			label := cells.Labels[row]
			if directions[label] == nil {
				directions[label] = c.direction(label)
				if c.isNew(label) {
					floats.Scale(lengthIfNew, directions[label])
				}
			}
			copy(dst, directions[label])
		}
		first += axes
	}
	return coords
}
