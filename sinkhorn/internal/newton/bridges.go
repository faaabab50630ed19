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
	// mostUnlisted bounds the groups whose links are summed, which takes two rough sums each.
	mostUnlisted = 8
	// unlistedRatio is how many times its listed links a group's unlisted ones must carry,
	// for the list to be of no use.
	unlistedRatio = 2
	// bridgeTol is the tolerance of those sums.
	bridgeTol = 0.01
)

// unlistedGroups marks the groups whose links are missing from the list, the furthest out of balance first.
// Across a gap of a thousand blurs, the entry between two cells' centres can lie a thousand nats below that between
// their nearest points. A sweep shows such a link, since the group's imbalance is then not that of its masses.
func unlistedGroups(groups []balance.Group, flows []flow) []bool {
	var found []int
	for at, f := range flows {
		group := &groups[at]
		missing := math.Abs(f.measuredNeed() - group.Need)
		cutOff := !f.linked && math.Abs(group.Need) > group.Slack+group.Softness*group.Reach
		if cutOff || missing > unlistedRatio*f.gross+group.Doubt {
			found = append(found, at)
		}
	}
	slices.SortStableFunc(found, func(a, b int) int {
		return cmp.Compare(math.Abs(flows[b].imbalance), math.Abs(flows[a].imbalance))
	})
	unlisted := make([]bool, len(groups))
	for _, at := range found[:min(mostUnlisted, len(found))] {
		unlisted[at] = true
	}
	return unlisted
}

// bridges returns the links to and from the marked groups, from sums over the points themselves.
func (s *Step) bridges(ctx context.Context, g *graph, unlisted []bool) (links []balance.Link, err error) {
	if g.groups == 1 || !slices.Contains(unlisted, true) {
		return nil, nil
	}
	if s.toRows == nil {
		s.toRows = s.p.InnerSum(s.p.Y.Tree, s.p.X.Tree, job.Auto)
		s.toColumns = s.toRows.Transpose()
	}
	rows := grouped{groups: s.x.ofPoints(g.rowGroup)}
	columns := grouped{groups: s.y.ofPoints(g.columnGroup)}
	rows.logScales, columns.logScales = s.p.LogScales()
	for group := range int32(g.groups) {
		if !unlisted[group] {
			continue
		}
		in, err := crossings(ctx, s.toRows, columns, rows, group, func(other int32) bool { return other != group })
		if err != nil {
			return nil, err
		}
		// What goes to other marked groups is counted among what they take in.
		isListed := func(other int32) bool { return !unlisted[other] }
		out, err := crossings(ctx, s.toColumns, rows, columns, group, isListed)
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
func crossings(
	ctx context.Context, op *sum.Operator, sources, targets grouped, group int32, wanted func(int32) bool,
) ([]balance.Sum, error) {
	var rows sum.Rows
	for i, other := range targets.groups {
		if wanted(other) {
			rows = rows.Add(int32(i), int32(i+1))
		}
	}
	if len(rows) == 0 {
		return nil, nil
	}
	sums := memory.Floats(len(targets.groups))
	weights := slices.Clone(sources.logScales)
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
