// Package products finds the pairs whose cost is low against their potentials,
// where boxes exclude too few: in many dimensions.
//
// It takes the squared distances of all pairs as a matrix product, less a bound
// on its rounding. These lower bounds only screen the pairs. The cost of each
// that passes comes from the differences of its coordinates, as everywhere else.
package products

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/ground"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/simd"
)

// A tile holds the bounds from a panel of points, one to a lane, to a block of the other side.
const (
	lanes = simd.Panel
	block = 64 * lanes // makes a tile 128 kB, which stays in the second cache
)

const (
	// A bound that is under so many times its rounding error screens too roughly,
	// and is taken again from differences. In 768 dimensions, the costs that
	// compete differ by about a thousandth.
	cancellation = 1 << 20

	// powerMargin covers the rounding of exp(½r·log square), whose exponent is at most 709.
	powerMargin = 1e-11

	// keptFrom is the dimension from which bounds are worth their memory.
	// At 16, the products took only an eighth of a solve.
	keptFrom = 24
)

// Table bounds the costs between two clouds from below.
type Table struct {
	r      ground.Power
	dim    int
	sides  [2]cloud
	margin float64     // bounds the rounding of ‖x − y‖², as a share of ‖x‖² + ‖y‖²
	kept   [][]float64 // for the first panels of side 1: the tiles against all of side 0
}

type cloud struct {
	coords  []float64
	centred []float64 // less the centre of both clouds, which keeps the norms small
	norms   []float64 // squared, of the centred points
}

// New takes the row-major coordinates of both sides, which it keeps.
func New(r ground.Power, dim int, coords [2][]float64) *Table {
	// In units of 2⁻⁵³, the norms and the product each lose up to dim, and the cost itself twice that.
	t := &Table{r: r, dim: dim, margin: float64(4*dim+32) * 0x1p-53}
	centre := median(dim, coords)
	for side, given := range coords {
		c := cloud{coords: given, centred: make([]float64, len(given)), norms: make([]float64, len(given)/dim)}
		for i := range c.norms {
			x := floats.SubTo(c.centred[i*dim:][:dim], given[i*dim:][:dim], centre)
			c.norms[i] = floats.Dot(x, x)
		}
		t.sides[side] = c
	}
	return t
}

// median returns the middle of a few points on each axis. Unlike a mean, it ignores outliers.
func median(dim int, coords [2][]float64) []float64 {
	var sample [9]float64
	centre := make([]float64, dim)
	for a := range centre {
		for k := range sample {
			side := coords[k%2]
			i := len(side) / dim * (2*k + 1) / (2 * len(sample))
			sample[k] = side[i*dim+a]
		}
		slices.Sort(sample[:])
		centre[a] = sample[len(sample)/2]
	}
	return centre
}

// Keep stores as many bounds as fit in so many bytes. That spares later scans
// their products, and changes nothing that they find.
func (t *Table) Keep(ctx context.Context, threads int, bytes float64) error {
	if t.dim < keptFrom {
		return nil
	}
	n, m := t.size(0), t.size(1)
	panels := (m + lanes - 1) / lanes
	panelBytes := float64(8 * n * lanes)
	t.kept = make([][]float64, int(min(float64(panels), bytes/panelBytes)))
	return par.For(ctx, threads, len(t.kept), func(_, k int) error {
		t.kept[k] = make([]float64, n*lanes)
		p := t.newPanel(1, k*lanes)
		for lo := 0; lo < n && ctx.Err() == nil; lo += block {
			p.multiply(t.kept[k][lo*lanes:min(lo+block, n)*lanes], lo)
		}
		return ctx.Err()
	})
}

func (t *Table) size(side int) int { return len(t.sides[side].norms) }

func (t *Table) point(side, i int) []float64 { return t.sides[side].coords[i*t.dim:][:t.dim] }

// panel is consecutive points of a side. The last of the side fills any spare lanes.
type panel struct {
	*Table
	side   int
	points [lanes]int
	packed []float64 // by axis and lane, once a product has needed it
}

func (t *Table) newPanel(side, first int) *panel {
	p := &panel{Table: t, side: side}
	for lane := range p.points {
		p.points[lane] = min(first+lane, t.size(side)-1)
	}
	return p
}

// tile returns the bounds to the other side's points lo to hi − 1. It may put them in room.
func (p *panel) tile(room []float64, lo, hi int) []float64 {
	first := p.points[0]
	if p.side == 1 && first/lanes < len(p.kept) {
		return p.kept[first/lanes][lo*lanes : hi*lanes]
	}
	tile := room[:(hi-lo)*lanes]
	// The bounds were kept for the panels of side 1. Side 0 copies them transposed, as far as they go.
	j := lo
	for ; p.side == 0 && j < hi && j/lanes < len(p.kept); j += lanes {
		rows := tile[(j-lo)*lanes : (min(j+lanes, hi)-lo)*lanes]
		for lane, i := range &p.points {
			for k, bound := range p.kept[j/lanes][i*lanes:][:len(rows)/lanes] {
				rows[k*lanes+lane] = bound
			}
		}
	}
	if j < hi {
		p.multiply(tile[(j-lo)*lanes:], j)
	}
	return tile
}

// multiply fills a tile with the bounds to the other side's points from lo on.
func (p *panel) multiply(tile []float64, lo int) {
	own, other := &p.sides[p.side], &p.sides[1-p.side]
	if p.packed == nil {
		p.pack()
	}
	simd.Product(tile, other.centred[lo*p.dim:], p.packed)
	var norms [lanes]float64
	for lane, i := range p.points {
		norms[lane] = own.norms[i]
	}
	margin := p.margin
	for k, norm := range other.norms[lo:][:len(tile)/lanes] {
		row := (*[lanes]float64)(tile[k*lanes:])
		for lane, dot := range row {
			both := norms[lane] + norm
			rounding := margin*both + ground.TinySquare
			row[lane] = both - 2*dot - rounding
			if !(row[lane] > cancellation*rounding) { // also if the norms overflow
				row[lane] = p.fromDifferences(p.points[lane], lo+k)
			}
		}
	}
	raise(tile, p.r)
}

func (p *panel) pack() {
	p.packed = make([]float64, p.dim*lanes)
	for lane, i := range p.points {
		for a, x := range p.sides[p.side].centred[i*p.dim:][:p.dim] {
			p.packed[a*lanes+lane] = x
		}
	}
}

// fromDifferences returns the squared distance of a pair, or 0 if underflow has taken digits from it.
func (p *panel) fromDifferences(i, j int) float64 {
	square := ground.Power(2).Cost(p.point(p.side, i), p.point(1-p.side, j))
	if square < ground.TinySquare {
		return 0
	}
	return square
}

// raise turns bounds on squared distances into bounds on costs.
func raise(squares []float64, r ground.Power) {
	switch r {
	case 2:
	case 1:
		for k, square := range squares {
			squares[k] = math.Sqrt(square)
		}
	default:
		simd.Log(squares, squares)
		simd.Exp(squares, squares, float64(r)/2, -powerMargin)
	}
}
