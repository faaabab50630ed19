package newton

import (
	"context"
	"math"
	"slices"

	"github.com/massdist/massdist/sinkhorn/internal/balance"
)

// reachShare is the share of its rows' depth by which a group may be shifted. The other end of a link may move too.
const reachShare = 0.5

// groupShift is the part of a step that shifts the potentials of whole groups.
// Newton's step then starts from where that leads.
type groupShift struct {
	shifts []float64 // of each cell of y
	change []float64 // that they make in its gradient
}

// findShift balances the groups of a graph, and changes the graph to what it is after their shifts.
// It returns nil if none has to move.
func (s *Step) findShift(ctx context.Context, g *graph) (*groupShift, error) {
	imbalances := s.imbalances()
	groups := s.weighGroups(g, imbalances)
	links := g.links()
	unlisted := unlistedGroups(groups, g.flows(links, imbalances))
	bridges, err := s.bridges(ctx, g, unlisted)
	if err != nil {
		return nil, err
	}
	links, replaced := partition(links, func(link balance.Link) bool {
		return !unlisted[link.From] && !unlisted[link.To]
	})
	links = append(links, bridges...)
	for at, f := range g.flows(links, imbalances) {
		group := &groups[at]
		group.Measured = f.measuredNeed()
		if unlisted[at] { // now all its links are known
			group.Reach = math.Inf(1)
		}
	}
	shifts := balance.Shifts(groups, links)
	shift := &groupShift{shifts: make([]float64, s.y.N), change: make([]float64, s.y.N)}
	for j, group := range g.columnGroup {
		shift.shifts[j] = shifts[group]
	}
	g.shiftEntries(shift, shifts)
	s.addUnlisted(g, shift, groups, shifts, bridges, replaced)
	if !slices.ContainsFunc(shifts, func(shift float64) bool { return shift != 0 }) {
		return nil, nil
	}
	return shift, nil
}

// weighGroups returns the groups. Their needs are those of the masses alone:
// what their columns want, less what their rows give.
func (s *Step) weighGroups(g *graph, imbalances []float64) []balance.Group {
	groups := make([]balance.Group, g.groups)
	for j, at := range g.columnGroup {
		group := &groups[at]
		want := max(s.masses[j]-imbalances[j]/2, 0)
		group.Mass += s.masses[j]
		group.Slack += s.slack * s.masses[j]
		group.Doubt += (s.p.SumTol + 8*s.p.Rounding) * s.masses[j]
		group.Need += want
		group.Softness += want / s.p.RhoY()
	}
	for i, at := range g.rowGroup {
		group := &groups[at]
		group.Need -= g.Mass[i]
		group.Softness += g.Mass[i] / (1 + s.p.RhoX())
		group.Reach = max(group.Reach, reachShare*g.depths[i])
	}
	return groups
}

// links returns the listed entries between different groups.
func (g *graph) links() (links []balance.Link) {
	for i, from := range g.rowGroup {
		if !(g.units[i] > 0) {
			continue
		}
		logUnit := math.Log(g.units[i])
		for e := g.Start[i]; e < g.Start[i+1]; e++ {
			if to := g.columnGroup[g.Column[e]]; to != from {
				links = append(links, balance.Link{From: from, To: to, Log: logUnit + float64(g.logShares[e])})
			}
		}
	}
	return links
}

// partition returns the links that pass a test, in their old place, and the others.
func partition(links []balance.Link, test func(balance.Link) bool) (passed, others []balance.Link) {
	passed = links[:0]
	for _, link := range links {
		if test(link) {
			passed = append(passed, link)
		} else {
			others = append(others, link)
		}
	}
	return passed, others
}

// flow is what some links and the last sweep say of a group.
type flow struct {
	linked     bool
	net, gross float64 // what the links bring in less what they take out, and both together
	imbalance  float64 // the marginal of its columns, less the wanted one
}

