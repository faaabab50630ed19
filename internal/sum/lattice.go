package sum

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/tree"
)

// lattice is cubic cells over a box, 2^depth to an axis, numbered along a Morton curve.
// The masses of two clouds in its cells tell the imbalance of their difference, without their points.
type lattice struct {
	origin   [3]float64
	side     float64 // of a cell
	diameter float64 // of the box
	depth    int
	count    int // of cells
}

// newLattice returns one of about so many cells.
func newLattice(box *tree.Box, dim, cells int) lattice {
	l := lattice{depth: max(1, int(math.Log2(float64(cells)))/dim), diameter: box.Diagonal()}
	l.count = 1 << (l.depth * dim)
	l.side = 2 * tree.PowerOfTwo(box.Side()/float64(int(1)<<l.depth-1))
	l.origin = tree.Corner(box.Min, l.side)
	return l
}

// masses returns a cloud's mass in each cell. It leaves out the points that lie in none.
func (l *lattice) masses(cloud Weighted) []float64 {
	masses := make([]float64, l.count)
	cloud.Tree.Cells(0, l.side, func(corner [3]float64, lo, hi int32) {
		if cell, ok := l.cell(corner[:cloud.Tree.Dim]); ok {
			masses[cell] += floats.Sum(cloud.Weights[lo:hi])
		}
	})
	return masses
}

// cell returns the number of the cell with that lowest corner, and whether the lattice has it.
func (l *lattice) cell(corner []float64) (cell int, ok bool) {
	for a, x := range corner {
		place := (x - l.origin[a]) / l.side
		if place < 0 || place >= float64(int(1)<<l.depth) {
			return 0, false
		}
		for bit := range l.depth {
			cell |= (int(place) >> bit & 1) << (bit*len(corner) + a)
		}
	}
	return cell, true
}

// cellImbalance returns the imbalance, as in [Norms], of the weights p·a − q·b, from their masses in cells.
// Within a cell they are taken not to cancel at all.
func cellImbalance(p float64, a []float64, q float64, b []float64) float64 {
	nets := floats.ScaleTo(make([]float64, len(a)), p, a)
	floats.AddScaled(nets, -q, b)
	return 3*(p*p*floats.Dot(a, a)+q*q*floats.Dot(b, b)) + mergeRuns(nets)
}

// sampleImbalance returns what [errorModel] can be expected to multiply a pair's error by, for the difference of two
// samples of unit mass that lie as the typical cloud does. Squares is ‖w‖₂² of that difference.
func (l *lattice) sampleImbalance(typical Weighted, squares float64) float64 {
	masses := l.masses(typical)
	withinCells := 6 * floats.Dot(masses, masses) / (typical.Mass * typical.Mass)
	// Chance leaves an imbalance of about ‖w‖₂² at each level of runs.
	return withinCells + float64(5+l.depth*typical.Tree.Dim)*squares
}
