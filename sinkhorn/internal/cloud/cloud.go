// Package cloud prepares a measure for the solver, once, and makes coarser copies of it.
package cloud

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/tree"
	"github.com/massdist/massdist/measure"
)

// negligible is the share of the mass below which a point counts as weightless.
const negligible = 1e-300

// Weightless returns the test of whether a point of m is left out of its cloud.
func Weightless(m *measure.Measure) func(weight float64) bool {
	return func(w float64) bool { return w <= negligible*m.Mass() }
}

// Cloud is a measure's points of positive weight, sorted and distinct, with
// weights that add up to 1. The masses enter only after the iteration.
type Cloud struct {
	*tree.Tree
	Weights, Logs []float64
	Mass          float64

	Cell  float64          // the side of the cells that a coarse cloud stands for
	Input *measure.Measure // nil for a coarse cloud
	Kept  []int32          // the input points in the tree; nil means all
}

// New sorts a measure.
func New(ctx context.Context, threads int, m *measure.Measure) (*Cloud, error) {
	coords, weights := m.Coords(), m.Weights()
	var kept []int32
	weightless := Weightless(m)
	if slices.ContainsFunc(weights, weightless) {
		kept, coords, weights = job.Select(m, func(w float64) bool { return !weightless(w) })
	}
	if m.Mass() < 1e-290 { // its reciprocal could overflow
		weights = floats.ScaleTo(memory.Floats(len(weights)), 1e100, weights)
	}
	c, err := sorted(ctx, threads, m.Dim(), coords, weights)
	if err != nil {
		return nil, err
	}
	c.Input = m
	c.Kept = kept
	c.Mass = m.Mass()
	return c, nil
}

func sorted(ctx context.Context, threads, dim int, coords, weights []float64) (*Cloud, error) {
	t, err := tree.New(ctx, threads, dim, coords, nil)
	if err != nil {
		return nil, err
	}
	c := &Cloud{Tree: t, Weights: memory.Floats(t.N), Logs: memory.Floats(t.N)}
	t.Gather(threads, c.Weights, weights, 1)
	total := par.Sum(threads, t.N, func(_, lo, hi int) float64 { return floats.SumCompensated(c.Weights[lo:hi]) })
	par.Range(threads, t.N, func(lo, hi int) {
		floats.Scale(1/total, c.Weights[lo:hi])
		simd.Log(c.Logs[lo:hi], c.Weights[lo:hi])
	})
	return c, nil
}

// EachKept visits the input points of positive weight, with their sorted positions.
func (c *Cloud) EachKept(visit func(input int, at int32)) {
	for k, at := range c.Index {
		if c.Kept != nil {
			k = int(c.Kept[k])
		}
		visit(k, at)
	}
}

// Sorted returns a value for each of the cloud's points, from one for each input point.
func (c *Cloud) Sorted(values []float64) []float64 {
	sorted := memory.Floats(c.N)
	c.EachKept(func(input int, at int32) { sorted[at] = values[input] })
	return sorted
}

// Unsorted undoes Sorted. An input point without weight gets 0.
func (c *Cloud) Unsorted(sorted []float64) []float64 {
	values := memory.Floats(c.Input.Len())
	c.EachKept(func(input int, at int32) { values[input] = sorted[at] })
	return values
}

// Equal reports whether two clouds are the same measure, but for the rounding of their masses' sums.
func (c *Cloud) Equal(d *Cloud) bool {
	sameMass := math.Abs(c.Mass-d.Mass) <= 0x1p-50*c.Mass
	return sameMass && slices.Equal(c.Coords, d.Coords) && slices.Equal(c.Weights, d.Weights)
}

// Distance returns the root mean square distance between independent points of two clouds.
func Distance(threads int, x, y *Cloud) float64 {
	var sum float64
	for a := range x.Dim {
		origin := x.Axis(a)[0] // a distant one would cost digits
		meanX, varianceX := x.moments(threads, a, origin)
		meanY, varianceY := y.moments(threads, a, origin)
		sum += varianceX + varianceY + (meanX-meanY)*(meanX-meanY)
	}
	return math.Sqrt(sum)
}

// moments returns the mean of one coordinate, from an origin, and its variance.
func (c *Cloud) moments(threads, axis int, origin float64) (mean, variance float64) {
	x := c.Axis(axis)
	mean = par.Sum(threads, c.N, func(_, lo, hi int) (sum float64) {
		for k, w := range c.Weights[lo:hi] {
			sum += w * (x[lo+k] - origin)
		}
		return sum
	})
	variance = par.Sum(threads, c.N, func(_, lo, hi int) (sum float64) {
		for k, w := range c.Weights[lo:hi] {
			d := x[lo+k] - origin - mean
			sum += w * d * d
		}
		return sum
	})
	return mean, variance
}
