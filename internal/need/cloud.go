package need

import (
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/tree"
	"github.com/massdist/massdist/measure"
)

// Cloud is what the memory of work on a measure depends on. It is measured in some
// length: a blur, or a kernel's scale. No need falls when one of its fields grows.
type Cloud struct {
	Points, Dim int
	Support     int     // the points of positive weight
	Span        float64 // the diagonal of the box around those, in lengths
	// Cells is how many cubes of that length hold any weight, and Crowded how many hold a crowd.
	// Both are 0 in dimensions whose trees have no boxes.
	Cells, Crowded float64
}

const (
	// crowd is the number of a cell's points from which a grid can beat their pairs.
	crowd = 4
	// Cells are not counted in a box that has wellFilled points for each: they weigh little beside the points then.
	wellFilled = 64
)

// AtMost returns the largest cloud of so many points within a span, which may be infinite.
func AtMost(points, dim int, span float64) Cloud {
	c := Cloud{Points: points, Dim: dim, Support: points, Span: span}
	if tree.HasBoxes(dim) {
		// Of all boxes with that diagonal, a cube has the most cells.
		inBox := math.Pow(span/math.Sqrt(float64(dim))+1, float64(dim))
		c.Cells = min(inBox, float64(points))
		c.Crowded = min(inBox, float64(points)/crowd)
	}
	return c
}

// Of measures m in a length, which may be infinite.
func Of(m *measure.Measure, length float64) Cloud {
	c := AtMost(m.Len(), m.Dim(), Span(length, m))
	for _, w := range m.Weights() {
		if w == 0 {
			c.Support--
		}
	}
	if wellFilled*c.Cells > float64(c.Points) {
		cells, crowded := countCells(m, length)
		c.Cells = min(c.Cells, cells)
		c.Crowded = min(c.Crowded, crowded)
	}
	return c
}

// Span returns the diagonal of the box around the measures' points of positive weight, in a length.
func Span(length float64, measures ...*measure.Measure) float64 {
	lo := slices.Repeat([]float64{math.Inf(1)}, measures[0].Dim())
	hi := slices.Repeat([]float64{math.Inf(-1)}, measures[0].Dim())
	include := func(point []float64) {
		for a, x := range point {
			lo[a] = min(lo[a], x)
			hi[a] = max(hi[a], x)
		}
	}
	for _, m := range measures {
		if !slices.Contains(m.Weights(), 0) {
			first, last := m.Bounds()
			include(first)
			include(last)
			continue
		}
		for i, w := range m.Weights() {
			if w > 0 {
				include(m.Point(i))
			}
		}
	}
	return floats.Distance(hi, lo, 2) / length
}

// countCells estimates Cells and Crowded by linear counting: cells are hashed
// to counters, and the share of those that stay empty tells how many collided.
func countCells(m *measure.Measure, side float64) (cells, crowded float64) {
	const (
		golden    = 0x9e3779b97f4a7c15 // 2⁶⁴ over the golden ratio, which spreads keys evenly
		toLowBits = 0x1.8p52           // adding this puts a whole number into a double's lowest bits
	)
	counters := make([]uint8, 2*m.Len())
	origin := m.Point(floats.MaxIdx(m.Weights()))
	var used float64
	for i, w := range m.Weights() {
		if w == 0 {
			continue
		}
		var key uint64
		for a, x := range m.Point(i) {
			cell := math.Floor((x - origin[a]) / side)
			key = (key ^ math.Float64bits(cell+toLowBits)) * golden
			key ^= key >> 29
		}
		slot, _ := bits.Mul64(key*golden, uint64(len(counters)))
		switch counters[slot] {
		case 0:
			used++
		case crowd - 1:
			crowded++
		case crowd:
			continue
		}
		counters[slot]++
	}
	size := float64(len(counters))
	return -size * math.Log1p(-used/size), crowded
}

// Largest returns a cloud that needs at least as much as any of those given.
func Largest(clouds ...Cloud) (largest Cloud) {
	for _, c := range clouds {
		largest.Points = max(largest.Points, c.Points)
		largest.Dim = max(largest.Dim, c.Dim)
		largest.Support = max(largest.Support, c.Support)
		largest.Span = max(largest.Span, c.Span)
		largest.Cells = max(largest.Cells, c.Cells)
		largest.Crowded = max(largest.Crowded, c.Crowded)
	}
	return largest
}

// Blur returns the length in which to measure clouds for transport.
func Blur(r, lambda float64) float64 { return math.Pow(lambda, -1/r) }

// Bytes returns the memory of the measure itself.
func (c Cloud) Bytes() float64 { return 8 * float64(c.Points) * float64(c.Dim+1) }
