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
	spacing := float64(merged) / float64(slices.Max(shape))
	l := lattice{dim: len(shape), sizes: [3]int{1, 1, 1}, merged: merged, spacing: spacing}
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

// extension says how values go on past the outermost centres.
type extension int

const (
	constant extension = iota
	linear
)

// at interpolates values at x, linearly along each axis.
func (l *lattice) at(values []float64, x [3]float64, beyond extension) float64 {
	var (
		first  int        // the index of the corner below x
		steps  [3]int     // from there to the next corner along each axis, or 0 if that axis has one cell
		shares [3]float64 // how far along each axis x lies between the two
	)
	stride := 1
	for a, size := range l.sizes[:l.dim] {
		if size == 1 {
			continue
		}
		last := float64(size - 1)
		position := x[a]/l.spacing - 0.5
		if beyond == constant {
			position = min(max(position, 0), last)
		}
		below := min(max(math.Floor(position), 0), last-1)
		first += stride * int(below)
		steps[a] = stride
		shares[a] = position - below
		stride *= size
	}
	plane := func(v []float64) float64 {
		near := between(v[0], v[steps[0]], shares[0])
		far := between(v[steps[1]], v[steps[1]+steps[0]], shares[0])
		return between(near, far, shares[1])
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
			before[a] = max(before[a]-1, 0)
			after[a] = min(after[a]+1, l.sizes[a]-1)
			distance := float64(max(after[a]-before[a], 1)) * l.spacing
			slopes[a][i] = (values[l.index(after)] - values[l.index(before)]) / distance
		}
	}
	return slopes
}
