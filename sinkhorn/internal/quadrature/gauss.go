package quadrature

import (
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/simd"
)

// gauss sums the kernel from the nodes of one grid to those of another.
// A Gaussian is a product over the axes, so that takes one small matrix for each.
type gauss struct {
	from, to *grid
	tables   [][]float64 // of the kernel on each axis, with a row for each target
	*scratch
}

// scratch serves the sums in both directions.
type scratch struct {
	threads int
	boxes   [2][]float64
	panels  [][]float64 // for each worker
}

// newScratch makes room for sums between two grids.
func newScratch(threads int, x, y *grid) *scratch {
	size := 1
	longest := 0
	for a := range x.axes {
		size *= max(len(x.axes[a]), len(y.axes[a]))
		longest = max(longest, len(x.axes[a])+len(y.axes[a]))
	}
	s := &scratch{threads: threads, boxes: [2][]float64{make([]float64, size), make([]float64, size)}}
	for range threads {
		s.panels = append(s.panels, make([]float64, simd.Panel*longest))
	}
	return s
}

// leastTerm keeps a product over three axes clear of the subnormal numbers, which are slow.
const leastTerm = 1e-90

func newGauss(from, to *grid, lambda float64, s *scratch) *gauss {
	g := &gauss{from: from, to: to, scratch: s}
	for a, targets := range to.axes {
		var table []float64
		for _, x := range targets {
			for _, y := range from.axes[a] {
				table = append(table, (x-y)*(x-y))
			}
		}
		simd.Exp(table, table, -lambda, 0)
		for k, term := range table {
			if term < leastTerm {
				table[k] = 0
			}
		}
		g.tables = append(g.tables, table)
	}
	return g
}

// apply sets dst to the sums of some weights.
func (g *gauss) apply(dst, weights []float64) {
	size := 1
	for _, axis := range g.from.axes {
		size *= len(axis)
	}
	in, out := g.boxes[0][:size], g.boxes[1]
	clear(in)
	for node, place := range g.from.inBox {
		in[place] = weights[node]
	}
	for a, table := range g.tables {
		sources, targets := len(g.from.axes[a]), len(g.to.axes[a])
		out = out[:len(in)/sources*targets]
		g.sumFirstAxis(out, in, table, sources)
		in, out = out, in
	}
	for node, place := range g.to.inBox {
		dst[node] = in[place]
	}
}

// panelsToATask make it worth waking a thread.
const panelsToATask = 16

// sumFirstAxis sums a box along its first axis, which becomes the last.
func (g *gauss) sumFirstAxis(out, in, table []float64, sources int) {
	const panel = simd.Panel
	lines := len(in) / sources
	targets := len(table) / sources
	par.Each(g.threads, par.Count(lines, panel*panelsToATask), func(worker, task int) {
		weights := g.panels[worker][:panel*sources]
		sums := g.panels[worker][panel*sources:][:panel*targets]
		end := min((task+1)*panel*panelsToATask, lines)
		for first := task * panel * panelsToATask; first < end; first += panel {
			count := min(panel, end-first)
			for j := range sources {
				copy(weights[j*panel:][:count], in[j*lines+first:])
			}
			simd.Product(sums, table, weights)
			for l := range count {
				line := out[(first+l)*targets:][:targets]
				for i := range line {
					line[i] = sums[i*panel+l]
				}
			}
		}
	})
}
