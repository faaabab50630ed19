package logsum

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/sum/fourier/patch"
	"github.com/massdist/massdist/internal/tree"
)

// option is the better of a block and exact rows for one node.
type option struct {
	division
	split bool // whether the children could do better
}

// divide finds the cheapest division of some nodes. The hints are rows known to be small.
func (bs *blocks) divide(ctx context.Context, nodes, hints []int32) (division, error) {
	bs.fitPlanes()
	var effort float64
	options := map[int32]option{}
	for todo := nodes; len(todo) > 0; {
		found := make([]option, len(todo))
		if err := par.For(ctx, bs.o.Threads, len(todo), func(worker, k int) error {
			found[k] = bs.weigh(bs.workers[worker:worker+1], todo[k], hints)
			return nil
		}); err != nil {
			return division{}, err
		}
		var next []int32
		for k, id := range todo {
			effort += found[k].effort
			if options[id] = found[k]; found[k].split {
				next = append(next, bs.targets.Nodes[id].Left, bs.targets.Nodes[id].Left+1)
			}
		}
		todo = next
	}
	var best func(nodes ...int32) division
	best = func(nodes ...int32) (all division) {
		for _, id := range nodes {
			o, left := options[id], bs.targets.Nodes[id].Left
			// The children's samples know the exact rows' cost better than the parent's.
			if o.split {
				if d := best(left, left+1); d.cost < o.cost || len(o.blocks) == 0 {
					o.division = d
				}
			}
			all.add(o.division)
		}
		return all
	}
	d := best(nodes...)
	d.effort = effort
	return d, nil
}

// smallestBlock is, by dimension, the fewest rows that can repay the sources around them.
var smallestBlock = [...]int{0, 128, 400, 1500}

func (bs *blocks) divisible(n *tree.Node) bool {
	return n.Left != 0 && n.Len() > 2*smallestBlock[bs.targets.Dim]
}

// weigh judges a node by a few exact rows.
func (bs *blocks) weigh(workers []*worker, id int32, hints []int32) option {
	const samples = 5
	n := &bs.targets.Nodes[id]
	var rowCost float64
	for k := range samples {
		rowCost += bs.rowCost(workers[0], n.Lo+int32((2*k+1)*n.Len()/(2*samples))) / samples
	}
	if bs.o.Method == job.NFFT {
		rowCost = 4*rowCost + 1e8/float64(bs.targets.N)
	}
	// Samples miss a small dense part, so large nodes are opened in any case.
	worthwhile := rowCost > 20*patch.MinCost(bs.targets.Dim)+400
	o := option{
		division: division{exact: []int32{id}, cost: rowCost * float64(n.Len()), effort: samples * (2e4 + rowCost)},
		split:    bs.divisible(n) && (worthwhile || n.Len() > bs.targets.N/32),
	}
	// The grid of a block that does not move is a fair guess at any block's.
	still := bs.newBlock(id, [3]float64{}, 1)
	sizes := patch.Sizes{Dim: bs.targets.Dim, Sources: n.Box, Targets: n.Box, M: n.Len(), N: n.Len()}
	if !worthwhile || bs.level(still, bs.fourierTol()/100).needs.Design(&sizes, bs.maxBytes()).Cost > o.cost {
		return o
	}
	p := bs.probe(workers[0], n, hints)
	o.effort += probes * 3 * rowCost
	var best trial
	for k, scale := range scales {
		t := bs.try(workers, id, p, scale)
		o.effort += 2e4 + 500*float64(len(t.near)) + 8*rowCost
		if k == 0 || t.margin > best.margin+1 {
			best = t
		}
		// Scaling cannot mend a block that is far too large.
		if best.margin > math.Log(10*headroom) || k == 2 && best.margin < -40 && bs.divisible(n) {
			break
		}
	}
	b := best.block
	b.rowCost, b.expected = rowCost, int(2*best.failing*float64(n.Len()))
	if best.failing == 0 {
		// A looser level has a shorter reach, which leaves more sources to be bounded.
		if b.choose(bs.level(b, bs.fourierTol()*best.smallest/best.mass/headroom)); b.least(best.top, best.mass) > best.smallest/2 {
			b.choose(bs.level(b, 0))
		}
	}
	if cost := b.design.Cost + best.failing*o.cost; cost < o.cost && best.failing < 0.5 {
		o.blocks, o.exact, o.cost = []*block{b}, nil, cost
		// Halves would each take most of the same sources, or the grid is not what costs.
		if best.failing == 0 && (n.Side() < b.level.band.Reach || b.design.GridCost < b.design.Cost/2) {
			o.split = false
		}
	}
	return o
}

// scales are the values of σ to try. Too small a one leaves distant sources
// heavy, which no split can mend; too large a one only asks for smaller blocks.
var scales = []float64{1, 1.5, 0.625, 2.25, 4, 0.3125}

// sample is some rows with their rough log-sums: evenly spread ones, then known small ones.
type sample struct {
	points [][3]float64
	logs   []float64
	even   int
}

func (bs *blocks) probe(w *worker, n *tree.Node, hints []int32) sample {
	var rows []int32
	for _, k := range spread(n.Len(), probes) {
		rows = append(rows, n.Lo+int32(k))
	}
	s, rough := sample{even: len(rows)}, bs.gibbs
	lo, _ := slices.BinarySearch(hints, n.Lo)
	hi, _ := slices.BinarySearch(hints, n.Hi)
	for _, k := range spread(hi-lo, probes/2) {
		rows = append(rows, hints[lo+k])
	}
	rough.Tol = 0.2
	for k, i := range rows {
		s.points, s.logs = append(s.points, bs.targets.At(i)), append(s.logs, bs.sumGroup(w, rows[k:k+1], rough, false)[0])
	}
	return s
}

// trial is how a block would do on a sample, at the finest level.
type trial struct {
	*block
	top, mass float64
	smallest  float64 // of the sums that pass
	failing   float64 // the share of the even rows that do not
	margin    float64 // the log of the worst even row over the least that passes
}

func (bs *blocks) try(workers []*worker, id int32, s sample, scale float64) trial {
	n := &bs.targets.Nodes[id]
	var fit trend
	for k, x := range s.points[:s.even] {
		d := minus(x, n.Centre())
		fit.add(d, s.logs[k]-s.logs[0]-bs.gibbs.Lambda*(scale-1)*dot(d, d))
	}
	slope := fit.slope()
	if math.Sqrt(dot(slope, slope))*n.Diagonal() < 2 { // a block that stays put gets its means more cheaply
		slope = [3]float64{}
	}
	t := trial{block: bs.newBlock(id, slope, scale), failing: 1, margin: math.Inf(-1)}
	if t.choose(bs.level(t.block, 0)); len(t.spans) == 0 {
		return t
	}
	t.top = t.block.top(workers)
	t.mass = floats.Sum(t.overSources(workers, func(f, scratch []float64) float64 { return simd.Exp(scratch, f, 1, -t.top) }))
	least := math.Log(2 * t.least(t.top, t.mass))
	if !(t.mass > 0 && least < math.Inf(1)) {
		return t
	}
	t.smallest, t.failing, t.margin = t.mass, 0, math.Inf(1)
	for k, x := range s.points {
		log := s.logs[k] - t.rows.at(x) - t.top
		if k < s.even {
			t.margin = min(t.margin, log-least)
		}
		if log >= least {
			t.smallest = min(t.smallest, math.Exp(log))
		} else if k < s.even {
			t.failing += 1 / float64(s.even)
		}
	}
	return t
}
