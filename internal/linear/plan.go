package linear

import (
	"context"
	"math"

	"github.com/massdist/massdist/internal/mixture"
	"github.com/massdist/massdist/internal/patch"
	"github.com/massdist/massdist/internal/tree"
)

// planner finds the cheapest way to finish a target node whose sum is done up
// to some rung: sum the rest over its neighbours, leave it to the children, or
// climb by a patch. Dense regions thus climb further, each on its own small box.
type planner struct {
	ctx              context.Context
	sources, targets *tree.Tree
	ladder           *mixture.Ladder
	diameter         float64
	maxBytes         float64
	pairFactor       float64 // scales the price of a pair

	choices     map[state]choice
	resolutions map[int]patch.Resolution
	needs       map[[2]int]*patch.Needs
}

type state struct {
	node int32
	rung int
}

// choice is a patch if it climbs, else a split or a sum over neighbours.
type choice struct {
	cost    float64 // nanoseconds on one thread
	split   bool
	climbTo int
	design  patch.Design
}

// maxClimb is the most rungs that one patch spans.
const maxClimb = 200

func (p *planner) best(s state) choice {
	reach := p.ladder.Reach(s.rung)
	if reach == 0 || p.ctx.Err() != nil {
		return choice{}
	}
	if c, ok := p.choices[s]; ok {
		return c
	}
	node := &p.targets.Nodes[s.node]
	// In a node no wider than the reach, a few rows speak for all.
	divisible := node.Left != 0 && node.Len() > max(256, p.targets.N/2048) && node.Side() > reach/2
	c := choice{cost: float64(node.Len()) * (60 + float64(p.sources.N)*p.pairCost(s.rung))}
	if !divisible {
		c.cost = p.nearCost(node, s.rung)
	}
	climb := p.climb(s, c.cost)
	if climb.cost < c.cost {
		c = climb
	}
	// A last patch that spends its time on points, not on the grid, cannot gain by a split.
	settled := c.climbTo > 0 && p.ladder.Reach(c.climbTo) == 0 && c.design.GridCost < c.cost/2
	if divisible && !settled {
		if cost := p.best(state{node.Left, s.rung}).cost + p.best(state{node.Left + 1, s.rung}).cost; cost < c.cost {
			c = choice{cost: cost, split: true}
		}
	}
	p.choices[s] = c
	return c
}

// climb returns the best choice that starts with a patch, or one of infinite cost if none beats limit.
func (p *planner) climb(s state, limit float64) choice {
	best := choice{cost: math.Inf(1)}
	node, reach := &p.targets.Nodes[s.node], p.ladder.Reach(s.rung)
	if limit < 1e5+float64(node.Len())*patch.MinCost(p.targets.Dim) {
		return best
	}
	sizes := patch.Sizes{Dim: p.targets.Dim, Sources: tree.Empty(), Targets: node.Box, N: node.Len()}
	p.sources.Near(&node.Box, reach, max(reach/2, node.Side()/4), func(id int32) {
		sizes.Sources.Join(&p.sources.Nodes[id].Box)
		sizes.M += p.sources.Nodes[id].Len()
	})
	if sizes.M == 0 {
		return best
	}
	sizes.Sources.Clip(&node.Box, reach)
	// List the patches first: the highest rung has the cheapest rest, and its total rules out most others.
	var designs []patch.Design
	for to := s.rung + 1; to <= s.rung+maxClimb && p.ladder.Reach(to-1) > 0; to++ {
		d := p.need(s.rung, to).Design(&sizes, [3]float64{}, p.maxBytes)
		if d.Cost >= limit {
			break
		}
		designs = append(designs, d)
		if d.GridCost > 4*(d.Cost-d.GridCost) && d.Cost > 2*p.nearCost(node, to) && node.Side() < 64*p.ladder.Reach(to) {
			break
		}
	}
	for i := len(designs) - 1; i >= 0; i-- {
		if d, to := designs[i], s.rung+1+i; d.Cost < min(limit, best.cost) {
			if cost := d.Cost + p.best(state{s.node, to}).cost; cost < best.cost {
				best = choice{cost: cost, climbTo: to, design: d}
			}
		}
	}
	return best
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

func (p *planner) pairCost(rung int) float64 {
	return p.pairFactor * (p.ladder.PairCost(rung) + 0.1*float64(p.targets.Dim-3))
}

// nearCost prices the sum over neighbours by counting those of a few rows.
func (p *planner) nearCost(node *tree.Node, rung int) float64 {
	const samples = 4
	reach, dim := p.ladder.Reach(rung), min(p.targets.Dim, 3)
	if reach == 0 {
		return 0
	}
	var pairs float64
	for k := range samples {
		x := p.targets.At(node.Lo + int32((2*k+1)*node.Len()/(2*samples)))
		at, count := tree.Box{Min: x, Max: x}, 0
		p.sources.Near(&at, reach, reach/2, func(id int32) {
			n := &p.sources.Nodes[id]
			if c := n.Centre(); at.Gap2(&tree.Box{Min: c, Max: c}) < reach*reach {
				count += n.Len()
			}
		})
		// Rows and sources go in small groups, which widens the ball by a few points.
		width := math.Pow(float64(count), 1/float64(dim)) + [...]float64{0, 24, 4.5, 2.6}[dim]
		pairs += min(float64(p.sources.N), math.Pow(width, float64(dim))) / samples
	}
	return float64(node.Len()) * (60 + pairs*p.pairCost(rung))
}
