package newton

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/sum"
	"github.com/massdist/massdist/sinkhorn/internal/balance"
)

const (
	// mostBlind bounds the groups whose links are summed, which takes two rough sums each.
	mostBlind = 8
	// blindRatio is how many times its listed links a group's unlisted ones must carry, for the list to be of no use.
	blindRatio = 2
	// bridgeTol is the tolerance of those sums.
	bridgeTol = 0.01
)

// blindGroups marks the groups whose links the list does not tell, those that are furthest out of balance first.
// Across a gap of a thousand blurs, the entry between two cells' centres can lie a thousand nats below that between
// their nearest points. A sweep shows such a link, since the group's imbalance is then not that of its masses.
func blindGroups(groups []balance.Group, flows []flow) []bool {
	var found []int
	for at, f := range flows {
		unlisted := math.Abs(f.measuredNeed() - groups[at].Need)
		group := &groups[at]
		cutOff := !f.linked && math.Abs(group.Need) > group.Slack+group.Softness*group.Reach
		if cutOff || unlisted > blindRatio*f.gross+group.Doubt {
			found = append(found, at)
		}
	}
	slices.SortStableFunc(found, func(a, b int) int {
		return cmp.Compare(math.Abs(flows[b].imbalance), math.Abs(flows[a].imbalance))
	})
	blind := make([]bool, len(groups))
	for _, at := range found[:min(mostBlind, len(found))] {
		blind[at] = true
	}
	return blind
}

// bridges returns the links to and from the blind groups, from sums over the points themselves.
func (s *Step) bridges(ctx context.Context, g *graph, blind []bool) (links []balance.Link, err error) {
	if g.groups == 1 || !slices.Contains(blind, true) {
		return nil, nil
	}
	if s.toRows == nil {
		s.toRows = s.p.InnerSum(s.p.Y.Tree, s.p.X.Tree, job.Auto)
		s.toColumns = s.toRows.Transpose()
	}
	rows, columns := grouped{groups: s.x.ofPoints(g.rowGroup)}, grouped{groups: s.y.ofPoints(g.columnGroup)}
	rows.logScales, columns.logScales = s.p.LogScales()
	for group := range int32(g.groups) {
		if !blind[group] {
			continue
		}
		in, err := crossings(ctx, s.toRows, columns, rows, group, func(other int32) bool { return other != group })
		if err != nil {
			return nil, err
		}
		// What goes to other blind groups is counted among what they take in.
		out, err := crossings(ctx, s.toColumns, rows, columns, group, func(other int32) bool { return !blind[other] })
		if err != nil {
			return nil, err
		}
		for other := range int32(g.groups) {
			if int(other) < len(in) && !in[other].Empty() {
				links = append(links, balance.Link{From: other, To: group, Log: in[other].Log()})
			}
			if int(other) < len(out) && !out[other].Empty() {
				links = append(links, balance.Link{From: group, To: other, Log: out[other].Log()})
			}
		}
	}
	return links, nil
}

// grouped is the points of one side. An entry is the exponential of the log-scales at its ends, less λ times its cost.
type grouped struct {
	groups    []int32
	logScales []float64
}

// crossings returns the mass between one group's sources and the targets of each group that is wanted.
func crossings(ctx context.Context, op *sum.Operator, sources, targets grouped, group int32, wanted func(int32) bool) ([]balance.Sum, error) {
	var rows sum.Rows
	for i, other := range targets.groups {
		if wanted(other) {
			rows = rows.Add(int32(i), int32(i+1))
		}
	}
	if len(rows) == 0 {
		return nil, nil
	}
	weights, sums := slices.Clone(sources.logScales), memory.Floats(len(targets.groups))
	for j, own := range sources.groups {
		if own != group {
			weights[j] = math.Inf(-1)
		}
	}
	if err := op.LogSumRows(ctx, sum.Results{Sums: sums}, weights, bridgeTol, rows); err != nil {
		return nil, err
	}
	masses := make([]balance.Sum, slices.Max(targets.groups)+1)
	for i, other := range targets.groups {
		if wanted(other) {
			masses[other].AddLog(targets.logScales[i] + sums[i])
		}
	}
	return masses, nil
}
