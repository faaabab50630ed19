package repair

import (
	"cmp"
	"context"
	"math"
	"slices"
)

const (
	// unevenNats is how far an edge's capacity may lie below the guess from its centres before its cells count as torn.
	// Whole cells lose up to about six nats.
	unevenNats = 10
	// turns is how often the search for a bridge goes from one end to the other.
	turns = 4
	// mostBridges are looked for in one round, at the costliest edges.
	mostBridges = 64
)

// singleOut gives cells of their own to the points that costly edges hide, and reports whether there were any.
// Those are the points of a cell whose mass goes different ways, and the two ends of a bridge across a gap.
func (t *Tree) singleOut(ctx context.Context, p *plan, nodes []node, edges []edge, enough, pairs float64) bool {
	var costly []int
	for k := 1; k < len(nodes); k++ {
		if edges[k].nats > enough/float64(len(nodes)) {
			costly = append(costly, k)
		}
	}
	slices.SortFunc(costly, func(a, b int) int { return cmp.Compare(edges[b].nats, edges[a].nats) })
	before := t.Pairs()
	pairsForASearch := float64(turns * (len(t.alone[0]) + len(t.alone[1])))
	searches := int(min(mostBridges, pairs/pairsForASearch))
	for _, k := range costly {
		own, parent := &nodes[k], &nodes[nodes[k].parent]
		weak := isWeak(own.logGuess, &own.cell, &parent.cell)
		switch {
		case weak && searches > 0 && ctx.Err() == nil:
			searches--
			t.singleOutBridges(p, nodes, k)
		case !weak && edges[k].logCapacity < own.logGuess-unevenNats:
			t.singleOutStrays(p, &own.cell, &parent.cell)
			t.singleOutStrays(p, &parent.cell, &own.cell)
		}
	}
	return t.Pairs() > before
}

// singleOutStrays marks the points of a cell that send far less to another than its centre does.
func (t *Tree) singleOutStrays(p *plan, from, to *cell) {
	s := p.sides[from.side]
	logShare := func(i int32) float64 { return p.logEntry(from.side, i, to.centre) - math.Log(s.mass(i)) }
	least := logShare(from.centre) - unevenNats/2
	for _, i := range from.points {
		if logShare(i) < least {
			t.alone[from.side][i] = true
		}
	}
}

// singleOutBridges marks the ends of the largest entries between the nodes below an edge and all others,
// in both directions. Each search is local, from one end of that edge, so it may miss a larger entry elsewhere.
func (t *Tree) singleOutBridges(p *plan, nodes []node, k int) {
	below := p.cutAt(nodes, k)
	own := &nodes[k]
	t.searchBridge(p, below, own.side, own.centre)
	// The other direction starts from a partner of that point, on its own side of the gap.
	if partner, found := p.largestEntry(own.side, own.centre, below[1-own.side], true); found {
		t.searchBridge(p, below, 1-own.side, partner)
	}
}

// searchBridge goes from a point to the other end of its largest entry across the gap, and so on to and fro.
// It marks the two points at which that ends.
func (t *Tree) searchBridge(p *plan, below cut, side int, i int32) {
	for turn := range turns {
		j, found := p.largestEntry(side, i, below[1-side], !below[side][i])
		if !found {
			return
		}
		side = 1 - side
		i = j
		if turn >= turns-2 {
			t.alone[side][i] = true
		}
	}
}

// largestEntry returns the partner of point i of a side in its largest entry, among those that have a mark.
func (p *plan) largestEntry(side int, i int32, marks []bool, mark bool) (partner int32, found bool) {
	largest := math.Inf(-1)
	p.eachEntry(side, i, func(first int, logs []float64) {
		for k, log := range logs {
			if log > largest && marks[first+k] == mark {
				partner = int32(first + k)
				largest = log
			}
		}
	})
	return partner, !math.IsInf(largest, -1)
}
