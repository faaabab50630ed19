package simplex

import (
	"github.com/massdist/massdist/internal/twofold"
	"github.com/massdist/massdist/wasserstein/internal/forest"
)

// Partial transport is balanced transport with one more node on each side, which has no place. This slack node takes
// what the other side's points keep, at the same cost for all. It is its side's last node, and is never merged.

// Points returns the number of a side's nodes that have a place.
func (p *Problem) Points(side int) int { return len(p.Sides[side].Coords) / p.Dim }

// hasSlack reports whether a side has a slack node.
func (p *Problem) hasSlack(side int) bool { return len(p.Sides[side].Weights) > p.Points(side) }

// cost returns that from source i to target j.
func (p *Problem) cost(i, j int) float64 {
	fromSlack, toSlack := i == p.Points(0), j == p.Points(1)
	switch {
	case fromSlack && toSlack:
		return 0
	case toSlack:
		return p.Sides[0].Keep
	case fromSlack:
		return p.Sides[1].Keep
	}
	return p.R.Cost(p.Point(0, i), p.Point(1, j))
}

// firstPlan returns a plan between one point on each side, and any slack nodes.
func (p *Problem) firstPlan() []Edge {
	sources, targets := p.Sides[0].Weights, p.Sides[1].Weights
	moved := sources[0]
	if p.hasSlack(1) {
		moved = moved.Sub(targets[1])
	}
	plan := make([]Edge, 0, 3)
	add := func(i, j int, flow twofold.Num) {
		if flow.Hi > 0 {
			plan = append(plan, Edge{I: i, J: j, Flow: flow})
		}
	}
	add(0, 0, moved)
	if p.hasSlack(1) {
		add(0, 1, targets[1])
	}
	if p.hasSlack(0) {
		add(1, 0, sources[1])
	}
	return plan
}

// slackArcs returns the arcs at the slack nodes that gain more than floor.
func (s *solver) slackArcs(floor float64) (arcs []forest.Arc) {
	try := func(i, j int) {
		if a := s.arc(int32(i), s.sources+int32(j)); s.gain(a) > floor {
			arcs = append(arcs, a)
		}
	}
	for i := 0; s.hasSlack(1) && i < s.Points(0); i++ {
		try(i, s.Points(1))
	}
	for j := 0; s.hasSlack(0) && j < s.Points(1); j++ {
		try(s.Points(0), j)
	}
	if s.hasSlack(0) && s.hasSlack(1) && s.SlacksMeet {
		try(s.Points(0), s.Points(1))
	}
	return arcs
}
