package quadrature

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/tree"
	"github.com/massdist/massdist/sinkhorn/internal/cloud"
)

// grid is a cloud's weights on the Chebyshev nodes of its cells. Together those sum a polynomial as the points do.
//
// Vectors over the nodes go cell by cell, and leave out the cells without points. A box has all nodes
// of the cloud's box of cells, with the last axis fastest.
type grid struct {
	cloud *cloud.Cloud
	design
	axes    [][]float64 // the nodes' coordinates
	runs    []run
	inBox   []int32   // each node's place in the box
	weights []float64 // they add up to 1, but some are negative
}

// run is some points that follow each other in one cell.
type run struct {
	simd.Cell
	first int // the number of the cell's first node
}

// longestRun shares the points of a large cell among the threads.
const longestRun = 1 << 13

// newGrid condenses a cloud.
func newGrid(ctx context.Context, threads int, c *cloud.Cloud, d design) (*grid, error) {
	g := &grid{cloud: c, design: d}
	origin := tree.Corner(c.Root().Min, d.side)
	for a := range c.Dim {
		g.axes = append(g.axes, d.axis(origin[a], int(d.cellsAlong(c, a))))
	}
	g.findRuns(origin)
	return g, g.condense(ctx, threads)
}

// axis returns the nodes of so many cells in a row.
func (d design) axis(start float64, cells int) (nodes []float64) {
	for cell := range cells {
		for k := range d.order {
			nodes = append(nodes, start+d.side*(float64(cell)+(1+simd.Node(k, d.order))/2))
		}
	}
	return nodes
}

// findRuns divides the points into runs, and numbers the nodes of each cell when it is first met.
func (g *grid) findRuns(origin [3]float64) {
	firstNodes := map[[3]float64]int{}
	g.cloud.Cells(0, g.side, func(corner [3]float64, lo, hi int32) {
		first, known := firstNodes[corner]
		if !known {
			first = len(g.inBox)
			firstNodes[corner] = first
			g.addNodes(origin, corner)
		}
		for start := int(lo); start < int(hi); start += longestRun {
			cell := simd.Cell{Corner: corner, Side: g.side, Order: g.order, Lo: start, Hi: min(start+longestRun, int(hi))}
			g.addRun(run{cell, first})
		}
	})
}

// addRun appends a run, or lengthens the last one.
func (g *grid) addRun(r run) {
	if len(g.runs) > 0 {
		last := &g.runs[len(g.runs)-1]
		if last.first == r.first && r.Hi-last.Lo <= longestRun {
			last.Hi = r.Hi
			return
		}
	}
	g.runs = append(g.runs, r)
}

// addNodes appends the places in the box of one cell's nodes.
func (g *grid) addNodes(origin, corner [3]float64) {
	places := []int32{0}
	for a, axis := range g.axes {
		first := g.order * int(math.Round((corner[a]-origin[a])/g.side))
		longer := make([]int32, 0, len(places)*g.order)
		for _, place := range places {
			for k := range g.order {
				longer = append(longer, place*int32(len(axis))+int32(first+k))
			}
		}
		places = longer
	}
	g.inBox = append(g.inBox, places...)
}

// condense sets the nodes' weights. The runs of a cell are added in their order, whichever thread took them.
func (g *grid) condense(ctx context.Context, threads int) error {
	size := g.runs[0].Size(g.cloud.Dim)
	parts := make([]float64, size*len(g.runs))
	err := par.For(ctx, threads, len(g.runs), func(_, k int) error {
		r := &g.runs[k]
		r.Condense(parts[k*size:], &g.cloud.Points, g.cloud.Weights[r.Lo:r.Hi])
		return nil
	})
	g.weights = make([]float64, len(g.inBox))
	for k, r := range g.runs {
		floats.Add(g.weights[r.first:][:size], parts[k*size:][:size])
	}
	return err
}

// interpolate sets dst to a smooth function at the points, from its values at the nodes.
func (g *grid) interpolate(ctx context.Context, threads int, dst, values []float64) error {
	return par.For(ctx, threads, len(g.runs), func(_, k int) error {
		r := &g.runs[k]
		clear(dst[r.Lo:r.Hi])
		r.Expand(dst[r.Lo:r.Hi], &g.cloud.Points, values[r.first:])
		return nil
	})
}
