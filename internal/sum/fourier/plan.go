package fourier

import (
	"context"
	"math"
	"slices"

	"github.com/massdist/massdist/internal/mixture"
	"github.com/massdist/massdist/internal/radial"
	"github.com/massdist/massdist/internal/sum/cost"
	"github.com/massdist/massdist/internal/sum/fourier/patch"
	"github.com/massdist/massdist/internal/tree"
)

// planner finds the cheapest way to finish a target node whose sum is done up
// to some cut: sum the rest over its neighbours, leave it to the children, or
// go to a higher cut by a patch. Dense regions thus get more patches, each on its own small box.
type planner struct {
	ctx              context.Context
	sources, targets *tree.Tree
	ladder           *mixture.Ladder
	kernel           radial.Kernel
	diameter         float64
	maxBytes         float64
	form             bool
	pairFactor       float64 // scales the price of a pair

	choices     map[state]choice
	densities   map[int32]float64
	resolutions map[int]patch.Resolution
	needs       map[[2]int]*patch.Needs
}

// state is a node of the targets whose sum is done up to a cut.
type state struct {
	node int32
	cut  int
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

func (p *planner) best(s state) choice {
	reach := p.ladder.Reach(s.cut)
	if reach == 0 || p.ctx.Err() != nil {
		return choice{}
	}
	if c, ok := p.choices[s]; ok {
		return c
	}
	node := &p.targets.Nodes[s.node]
	sizes := p.neighbours(s)
	// The price of the near field assumes even targets. Within one reach it hardly matters.
	divisible := !p.small(node) && node.Side() > reach/2
	uneven := divisible && p.densest(s.node) > density(node, p.targets.Dim)+math.Log(3)
	c := choice{cost: p.nearCost(&sizes, s.cut)}
	if uneven {
		c.cost = float64(node.Len()) * (cost.Row + float64(sizes.M)*p.pairCost(s.cut))
	}
	patched, cramped := p.bestPatch(s, &sizes, c.cost)
	if patched.cost < c.cost {
		c = patched
	}
	// A last patch that spends its time on points, not on the grid, cannot gain by a split.
	settled := c.patchTo > 0 && p.ladder.Reach(c.patchTo) == 0 && c.design.GridCost < c.cost/2
	// Between two clouds, the parts of a large node may each need far fewer sources.
	largeAndApart := p.sources != p.targets && node.Len() > p.targets.N/32
	splitMayPay := uneven || cramped || largeAndApart
	if divisible && !settled && splitMayPay {
		halves := p.best(state{node.Left, s.cut}).cost + p.best(state{node.Left + 1, s.cut}).cost
		if halves < c.cost {
			c = choice{cost: halves, split: true}
		}
	}
	p.choices[s] = c
	return c
}

// small reports whether a node is too small to be worth planning in parts.
func (p *planner) small(node *tree.Node) bool {
	return node.Left == 0 || node.Len() <= max(500, p.targets.N/2048)
}

// density returns the log of a node's points for each unit of volume.
func density(node *tree.Node, dim int) float64 {
	log := math.Log(float64(node.Len()))
	for a := range dim {
		log -= math.Log(node.Max[a] - node.Min[a] + tree.MinSide)
	}
	return log
}

// densest returns the highest density in any sizeable part of a node.
func (p *planner) densest(id int32) float64 {
	if most, ok := p.densities[id]; ok {
		return most
	}
	const sizeable = 100 // points
	node := &p.targets.Nodes[id]
	if node.Len() < sizeable {
		return math.Inf(-1)
	}
	most := density(node, p.targets.Dim)
	if !p.small(node) {
		most = max(most, p.densest(node.Left), p.densest(node.Left+1))
	}
	p.densities[id] = most
	return most
}

// neighbours finds, roughly, the sources within a state's reach.
func (p *planner) neighbours(s state) patch.Sizes {
	node := &p.targets.Nodes[s.node]
	reach := p.ladder.Reach(s.cut)
	sizes := patch.Sizes{Dim: p.targets.Dim, Sources: tree.Empty(), Targets: node.Box, N: node.Len()}
	var count float64
	p.sources.Near(&node.Box, reach, max(reach, node.Side())/3, func(id int32) {
		from := &p.sources.Nodes[id]
		part := from.Box
		share := 1.0
		part.Clip(&node.Box, reach)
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
	for to := s.cut + 1; to <= s.cut+widestBand && p.ladder.Reach(to-1) > 0; to++ {
		d := p.need(s.cut, to).Design(sizes, p.maxBytes)
		if p.form && s.node == 0 { // the spectrum alone gives the form
			d.Cost, d.GridCost = d.Cost/2, d.GridCost/2
		}
		if d.Cost >= limit {
			cramped = math.IsInf(d.Cost, 1)
			break
		}
		designs = append(designs, d)
		// A patch that is mostly grid, and far dearer than the rest that it leaves, only gets worse higher up.
		if d.GridCost > 0.8*d.Cost && d.Cost > 4*p.best(state{s.node, to}).cost {
			break
		}
	}
	for i, d := range slices.Backward(designs) {
		to := s.cut + 1 + i
		if d.Cost < min(limit, best.cost) {
			total := d.Cost + p.best(state{s.node, to}).cost
			if total < best.cost {
				best = choice{cost: total, patchTo: to, design: d}
			}
		}
	}
	return best, cramped
}

func (p *planner) need(from, to int) *patch.Needs {
	if n := p.needs[[2]int{from, to}]; n != nil {
		return n
	}
	r, ok := p.resolutions[to]
	if !ok { // the whole ladder up to here asks little more than its top, and serves every start
		whole := p.ladder.Band(0, to)
		if p.ladder.Reach(to) == 0 && to > 1 {
			whole.Tol = p.ladder.Band(1, to).Tol
		}
		r = patch.Resolve(&whole, p.targets.Dim, 2*p.diameter)
		p.resolutions[to] = r
	}
	band := p.ladder.Band(from, to)
	n := patch.NewNeeds(&band, p.targets.Dim, r)
	p.needs[[2]int{from, to}] = n
	return n
}

func (p *planner) pairCost(cut int) float64 {
	if cut == 0 {
		return p.pairFactor * cost.Pair(p.kernel, p.targets.Dim)
	}
	return p.pairFactor * cost.PolynomialPair(p.ladder.Width(cut), p.targets.Dim)
}

// nearCost prices the sum over neighbours, for targets that fill their box evenly.
func (p *planner) nearCost(sizes *patch.Sizes, cut int) float64 {
	dim := sizes.Dim
	count := float64(sizes.M)
	cube := [...]float64{0, 2, 1.77, 1.61}[dim] * p.ladder.Reach(cut) // the side of one as large as the ball
	for a := 0; a < dim && count > 0; a++ {
		side := max(sizes.Sources.Max[a]-sizes.Sources.Min[a], sizes.Targets.Max[a]-sizes.Targets.Min[a])
		if side > 0 {
			inside := min(1, cube/(2*side))
			count *= inside * (2 - inside) // the chance that two points of an interval are so close
		}
	}
	// Rows and sources go in small groups, which widens the ball by a few points.
	width := math.Pow(count, 1/float64(dim)) + [...]float64{0, 24, 7, 4.5}[dim]
	return float64(sizes.N) * (cost.Row + min(float64(sizes.M+12), math.Pow(width, float64(dim)))*p.pairCost(cut))
}
