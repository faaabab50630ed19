// Package measure holds weighted point clouds that are known to be valid.
package measure

import (
	"fmt"
	"math"
	"slices"

	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/notice"
)

// maxCoord keeps squared distances finite.
const maxCoord = 1e150

// Measure is a finite set of points with non-negative weights and a positive
// total mass. It never changes, so goroutines may share it.
type Measure struct {
	dim     int
	coords  []float64
	weights []float64
	mass    float64
	lo, hi  []float64
}

// PointError reports the first point that makes a measure invalid.
type PointError struct {
	Index int    // of the point, from 0
	Cause string // such as "weight -1 is negative"
}

// Error names the point, counted from 1, and the cause.
func (e *PointError) Error() string { return fmt.Sprintf("point %d: %s", e.Index+1, e.Cause) }

// New copies row-major coordinates, dim to a point, and one weight per point.
// Nil weights mean 1/n each. Coordinates must be at most 1e150 in size.
func New(dim int, coords, weights []float64) (*Measure, error) {
	return adopt(dim, clone(coords), weights)
}

// adopt is New for coordinates that nobody else holds.
func adopt(dim int, coords, weights []float64) (*Measure, error) {
	switch {
	case dim < 1:
		return nil, fmt.Errorf("dimension %d is not positive", dim)
	case len(coords) == 0:
		return nil, notice.New("no-points", "no points")
	case len(coords)%dim != 0:
		return nil, fmt.Errorf("%d coordinates do not make whole points of dimension %d", len(coords), dim)
	case len(coords)/dim > math.MaxInt32/2:
		return nil, notice.New("too-large", "%d points are more than the limit of %d", len(coords)/dim, math.MaxInt32/2)
	}
	m := &Measure{dim: dim, coords: coords, lo: slices.Clone(coords[:dim]), hi: slices.Clone(coords[:dim])}
	for i := range m.Len() {
		for a, x := range m.Point(i) {
			if !(math.Abs(x) <= maxCoord) {
				cause := fmt.Sprintf("coordinate %g is not a finite number of size at most %g", x, maxCoord)
				return nil, &PointError{i, cause}
			}
			if x < m.lo[a] {
				m.lo[a] = x
			} else if x > m.hi[a] {
				m.hi[a] = x
			}
		}
	}
	return m.WithWeights(weights)
}

// WithWeights returns the same points under a copy of other weights.
// Nil weights mean 1/n each.
func (m *Measure) WithWeights(weights []float64) (*Measure, error) {
	n := m.Len()
	if weights == nil {
		return m.own(slices.Repeat([]float64{1 / float64(n)}, n))
	}
	if len(weights) != n {
		return nil, fmt.Errorf("%d weights for %d points", len(weights), n)
	}
	return m.own(clone(weights))
}

func clone(x []float64) []float64 { return append(memory.Floats(len(x))[:0], x...) }

// own checks weights that nobody else holds, and puts them on m's points.
func (m *Measure) own(weights []float64) (*Measure, error) {
	var sum, lost float64 // compensated, so that equal masses compare equal
	for i, w := range weights {
		switch {
		case math.IsNaN(w) || math.IsInf(w, 0):
			return nil, &PointError{i, fmt.Sprintf("weight %g is not finite", w)}
		case w < 0:
			return nil, &PointError{i, fmt.Sprintf("weight %g is negative", w)}
		}
		term := w - lost
		next := sum + term
		lost = (next - sum) - term
		sum = next
	}
	switch {
	case sum == 0:
		return nil, notice.New("no-mass", "no mass: every weight is zero")
	case !(sum <= math.MaxFloat64):
		return nil, notice.New("too-large", "the total mass overflows: scale the weights down")
	}
	out := *m
	out.weights = weights
	out.mass = sum
	return &out, nil
}

// Normalized returns the probability measure with the same points.
func (m *Measure) Normalized() *Measure {
	weights := make([]float64, len(m.weights))
	for i, w := range m.weights {
		weights[i] = w / m.mass
	}
	out := *m
	out.weights = weights
	out.mass = 1
	return &out
}

// Dim returns the number of coordinates of a point.
func (m *Measure) Dim() int { return m.dim }

// Len returns the number of points.
func (m *Measure) Len() int { return len(m.coords) / max(m.dim, 1) }

// Mass returns the sum of the weights.
func (m *Measure) Mass() float64 { return m.mass }

// Point returns the coordinates of point i, which the caller must not change.
func (m *Measure) Point(i int) []float64 { return m.coords[i*m.dim : (i+1)*m.dim : (i+1)*m.dim] }

// Coords returns all coordinates, row-major. The caller must not change them.
func (m *Measure) Coords() []float64 { return m.coords }

// Weights returns the weights, which the caller must not change.
func (m *Measure) Weights() []float64 { return m.weights }

// Bounds returns the corners of the smallest box that holds every point.
func (m *Measure) Bounds() (lo, hi []float64) { return slices.Clone(m.lo), slices.Clone(m.hi) }

// Gradient holds the derivatives of some value in a measure's weights and points.
type Gradient struct {
	Weights []float64 // one for each point
	Coords  []float64 // row-major, like the coordinates
}
