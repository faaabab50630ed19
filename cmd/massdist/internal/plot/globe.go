package plot

import (
	"math"
	"slices"

	"github.com/massdist/massdist/measure"
)

// acrossDateLine counts longitude from 0 to 360 if that keeps the points much closer together.
func (s *Scene) acrossDateLine() (err error) {
	west, east := math.Inf(1), math.Inf(-1)
	var turned [2][]float64
	for side, m := range []*measure.Measure{s.A, s.B} {
		turned[side] = slices.Clone(m.Coords())
		for point := range slices.Chunk(turned[side], 2) {
			point[0] = math.Mod(point[0]+360, 360)
			west, east = min(west, point[0]), max(east, point[0])
		}
	}
	if east-west > 180 || west > 180 { // they are far apart either way, or all on one side of the line
		return nil
	}
	if s.A, err = measure.New(2, turned[0], s.A.Weights()); err == nil {
		s.B, err = measure.New(2, turned[1], s.B.Weights())
	}
	return err
}

// withinPoles cuts a window on latitude down to the Earth, with room for a mark on a pole.
func (a axis) withinPoles() axis {
	a.lo, a.hi = max(a.lo, -95), min(a.hi, 95)
	return a
}
