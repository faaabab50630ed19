package patch

import (
	"math"

	"github.com/massdist/massdist/internal/sum/cost"
	"github.com/massdist/massdist/internal/tree"
)

// Design is a patch's parameters with their price.
type Design struct {
	Side          float64 // of a cell
	Order, Cutoff int
	Cost          float64 // nanoseconds for one sum on one thread; +Inf if there is no design
	GridCost      float64 // the part of it that does not grow with the points
	Bytes         float64
}

// Sizes are a patch's sources and targets, as far as a design depends on them.
type Sizes struct {
	Dim              int
	Sources, Targets tree.Box
	M, N             int // how many of each
}

// layout is where a box of cells lies on one axis.
type layout struct{ start, cells float64 }

func cover(box *tree.Box, axis int, side float64) layout {
	first, last := math.Floor(box.Min[axis]/side), math.Floor(box.Max[axis]/side)
	return layout{first * side, last - first + 1}
}

// torus also returns how far the targets' middle lies from the sources'.
func (n *Needs) torus(sources, targets layout, side float64) (Torus, float64) {
	offset := (targets.start - sources.start) + (targets.cells-sources.cells)*side/2
	extent := math.Ceil(math.Abs(offset)/side+(sources.cells+targets.cells)/2) * side
	return n.Torus(extent, max(sources.cells, targets.cells)*side, side), offset
}

// Design picks the cheapest cells that need at most maxBytes.
func (n *Needs) Design(s *Sizes, maxBytes float64) Design {
	best := Design{Cost: math.Inf(1), GridCost: math.Inf(1)}
	for _, c := range n.cells {
		d := n.price(s, c)
		if d.Bytes <= maxBytes && d.Cost < best.Cost {
			best = d
		} else if d.GridCost >= best.Cost {
			break // smaller cells only make more nodes
		}
	}
	return best
}

// maxLine keeps one NFFT3 call brief enough to honour a context.
const maxLine = 1 << 17

func (n *Needs) price(s *Sizes, c cellChoice) Design {
	d := Design{Side: c.side, Order: c.order, Cutoff: n.cutoff}
	p := float64(c.order)
	var cells [2][3]float64
	var modes [3]float64
	tapered := 0 // axes
	for a := range s.Dim {
		from, to := cover(&s.Sources, a, c.side), cover(&s.Targets, a, c.side)
		torus, _ := n.torus(from, to, c.side)
		cells[0][a], cells[1][a] = from.cells, to.cells
		modes[a] = float64(2 * torus.Freqs)
		if torus.Period > n.maxPeriod || max(from.cells*p, to.cells*p, modes[a]) > maxLine {
			return Design{Cost: math.Inf(1), Bytes: math.Inf(1)}
		}
		if !math.IsInf(torus.Flat, 1) {
			tapered++
		}
		d.GridCost += cost.LinePlans(p * (from.cells + to.cells))
	}
	var sizes [4]float64 // of the data between the stages
	for side, points := range [2]float64{float64(s.M), float64(s.N)} {
		blocks := [4]float64{1} // occupied prefixes of a cell's index
		nodes := 1.0
		for a := range s.Dim {
			blocks[a+1] = min(points, blocks[a]*cells[side][a])
			nodes *= p
		}
		d.Cost += points * cost.Condense(p, s.Dim)
		d.GridCost += blocks[s.Dim] * cost.Cell(nodes)
		sizes[s.Dim] = max(sizes[s.Dim], blocks[s.Dim]*(nodes+16))
		for a := s.Dim - 1; a >= 0; a-- {
			lines := blocks[a] * nodes / p
			nodes *= modes[a] / p
			d.GridCost += math.Ceil(lines/2) * cost.Line(cells[side][a]*p, modes[a], n.cutoff)
			sizes[a] = max(sizes[a], blocks[a]*nodes)
		}
	}
	if n.band.Rate == 0 {
		d.GridCost += cost.Coefficients(sizes[0], tapered)
	}
	d.Cost += d.GridCost
	// The cells' records and a slab, the stages, the spectrum and the coefficients.
	d.Bytes = 8 * (min(sizes[s.Dim], slabNodes+sizes[s.Dim]/8) + 1.25*sizes[0])
	sheet := min(sizes[2], max(slabNodes, sizes[2]/min(cells[0][0], cells[1][0])))
	d.Bytes += 8 * [...]float64{1: sizes[0], 2: sizes[0] + sizes[1], 3: sizes[1] + max(sizes[0], sheet)}[s.Dim]
	return d
}
