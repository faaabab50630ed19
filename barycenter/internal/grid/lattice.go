package grid

import (
	"math"
	"slices"
)

// lattice is the centres of a grid's cells. Its axes are those of the points, so the first runs fastest.
type lattice struct {
	dim     int
	sizes   [3]int // 1 beyond dim
	merged  int    // how many of the images' cells make one, along each axis
	spacing float64
}

func newLattice(shape []int, merged int) lattice {
	l := lattice{dim: len(shape), sizes: [3]int{1, 1, 1}, merged: merged, spacing: float64(merged) / float64(slices.Max(shape))}
	for a := range shape {
		l.sizes[a] = (shape[l.dim-1-a] + merged - 1) / merged
	}
	return l
}

func (l lattice) len() int { return l.sizes[0] * l.sizes[1] * l.sizes[2] }

// cell returns where cell i is along each axis.
func (l lattice) cell(i int) [3]int {
	return [3]int{i % l.sizes[0], i / l.sizes[0] % l.sizes[1], i / l.sizes[0] / l.sizes[1]}
}

func (l lattice) index(cell [3]int) int { return cell[0] + l.sizes[0]*(cell[1]+l.sizes[1]*cell[2]) }

func (l lattice) point(i int) (x [3]float64) {
	for a, at := range l.cell(i) {
		x[a] = (float64(at) + 0.5) * l.spacing
	}
	return x
}

func (l lattice) coords() []float64 {
	coords := make([]float64, 0, l.dim*l.len())
	for i := range l.len() {
		x := l.point(i)
		coords = append(coords, x[:l.dim]...)
	}
	return coords
}

// bin adds up an image on the lattice fine, whose cells are not merged.
func (l lattice) bin(fine lattice, image []float64) []float64 {
	if l.merged == 1 {
		return image
	}
	sums := make([]float64, l.len())
	for row := 0; row < len(image); row += fine.sizes[0] {
		cell := fine.cell(row)
		line := sums[l.index([3]int{0, cell[1] / l.merged, cell[2] / l.merged}):]
		for i, w := range image[row:][:fine.sizes[0]] {
			line[i/l.merged] += w
		}
	}
	return sums
}

// beyond says how values go on past the outermost centres.
type beyond bool

const level, sloping beyond = false, true

// at interpolates values at x, linearly along each axis.
func (l *lattice) at(values []float64, x [3]float64, edge beyond) float64 {
	var first int
	var steps [3]int
	var shares [3]float64
	for a, stride := 0, 1; a < l.dim; a, stride = a+1, stride*l.sizes[a] {
		if last := float64(l.sizes[a] - 1); last > 0 {
			position := x[a]/l.spacing - 0.5
			if edge == level {
				position = min(max(position, 0), last)
			}
			below := min(max(math.Floor(position), 0), last-1)
			first, steps[a], shares[a] = first+stride*int(below), stride, position-below
		}
	}
	plane := func(v []float64) float64 {
		return between(between(v[0], v[steps[0]], shares[0]), between(v[steps[1]], v[steps[1]+steps[0]], shares[0]), shares[1])
	}
	if steps[2] == 0 {
		return plane(values[first:])
	}
	return between(plane(values[first:]), plane(values[first+steps[2]:]), shares[2])
}

func between(a, b, share float64) float64 { return (1-share)*a + share*b }

// slopes returns the derivatives of values along each axis, by differences between neighbours.
func (l lattice) slopes(values []float64) (slopes [3][]float64) {
	for a := range l.dim {
		slopes[a] = make([]float64, len(values))
		for i := range values {
			before, after := l.cell(i), l.cell(i)
			before[a], after[a] = max(before[a]-1, 0), min(after[a]+1, l.sizes[a]-1)
			slopes[a][i] = (values[l.index(after)] - values[l.index(before)]) / (float64(max(after[a]-before[a], 1)) * l.spacing)
		}
	}
	return slopes
}
