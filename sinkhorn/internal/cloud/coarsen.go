package cloud

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/tree"
)

// hasCells reports whether the points can be gathered into cells of this side.
func (c *Cloud) hasCells(side float64) bool { return c.Searchable() && side >= tree.MinSide }

// cells lists where each run of points in one cell ends.
// It returns nil if there are more than limit, or if the cloud has no such cells.
func (c *Cloud) cells(side float64, limit int) []int32 {
	if !c.hasCells(side) {
		return nil
	}
	find := c.latticeCells
	if !c.HasBoxes() {
		find = c.closeRuns
	}
	if ends := find(side, limit); len(ends) <= limit {
		return ends
	}
	return nil
}

// closeRuns is cells above three dimensions. It stops once it has more than limit.
func (c *Cloud) closeRuns(side float64, limit int) (ends []int32) {
	place := func(a, i int) float64 { return c.Coords[a*c.N+i] }
	tree.CloseRuns(0, c.N, c.Dim, side, place, func(end int) bool {
		ends = append(ends, int32(end))
		return len(ends) <= limit
	})
	return ends
}

// latticeCells is cells in up to three dimensions. It stops once it has more than limit.
func (c *Cloud) latticeCells(side float64, limit int) (ends []int32) {
	var lastCorner [3]float64
	var walk func(id int32)
	walk = func(id int32) {
		if len(ends) > limit {
			return
		}
		if n := &c.Nodes[id]; n.Left != 0 && n.Side() >= side {
			walk(n.Left)
			walk(n.Left + 1)
			return
		}
		c.Cells(id, side, func(corner [3]float64, _, hi int32) {
			if len(ends) > 0 && corner == lastCorner { // the last node's cell goes on in this one
				ends = ends[:len(ends)-1]
			}
			ends = append(ends, hi)
			lastCorner = corner
		})
	}
	walk(0)
	return ends
}

// Coarsen returns one point for each cell, at its centre of mass, or c itself if more than limit would remain.
func (c *Cloud) Coarsen(ctx context.Context, threads int, side float64, limit int) (*Cloud, error) {
	ends := c.cells(side, limit)
	if ends == nil {
		return c, nil
	}
	coords, weights := make([]float64, len(ends)*c.Dim), make([]float64, len(ends))
	var lo int32
	for k, hi := range ends {
		w := c.Weights[lo:hi]
		weights[k] = floats.Sum(w)
		for a := range c.Dim {
			coords[k*c.Dim+a] = floats.Dot(w, c.Axis(a)[lo:hi]) / weights[k]
		}
		lo = hi
	}
	coarse, err := sorted(ctx, threads, c.Dim, coords, weights)
	if err != nil {
		return nil, err
	}
	coarse.Mass = c.Mass
	coarse.Cell = side
	return coarse, nil
}

// Shrinks reports whether cells of this side would leave at most limit points.
func (c *Cloud) Shrinks(side float64, limit int) bool {
	return c.cells(side, limit) != nil
}

// Runs lists where each run of points in one cell of this side ends, or returns nil if there are more than limit.
// In a cloud that cannot be coarsened, each point is a run.
func (c *Cloud) Runs(side float64, limit int) []int32 {
	if c.hasCells(side) {
		return c.cells(side, limit)
	}
	if c.N > limit {
		return nil
	}
	ends := make([]int32, c.N)
	for i := range ends {
		ends[i] = int32(i + 1)
	}
	return ends
}
