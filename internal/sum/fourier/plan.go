package fourier

import (
	"context"
	"math"
	"slices"

	"github.com/massdist/massdist/internal/cut"
	"github.com/massdist/massdist/internal/sum/cost"
	"github.com/massdist/massdist/internal/sum/fourier/near"
	"github.com/massdist/massdist/internal/sum/fourier/patch"
	"github.com/massdist/massdist/internal/tree"
)

// planner finds the cheapest way to finish a region of targets whose sum is done up
// to some cut: sum the rest over its neighbours, leave it to its two parts, or
// go to a higher cut by a patch. Dense regions thus get more patches, each on its own small box.
type planner struct {
	ctx              context.Context
	sources, targets *tree.Tree
	ladder           *cut.Ladder
	maxBytes         float64
	form             bool
	pairFactor       float64 // scales the price of a pair

	choices map[state]choice
	cells   map[int]patch.Cells // by the cut that a band ends at
	needs   map[[2]int]*patch.Needs
}

// state is a region whose sum is done up to a cut.
type state struct {
	*region
	cut int
}

// choice is a patch up to the cut patchTo, if that is set. Otherwise it is a split or a sum over neighbours.
type choice struct {
	cost    float64 // nanoseconds on one thread
	split   bool
	patchTo int
	design  patch.Design
}

// widestBand is the most cuts that one patch spans.
const widestBand = 200

// best returns the cheapest way to finish a state, and remembers it. Once the context is done it plans nothing.
func (p *planner) best(s state) choice {
	reach := p.ladder.Reach(s.cut)
	if reach == 0 || p.ctx.Err() != nil {
		return choice{}
	}
	if c, ok := p.choices[s]; ok {
		return c
	}
	sizes := p.neighbours(s)
	c := choice{cost: p.nearCost(s, sizes.M)}
	patched, cramped := p.bestPatch(s, &sizes, c.cost)
	if patched.cost < c.cost {
		c = patched
	}
	if p.splitMayPay(s, c, cramped) {
		parts := s.divide()
		split := p.best(state{parts[0], s.cut}).cost + p.best(state{parts[1], s.cut}).cost
		if split < c.cost {
			c = choice{cost: split, split: true}
		}
	}
	p.choices[s] = c
	return c
}

// splitMayPay reports whether a region's parts are worth planning, given its best choice as a whole.
func (p *planner) splitMayPay(s state, whole choice, cramped bool) bool {
	// Within one reach, all targets see much the same sources.
	divisible := len(s.atoms) > 1 && s.Side() > p.ladder.Reach(s.cut)/2
	// A last patch that spends its time on points, not on the grid, cannot gain by a split.
	settled := whole.patchTo > 0 && p.ladder.Reach(whole.patchTo) == 0 && whole.design.GridCost < whole.cost/2
	// Between two clouds, the parts of a large region may each need far fewer sources.
	largeAndApart := p.sources != p.targets && s.points > p.targets.N/32
	// A Gaussian has one cut, and so little to plan.
	repaysPlanning := p.ladder.Kernel.Gaussian || whole.cost > cost.PlanningAtom*float64(len(s.atoms))
	return divisible && !settled && repaysPlanning && (s.uneven || cramped || largeAndApart)
}

// neighbours finds, roughly, the sources within a state's reach.
func (p *planner) neighbours(s state) patch.Sizes {
	reach := p.ladder.Reach(s.cut)
	sizes := patch.Sizes{Dim: p.targets.Dim, Sources: tree.Empty(), Targets: s.Box, N: s.points}
	var count float64
	p.sources.Near(&s.Box, reach, max(reach, s.Side())/3, func(id int32) {
		from := &p.sources.Nodes[id]
		part := from.Box
		share := 1.0
		part.Clip(&s.Box, reach)
		for a := range sizes.Dim {
			if whole := from.Max[a] - from.Min[a]; whole > 0 {
				share *= (part.Max[a] - part.Min[a]) / whole
			}
		}
		sizes.Sources.Join(&part)
		count += share * float64(from.Len())
	})
	sizes.M = int(math.Ceil(count))
	return sizes
}

// bestPatch returns the best choice that starts with a patch, or one of infinite cost
// if none beats limit. It also reports whether memory or rounding barred a higher one.
func (p *planner) bestPatch(s state, sizes *patch.Sizes, limit float64) (best choice, cramped bool) {
	best.cost = math.Inf(1)
	if sizes.M == 0 || limit < cost.Patch+float64(sizes.N)*cost.PatchPoint(sizes.Dim) {
		return best, false
	}
	// List the patches first: the highest cut has the cheapest rest, and its total rules out most others.
	var designs []patch.Design
	for to := s.cut + 1; to <= s.cut+widestBand && p.ladder.Has(to); to++ {
		d := p.need(s.cut, to).Design(sizes, p.maxBytes)
		if p.form && s.isAll() { // the spectrum alone gives the form
			d.Cost, d.GridCost = d.Cost/2, d.GridCost/2
		}
		if d.Cost >= limit {
			cramped = math.IsInf(d.Cost, 1)
			break
		}
		designs = append(designs, d)
		// A patch that is mostly grid, and far dearer than the rest that it leaves, only gets worse higher up.
		if d.GridCost > 0.8*d.Cost && d.Cost > 4*p.best(state{s.region, to}).cost {
			break
		}
	}
	for i, d := range slices.Backward(designs) {
		to := s.cut + 1 + i
		if d.Cost < min(limit, best.cost) {
			total := d.Cost + p.best(state{s.region, to}).cost
			if total < best.cost {
				best = choice{cost: total, patchTo: to, design: d}
			}
		}
	}
	return best, cramped
}

// need returns what a patch needs for the band between two cuts.
func (p *planner) need(from, to int) *patch.Needs {
	if n := p.needs[[2]int{from, to}]; n != nil {
		return n
	}
	band := p.ladder.Band(from, to)
	cells, ok := p.cells[to]
	if !ok {
		cells = patch.Resolve(band, 2*p.ladder.Diameter)
		p.cells[to] = cells
	}
	n := patch.NewNeeds(band, cells)
	p.needs[[2]int{from, to}] = n
	return n
}

// rowCost prices a target that has so many sources within the reach of a cut, out of so many nearby.
func (p *planner) rowCost(level int, within, nearby float64) float64 {
	dim := p.targets.Dim
	if level > 0 {
		return near.RowPrice + within*p.pairFactor*near.PairPrice(dim, p.ladder.RestTol(level))
	}
	// Rows and sources go in small groups, which widens the ball by a few points.
	width := math.Pow(within, 1/float64(dim)) + [...]float64{0, 24, 7, 4.5}[dim]
	pairs := min(nearby+12, math.Pow(width, float64(dim)))
	return cost.Row + pairs*p.pairFactor*cost.Pair(p.ladder.Kernel, dim)
}

// nearSamples is how many of a region's targets stand for all in the price of its neighbours.
const nearSamples = 16

// nearCost prices the sum over a state's neighbours, of which there are so many for all its targets together.
func (p *planner) nearCost(s state, nearby int) float64 {
	reach := p.ladder.Reach(s.cut)
	var sum, row float64
	var last *atom
	for _, a := range s.sample(nearSamples) {
		if a.neighbours == nil {
			// The ends and the middle of a node lie at its edges.
			a.neighbours = newCensus(p.sources, p.targets.At(a.Lo+int32(a.Len()/3)), p.ladder.Diameter)
		}
		if a != last {
			row = p.rowCost(s.cut, a.neighbours.count(reach), float64(nearby))
			last = a
		}
		sum += row
	}
	return float64(s.points) * sum / nearSamples
}
