package quadrature

import (
	"math"

	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/tree"
	"github.com/massdist/massdist/sinkhorn/internal/cloud"
	"github.com/massdist/massdist/sinkhorn/internal/dual"
)

// design is the side of the cells, and the number of nodes on each of their axes.
type design struct {
	side  float64
	order int
}

const (
	// widestCell is in blurs. Wider ones would need orders that the vector code does not have.
	widestCell = 2.3
	// boundSlack is how many times the tolerance the bound on interpolating the kernel may be.
	// The points' errors have either sign, and the residual on uniform clouds is some 30 times below the bound.
	boundSlack = 4
	// nodeBytes is what a node takes: its vectors, those that the minimiser remembers, and two boxes.
	nodeBytes = 320
)

// These prices are in nanoseconds on one thread, measured with AVX2.
const (
	pointNode = 0.06 // one point with one node of its cell
	sweepNode = 40   // a node's part in a sweep and its mixing, for each side
	boxTerm   = 0.06 // one term of a sum along an axis
	// What the nodes save is four to eight sweeps over the points. Those cost about savedPoint for each point,
	// and for small clouds savedPair for each pair.
	savedPoint, savedPair = 6000, 8
)

// A solve on the nodes takes about leastSweeps, and one more for each unit of its stiffness.
const leastSweeps = 8

// choose returns the cheapest design that is good to tol, and how many sweeps it may take before it has cost more than
// it can save. That is 0 if nodes do not serve the problem.
func choose(t *dual.Terms, tol, stiffness float64) (best design, sweeps int) {
	onALine := t.X.Dim == 1 // there the coarse clouds leave one sweep too, and cost less
	if t.R != 2 || onALine || !t.X.HasBoxes() {
		return design{}, 0
	}
	blur := 1 / math.Sqrt(t.Lambda)
	n, m := float64(t.X.N), float64(t.Y.N)
	saved := min(savedPoint*(n+m), savedPair*n*m)
	lowest := saved
	widest := tree.PowerOfTwo(widestCell * blur)
	for _, side := range []float64{widest, widest / 2} {
		d := design{side, orderFor(side/blur, tol)}
		if !d.serves(t) {
			continue
		}
		setUp := pointNode * (n + 2*m) * math.Pow(float64(d.order), float64(t.X.Dim))
		sweep := d.sweepPrice(t.X) + d.sweepPrice(t.Y)
		if price := setUp + (leastSweeps+stiffness)*sweep; price < lowest {
			lowest = price
			best = d
			sweeps = int((saved - setUp) / sweep)
		}
	}
	return best, sweeps
}

// orderFor returns the order that interpolates the kernel across a cell of so many blurs.
// The error is at most 2·(side/√8)ᵖ/√p!, by Cramér's bound on Hermite functions.
func orderFor(side, tol float64) (order int) {
	for bound := 2.0; order < simd.MinOrder || bound > boundSlack*tol && order <= simd.MaxOrder; {
		order++
		bound *= side / math.Sqrt(8*float64(order))
	}
	return order
}

// serves reports whether the vector code has the order, whether the nodes' places are accurate, and whether they fit
// in memory.
func (d design) serves(t *dual.Terms) bool {
	if d.order > simd.MaxOrder || d.side < tree.MinSide {
		return false
	}
	box := t.X.Root().Box
	box.Join(&t.Y.Root().Box)
	const farthest = 0x1p20 // cells from the origin. Further out, the nodes' places lose the digits that they need.
	for a := range t.X.Dim {
		if max(-box.Min[a], box.Max[a]) > farthest*d.side {
			return false
		}
	}
	return nodeBytes*max(d.boxNodes(t.X), d.boxNodes(t.Y)) < float64(t.MaxMemory)
}

// cellsAlong counts the cells of a cloud's box on one axis.
func (d design) cellsAlong(c *cloud.Cloud, axis int) float64 {
	box := &c.Root().Box
	return math.Floor(box.Max[axis]/d.side) - math.Floor(box.Min[axis]/d.side) + 1
}

// boxNodes counts the nodes of a cloud's box.
func (d design) boxNodes(c *cloud.Cloud) float64 {
	nodes := 1.0
	for a := range c.Dim {
		nodes *= d.cellsAlong(c, a) * float64(d.order)
	}
	return nodes
}

// sweepPrice returns one cloud's part in the price of a sweep.
func (d design) sweepPrice(c *cloud.Cloud) float64 {
	perNode := float64(sweepNode)
	for a := range c.Dim {
		perNode += boxTerm * d.cellsAlong(c, a) * float64(d.order)
	}
	return perNode * d.boxNodes(c)
}
