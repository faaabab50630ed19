package logsum

import (
	"math"
	"math/bits"

	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/tree"
)

// pruner finds the sources that matter to a box of rows. It compares them with
// a floor under all those rows: floor + slope·(x − centre), from one strong source.
type pruner struct {
	*Sum
	box           tree.Box
	centre, slope [3]float64
	floor         float64
	strongest     int32
	core          tree.Box // where the rows look; nodes within radius of it are not worth opening
	radius        float64
	dropped       float64 // a bound on what the last prune left out, in units of exp(cut)
}

func (s *Sum) newPruner(rows []int32) pruner {
	p := pruner{Sum: s, floor: math.Inf(-1)}
	box := tree.Empty()
	for _, i := range rows {
		x := s.targets.At(i)
		box.Join(&tree.Box{Min: x, Max: x})
	}
	p.centre = box.Centre()
	p.box = tree.Box{Min: p.centre, Max: p.centre}
	p.search(0)
	p.box, p.floor = box, math.Inf(1)
	if s.gibbs.R == 2 {
		for a, d := range minus(s.sources.At(p.strongest), p.centre) {
			p.slope[a] = 2 * s.gibbs.Lambda * d
		}
	}
	for _, i := range rows {
		p.floor = min(p.floor, s.exponent(i, p.strongest)-dot(p.slope, minus(s.targets.At(i), p.centre)))
	}
	return p
}

func (s *Sum) exponent(i, j int32) float64 {
	var d2 float64
	for a := range s.targets.Dim {
		d := s.targets.Axis(a)[i] - s.sources.Axis(a)[j]
		d2 += d * d
	}
	return s.f[j] - s.cost(d2)
}

// cost returns λdʳ from d².
func (s *Sum) cost(d2 float64) float64 {
	switch s.gibbs.R {
	case 1:
		return s.gibbs.Lambda * math.Sqrt(d2)
	case 2:
		return s.gibbs.Lambda * d2
	}
	return s.gibbs.Lambda * math.Pow(d2, s.gibbs.R/2)
}

// search finds a source within a few nats of the strongest at the centre, by the first three axes.
func (p *pruner) search(id int32) {
	n := &p.sources.Nodes[id]
	if n.Left == 0 {
		for j := n.Lo; j < n.Hi; j++ {
			d := minus(p.sources.At(j), p.centre)
			if e := p.f[j] - p.cost(dot(d, d)); e > p.floor {
				p.floor, p.strongest = e, j
			}
		}
		return
	}
	first, second := n.Left, n.Left+1
	high, low := p.bound(first), p.bound(second)
	if high < low {
		first, second, low = second, first, high
	}
	p.search(first)
	// Bounds are looser on larger nodes, and a closer search would cost more than it saves.
	if low > p.floor+float64(bits.Len(uint(n.Len()))-3) {
		p.search(second)
	}
}

// bound returns the most by which one of a node's exponents can exceed slope·(x − centre).
func (p *pruner) bound(id int32) float64 {
	n, plane := &p.sources.Nodes[id], &p.planes[id]
	if p.gibbs.R != 2 {
		return plane.top - p.cost(n.Gap2(&p.box))
	}
	most, lambda := plane.top, p.gibbs.Lambda
	half := 0.5 / lambda
	for a := range min(p.sources.Dim, 3) {
		// Maximise g·v − h·u − λ(gap + v − u)², for u and v within their boxes about the
		// centres. Moving both together gains g − h, so one of them is at that end.
		g, h := plane.slope[a], p.slope[a]
		uMax, vMax := (p.box.Max[a]-p.box.Min[a])/2, (n.Max[a]-n.Min[a])/2
		gap := (n.Min[a] - p.centre[a]) + vMax
		if g < h {
			g, h, gap = -g, -h, -gap
		}
		u, v := clip(gap+vMax-h*half, uMax), clip(uMax-gap+g*half, vMax)
		one, other := g*vMax-h*u-lambda*(gap+vMax-u)*(gap+vMax-u), g*v-h*uMax-lambda*(gap+v-uMax)*(gap+v-uMax)
		most += max(one, other)
	}
	return most
}

func clip(x, limit float64) float64 { return max(-limit, min(limit, x)) }

// prune appends the sources but for nodes that add less than exp(cut) times the floor.
func (p *pruner) prune(spans []simd.Span, cut float64) []simd.Span {
	p.dropped, p.core, p.radius = 0, p.box, math.Pow(-cut/p.gibbs.Lambda, 1/p.gibbs.R)
	for a, slope := range p.slope {
		p.core.Min[a] += slope / (2 * p.gibbs.Lambda)
		p.core.Max[a] += slope / (2 * p.gibbs.Lambda)
	}
	return p.visit(spans, 0, p.floor+cut)
}

func (p *pruner) visit(spans []simd.Span, id int32, limit float64) []simd.Span {
	n := &p.sources.Nodes[id]
	if excess := p.bound(id) - limit; excess < -40 {
		p.dropped += 5e-18 * float64(n.Len())
		return spans
	} else if excess < 0 {
		if share := float64(n.Len()) * math.Exp(excess); share < 1 {
			p.dropped += share
			return spans
		}
	}
	if n.Left == 0 || n.Within(&p.core, p.radius) {
		return tree.AddSpan(spans, n.Lo, n.Hi, 1)
	}
	return p.visit(p.visit(spans, n.Left, limit), n.Left+1, limit)
}