// measuredNeed returns what the links must bring in, net, for the last sweep's imbalance to vanish.
func (f *flow) measuredNeed() float64 { return f.net - f.imbalance }

// flows returns the flow of each group, from some links and the imbalances of the columns.
func (g *graph) flows(links []balance.Link, imbalances []float64) []flow {
	flows := make([]flow, g.groups)
	for j, group := range g.columnGroup {
		flows[group].imbalance += imbalances[j]
	}
	for _, link := range links {
		mass := math.Exp(link.Log)
		from, to := &flows[link.From], &flows[link.To]
		from.linked, to.linked = true, true
		from.net -= mass
		to.net += mass
		from.gross += mass
		to.gross += mass
	}
	return flows
}

// shiftEntries changes the shares of the rows whose columns shift differently, and notes what that does to the columns.
func (g *graph) shiftEntries(shift *groupShift, shifts []float64) {
	for i, group := range g.rowGroup {
		own := shifts[group]
		lo, hi := g.Start[i], g.Start[i+1]
		columns := g.Column[lo:hi]
		if !slices.ContainsFunc(columns, func(j int32) bool { return shift.shifts[j] != own }) {
			continue
		}
		shares, logShares := g.Share[lo:hi], g.logShares[lo:hi]
		overflow := 0.0 // by how much all must come down to stay within single precision
		for e, j := range columns {
			overflow = max(overflow, float64(logShares[e])+shift.shifts[j]-own+leastLogShare/2)
		}
		var total float64
		for e, j := range columns {
			shift.change[j] -= g.units[i] * float64(shares[e])
			// An entry that does not change keeps its rounding, which must not pass for a change.
			if shift.shifts[j] != own || overflow > 0 {
				log := float64(logShares[e]) + shift.shifts[j] - own - overflow
				shares[e] = float32(math.Exp(max(log, leastLogShare)))
			}
			total += float64(shares[e])
		}
		for e, j := range columns {
			shift.change[j] += g.Mass[i] / total * float64(shares[e])
		}
	}
}

// addUnlisted gives the graph and the shift what the entries do not show: a group's softness, and by how much its
// bridges exceed the listed links that they replace. Each group shares that out over its columns by their masses.
func (s *Step) addUnlisted(
	g *graph, shift *groupShift, groups []balance.Group, shifts []float64, bridges, replaced []balance.Link,
) {
	gains, ties := make([]float64, len(groups)), make([]float64, len(groups))
	add := func(links []balance.Link, sign float64) {
		for _, link := range links {
			after := sign * math.Exp(min(link.Log+shifts[link.To]-shifts[link.From], 0))
			gain := after - sign*math.Exp(link.Log)
			gains[link.To] += gain
			gains[link.From] -= gain
			ties[link.To] += after
			ties[link.From] += after
		}
	}
	add(bridges, 1)
	add(replaced, -1)
	heaviest := balance.Heaviest(groups)
	for j, at := range g.columnGroup {
		group := &groups[at]
		if group.Mass == 0 {
			continue
		}
		share := s.masses[j] / group.Mass
		shift.change[j] += share * (gains[at] + group.Softness*shifts[at])
		// The matrix has no place for these links, so they tie each group to the ground. The heaviest stands for
		// that ground. A tie would hold back its own long waves, so it only counts towards what its links can carry.
		tie := share * max(ties[at], 0)
		if at == heaviest {
			g.Ridge[j] -= tie
		} else {
			g.Excess[j] += tie
		}
	}
}

// correction returns what the group shift adds to the correction of each cell, which is a step's negative.
// That is its shift, and the plain step for the change in its gradient, which holds only for a nat or two.
func (shift *groupShift) correction(masses []float64) []float64 {
	const longestPlain = 2
	correction := make([]float64, len(masses))
	for j, mass := range masses {
		correction[j] = -shift.shifts[j]
		if mass > 0 {
			correction[j] += min(max(shift.change[j]/mass, -longestPlain), longestPlain)
		}
	}
	return correction
}
