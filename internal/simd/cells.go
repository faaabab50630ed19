package simd

// #include "dispatch.h"
import "C"

import "math"

// MinOrder and MaxOrder bound the Chebyshev nodes on one axis of a cell.
const (
	MinOrder = 2
	MaxOrder = C.MAX_ORDER
)

// Cell is a cube with Order Chebyshev nodes on each axis, and the points Lo to
// Hi − 1 in it. Values at its nodes are stored with the last axis fastest.
type Cell struct {
	Corner [3]float64
	Side   float64
	Order  int
	Lo, Hi int
}

// Node returns the k-th of order Chebyshev nodes on [−1, 1], in rising order.
func Node(k, order int) float64 { return math.Sin(math.Pi * float64(2*k+1-order) / float64(2*order)) }

// blanks holds each order's nodes, and the factors that make its Lagrange basis 1 at them.
var blanks = func() (all [MaxOrder + 1]C.cell) {
	for order := MinOrder; order <= MaxOrder; order++ {
		c := &all[order]
		c.order = C.int(order)
		for k := range order {
			product := 1.0
			for j := range order {
				if j != k {
					product *= Node(k, order) - Node(j, order)
				}
			}
			c.node[k] = C.double(Node(k, order))
			c.weight[k] = C.double(1 / product)
		}
	}
	return all
}()

// Size returns the number of the cell's nodes.
func (c *Cell) Size(dim int) int {
	size := 1
	for range dim {
		size *= c.Order
	}
	return size
}

// describe returns the cell as the C code takes it.
func (c *Cell) describe(p *Points) C.cell {
	d := blanks[c.Order]
	d.dim = C.int(p.Dim)
	d.count = C.int(c.Hi - c.Lo)
	d.stride = C.ptrdiff_t(p.N)
	d.side = C.double(c.Side)
	for a, x := range c.Corner {
		d.corner[a] = C.double(x)
	}
	return d
}

// Condense sets the nodes' weights so that they sum a polynomial as the points
// do under w, which has one weight for each point of the cell.
func (c *Cell) Condense(nodes []float64, p *Points, w []float64) {
	C.call_condense(loops, c.describe(p), doubles(p.Coords[c.Lo:c.Hi]), doubles(w[:c.Hi-c.Lo]),
		doubles(nodes[:c.Size(p.Dim)]))
}

// Expand adds to out, for each point of the cell, the interpolant of the nodes' values.
func (c *Cell) Expand(out []float64, p *Points, nodes []float64) {
	C.call_expand(loops, c.describe(p), doubles(p.Coords[c.Lo:c.Hi]), doubles(out[:c.Hi-c.Lo]),
		doubles(nodes[:c.Size(p.Dim)]))
}
