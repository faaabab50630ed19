package tree

import "math"

// Box bounds points on their first three axes. Missing axes are zero.
type Box struct{ Min, Max [3]float64 }

// Empty returns the box that every Join replaces.
func Empty() Box {
	inf := math.Inf(1)
	return Box{[3]float64{inf, inf, inf}, [3]float64{-inf, -inf, -inf}}
}

// Join grows b to hold c.
func (b *Box) Join(c *Box) {
	for a := range 3 {
		if c.Min[a] < b.Min[a] {
			b.Min[a] = c.Min[a]
		}
		if c.Max[a] > b.Max[a] {
			b.Max[a] = c.Max[a]
		}
	}
}

// Clip shrinks b to the part that is within radius of c on each axis.
func (b *Box) Clip(c *Box, radius float64) {
	for a := range 3 {
		b.Min[a] = max(b.Min[a], c.Min[a]-radius)
		b.Max[a] = min(b.Max[a], c.Max[a]+radius)
	}
}

// Side returns the longest side.
func (b *Box) Side() float64 {
	return max(b.Max[0]-b.Min[0], b.Max[1]-b.Min[1], b.Max[2]-b.Min[2])
}

// Diagonal returns the longest distance within the box.
func (b *Box) Diagonal() float64 {
	return math.Hypot(math.Hypot(b.Max[0]-b.Min[0], b.Max[1]-b.Min[1]), b.Max[2]-b.Min[2])
}

// Centre returns the middle of the box.
func (b *Box) Centre() (c [3]float64) {
	for a := range c {
		c[a] = (b.Min[a] + b.Max[a]) / 2
	}
	return c
}

// Halves returns the box's centre and half its sides. Those are widened a little,
// so that it still holds its points after the rounding of distances from the centre.
func (b *Box) Halves() (centre, half [3]float64) {
	for a := range half {
		centre[a], half[a] = Halves(b.Min[a], b.Max[a])
	}
	return centre, half
}

// Halves is [Box.Halves] on one axis.
func Halves(lo, hi float64) (centre, half float64) {
	centre = (lo + hi) / 2
	return centre, (hi-lo)*(0.5+0x1p-48) + 0x1p-52*math.Abs(centre)
}

// Gap2 returns the squared distance between the nearest points of two boxes.
func (b *Box) Gap2(c *Box) float64 {
	var sum float64
	for a := range 3 {
		sum += positiveSquare(b.Min[a]-c.Max[a]) + positiveSquare(c.Min[a]-b.Max[a])
	}
	return sum
}

// Within reports whether all of b is closer than radius to c.
func (b *Box) Within(c *Box, radius float64) bool {
	var sum float64
	for a := range 3 {
		sum += max(positiveSquare(b.Max[a]-c.Max[a]), positiveSquare(c.Min[a]-b.Min[a]))
	}
	return sum < radius*radius
}

// positiveSquare returns max(x, 0)², without a branch to mispredict.
func positiveSquare(x float64) float64 {
	x = (x + math.Abs(x)) * 0.5
	return x * x
}

// Contains reports whether all of c lies in b.
func (b *Box) Contains(c *Box) bool {
	for a := range b.Min {
		if c.Min[a] < b.Min[a] || c.Max[a] > b.Max[a] {
			return false
		}
	}
	return true
}

// Widened returns the box with a margin on both sides of its first dim axes.
func (b *Box) Widened(dim int, margin float64) Box {
	wide := *b
	for a := range min(dim, len(b.Min)) {
		wide.Min[a] -= margin
		wide.Max[a] += margin
	}
	return wide
}
