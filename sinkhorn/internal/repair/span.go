package repair

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
)

// node is a cell in the spanning tree.
type node struct {
	cell
	parent   int     // which comes earlier in the list; the root is its own
	logGuess float64 // of the plan's mass between this cell and its parent, going by their centres
}

// outside is the cells of one side that the tree has yet to reach, each with its strongest link into the tree.
type outside struct {
	cells     []*cell
	coords    []float64 // of their centres, row-major
	logScales []float64
	links     []float64
	parents   []int
}

// span returns the tree of the strongest links between the cells of two sides, by Prim's algorithm.
// The root is the first cell of the rows.
func (p *plan) span(ctx context.Context, cells [2][]cell) ([]node, error) {
	out := [2]*outside{p.newOutside(cells[0]), p.newOutside(cells[1])}
	nodes := make([]node, 0, len(cells[0])+len(cells[1]))
	costs := make([]float64, max(len(cells[0]), len(cells[1])))
	side, at := 0, 0 // of the cell that joins next
	for ctx.Err() == nil {
		joined := out[side].take(at)
		nodes = append(nodes, joined)
		if len(nodes) == cap(nodes) {
			return nodes, nil
		}
		other := out[1-side]
		costs := costs[:len(other.cells)]
		p.r.Costs(costs, p.sides[side].point(joined.centre), other.coords)
		for k, cost := range costs {
			link := exponent(joined.logScale, other.logScales[k], p.lambda, cost)
			if link <= other.links[k] {
				continue
			}
			if c := other.cells[k]; isWeak(link, &joined.cell, c) {
				link -= joined.handicap + c.handicap
			}
			if link > other.links[k] {
				other.links[k] = link
				other.parents[k] = len(nodes) - 1
			}
		}
		side, at = strongest(out)
	}
	return nil, ctx.Err()
}

// weakNats is how far a link must lie below the mass of both its cells to count as a bridge across a gap.
const weakNats = 10

func isWeak(link float64, a, b *cell) bool {
	return link < a.logMass-weakNats && link < b.logMass-weakNats
}

func (p *plan) newOutside(cells []cell) *outside {
	o := &outside{parents: make([]int, len(cells))}
	for k := range cells {
		c := &cells[k]
		o.cells = append(o.cells, c)
		o.coords = append(o.coords, p.sides[c.side].point(c.centre)...)
		o.logScales = append(o.logScales, c.logScale)
		o.links = append(o.links, math.Inf(-1))
	}
	return o
}

// take removes a cell, and puts the last in its place.
func (o *outside) take(at int) node {
	taken := node{cell: *o.cells[at], parent: o.parents[at], logGuess: o.links[at]}
	dim := len(o.coords) / len(o.cells)
	o.cells = without(o.cells, at, 1)
	o.coords = without(o.coords, at*dim, dim)
	o.logScales = without(o.logScales, at, 1)
	o.links = without(o.links, at, 1)
	o.parents = without(o.parents, at, 1)
	return taken
}

// without drops n elements from a list, and puts the last n in their place.
func without[T any](list []T, at, n int) []T {
	rest := len(list) - n
	copy(list[at:], list[rest:])
	return list[:rest]
}

// strongest finds the cell that has the strongest link into the tree.
func strongest(out [2]*outside) (side, at int) {
	best := math.Inf(-1)
	for s, o := range out {
		if len(o.links) == 0 {
			continue
		}
		if k := floats.MaxIdx(o.links); o.links[k] >= best {
			side, at = s, k
			best = o.links[k]
		}
	}
	return side, at
}
