package repair

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/sum"
	"github.com/massdist/massdist/internal/twofold"
	"github.com/massdist/massdist/sinkhorn/internal/dual"
)

const (
	// mostCuts bounds the edges whose flows are measured in one round, at two sums each.
	mostCuts = 12
	// cutTol is the tolerance of those sums.
	cutTol = 1e-9
	// sureShare is the share of an entry up to which the doubt about its flow costs next to nothing.
	sureShare = 0.01
)

// cut marks the points, on each side, that lie below an edge of the tree.
type cut [2][]bool

// cutAt returns the cut at the edge above node k.
func (p *plan) cutAt(nodes []node, k int) cut {
	below := cut{make([]bool, len(p.sides[0].wanted)), make([]bool, len(p.sides[1].wanted))}
	inSubtree := make([]bool, len(nodes))
	for at := k; at < len(nodes); at++ {
		n := &nodes[at]
		inSubtree[at] = at == k || inSubtree[n.parent]
		for _, i := range n.points {
			below[n.side][i] = inSubtree[at]
		}
	}
	return below
}

// measureBridges takes the doubt out of the flows on the weakest entries of the tree.
//
// Each point's marginal is in doubt by the sums' tolerance, and so is a cluster's. But what must yet
// cross a gap is also the cluster's wanted masses, which are exact, less what crosses now, which is little.
func (p *plan) measureBridges(ctx context.Context, problem *dual.Problem, nodes []node, edges []edge) error {
	var doubtful []int
	for k := 1; k < len(nodes); k++ {
		if isEntry(nodes, k) && edges[k].doubt > sureShare*math.Exp(edges[k].logCapacity) {
			doubtful = append(doubtful, k)
		}
	}
	if len(doubtful) == 0 {
		return nil
	}
	slices.SortFunc(doubtful, func(a, b int) int { return cmp.Compare(edges[a].logCapacity, edges[b].logCapacity) })
	toRows := problem.InnerSum(problem.Y.Tree, problem.X.Tree, job.Auto)
	defer toRows.Close()
	for _, k := range doubtful[:min(mostCuts, len(doubtful))] {
		below := p.cutAt(nodes, k)
		out, errOut := p.crossing(ctx, toRows, below, true)
		in, errIn := p.crossing(ctx, toRows, below, false)
		if err := cmp.Or(errOut, errIn); err != nil {
			return err
		}
		if doubt := out.doubt + in.doubt; doubt < edges[k].doubt {
			surplus := p.wantedSurplus(below).Plus(in.mass - out.mass)
			edges[k].flow = signed(nodes[k].side, surplus).Hi
			edges[k].doubt = doubt
		}
	}
	return nil
}

// wantedSurplus returns what the rows below a cut want, less what its columns do. If those
// are the heavier part it goes by the others, so that the rounding of the two masses stays there.
func (p *plan) wantedSurplus(below cut) twofold.Num {
	var surplus, others twofold.Num
	var mass float64
	for side, s := range p.sides {
		for i, wanted := range s.wanted {
			if below[side][i] {
				surplus = surplus.Add(signed(side, wanted))
				mass += wanted.Hi
			} else {
				others = others.Add(signed(side, wanted))
			}
		}
	}
	if mass > 1 { // of the 2 on both sides
		return others.Neg()
	}
	return surplus
}

// crossing is some mass that goes across a cut, and how far that may be off.
type crossing struct{ mass, doubt float64 }

// crossing returns the plan's mass from the rows on one side of a cut to the columns on the other.
func (p *plan) crossing(ctx context.Context, toRows *sum.Operator, below cut, fromBelow bool) (c crossing, err error) {
	x, y := p.sides[0], p.sides[1]
	var rows sum.Rows
	for i, isBelow := range below[0] {
		if isBelow == fromBelow {
			rows = rows.Add(int32(i), int32(i+1))
		}
	}
	if len(rows) == 0 {
		return c, nil
	}
	sums := memory.Floats(len(x.logScale))
	weights := slices.Clone(y.logScale)
	for j, isBelow := range below[1] {
		if isBelow == fromBelow {
			weights[j] = math.Inf(-1)
		}
	}
	if err := toRows.LogSumRows(ctx, sum.Results{Sums: sums}, weights, cutTol, rows); err != nil {
		return c, err
	}
	// The sum's exponents round otherwise than those of an entry that is taken on its own.
	size := p.lambda * p.r.Raise(toRows.Diameter)
	for i, isBelow := range below[0] {
		if isBelow != fromBelow {
			continue
		}
		if mass := math.Exp(x.logScale[i] + sums[i]); mass > 0 {
			c.mass += mass
			c.doubt += mass * (cutTol + rounding(2*(size+math.Abs(x.logScale[i]))))
		}
	}
	// A recount leaves the least entries out, and this sum does not.
	c.doubt += math.Exp(leastLog) * float64(len(x.logScale)) * float64(len(y.logScale))
	return c, nil
}
