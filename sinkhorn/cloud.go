package sinkhorn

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

func weightless(m *measure.Measure) func(weight float64) bool {
	return func(w float64) bool { return w <= negligible*m.Mass() }
}

// cloud is a measure's points of positive weight, sorted and distinct, with
// weights that add up to 1. The masses enter only after the iteration.
type cloud struct {
	*tree.Tree
	weights, logs []float64
	mass          float64

	cell  float64          // the side of the cells that a coarse cloud stands for
	input *measure.Measure // nil for a coarse cloud
	kept  []int32          // the input points in the tree; nil means all
}

func newCloud(ctx context.Context, threads int, m *measure.Measure) (*cloud, error) {
	coords, weights := m.Coords(), m.Weights()
	var kept []int32
	if idle := weightless(m); slices.ContainsFunc(weights, idle) {
		kept, coords, weights = job.Select(m, func(w float64) bool { return !idle(w) })
	}
	if m.Mass() < 1e-290 { // its reciprocal could overflow
		weights = floats.ScaleTo(memory.Floats(len(weights)), 1e100, weights)
	}
	c, err := sortCloud(ctx, threads, m.Dim(), coords, weights)
	if err != nil {
		return nil, err
	}
	c.input, c.kept, c.mass = m, kept, m.Mass()
	return c, nil
}

func sortCloud(ctx context.Context, threads, dim int, coords, weights []float64) (*cloud, error) {
	t, err := tree.New(ctx, threads, dim, coords, nil)
	if err != nil {
		return nil, err
	}
	c := &cloud{Tree: t, weights: memory.Floats(t.N), logs: memory.Floats(t.N)}
	t.Gather(threads, c.weights, weights, 1)
	total := par.Sum(threads, t.N, func(_, lo, hi int) float64 { return floats.SumCompensated(c.weights[lo:hi]) })
	par.Range(threads, t.N, func(lo, hi int) {
		floats.Scale(1/total, c.weights[lo:hi])
		simd.Log(c.logs[lo:hi], c.weights[lo:hi])
	})
	return c, nil
}

// eachKept visits the input points of positive weight, with their sorted positions.
func (c *cloud) eachKept(visit func(input int, at int32)) {
	for k, at := range c.Index {
		if c.kept != nil {
			k = int(c.kept[k])
		}
		visit(k, at)
	}
}

// cells lists where each run of points in one lattice cell ends, or nil if there are more than limit.
func (c *cloud) cells(side float64, limit int) []int32 {
	var ends []int32
	var last [3]float64
	var walk func(id int32)
	walk = func(id int32) {
		if n := &c.Nodes[id]; len(ends) > limit {
			return
		} else if n.Left != 0 && n.Side() >= side {
			walk(n.Left)
			walk(n.Left + 1)
			return
		}
		c.Cells(id, side, func(corner [3]float64, _, hi int32) {
			if len(ends) > 0 && corner == last {
				ends = ends[:len(ends)-1]
			}
			ends, last = append(ends, hi), corner
		})
	}
	if walk(0); len(ends) > limit {
		return nil
	}
	return ends
}

// coarsen returns one point for each cell, at its centre of mass, or c itself if more than limit would remain.
func (c *cloud) coarsen(ctx context.Context, threads int, side float64, limit int) (*cloud, error) {
	if c.Dim > 3 || side < tree.MinSide {
		return c, nil
	}
	ends := c.cells(side, limit)
	if ends == nil {
		return c, nil
	}
	coords, weights := make([]float64, len(ends)*c.Dim), make([]float64, len(ends))
	var lo int32
	for k, hi := range ends {
		w := c.weights[lo:hi]
		weights[k] = floats.Sum(w)
		for a := range c.Dim {
			coords[k*c.Dim+a] = floats.Dot(w, c.Axis(a)[lo:hi]) / weights[k]
		}
		lo = hi
	}
	coarse, err := sortCloud(ctx, threads, c.Dim, coords, weights)
	if err != nil {
		return nil, err
	}
	coarse.mass, coarse.cell = c.mass, side
	return coarse, nil
}

// typicalCost returns the cost of the root mean square distance between independent points of two clouds.
func (s *solver) typicalCost(x, y *cloud) float64 {
	var sum float64
	for a := range x.Dim {
		origin := x.Axis(a)[0]
		var means [2]float64
		for side, c := range []*cloud{x, y} {
			moment := func(about float64, second bool) float64 {
				return par.Sum(s.o.Threads, c.N, func(_, lo, hi int) (sum float64) {
					for k, v := range c.Axis(a)[lo:hi] {
						term := c.weights[lo+k] * (v - about)
						if second {
							term *= v - about
						}
						sum += term
					}
					return sum
				})
			}
			means[side] = moment(origin, false)
			sum += moment(origin+means[side], true)
		}
		sum += (means[0] - means[1]) * (means[0] - means[1])
	}
	return math.Pow(sum, s.r/2)
}
