package newton

import (
	"context"
	"math"
	"slices"

	"github.com/massdist/massdist/sinkhorn/internal/balance"
)

const (
	// reachShare is the share of its rows' depth by which a group may be shifted. The other end of a link may move too.
	reachShare = 0.5
)

// leap is the part of a step that shifts whole groups. Newton's step then starts from where that leads.
type leap struct {
	shifts []float64 // of each cell of y
	change []float64 // that they make in its gradient
}

// findLeap balances the groups of a graph, and changes the graph to what it then is. It returns nil if none has to move.
func (s *Step) findLeap(ctx context.Context, g *graph) (*leap, error) {
	imbalances := s.imbalances()
	groups := s.weighGroups(g, imbalances)
	links := g.links()
	blind := blindGroups(groups, g.flows(links, imbalances))
	bridges, err := s.bridges(ctx, g, blind)
	if err != nil {
		return nil, err
	}
	links, replaced := partition(links, func(link balance.Link) bool { return !blind[link.From] && !blind[link.To] })
	links = append(links, bridges...)
	for at, f := range g.flows(links, imbalances) {
		group := &groups[at]
		group.Measured = f.measuredNeed()
		if blind[at] { // now all its links are known
			group.Reach = math.Inf(1)
		}
	}
	shifts := balance.Shifts(groups, links)
	l := &leap{shifts: make([]float64, s.y.N), change: make([]float64, s.y.N)}
	for j, group := range g.columnGroup {
		l.shifts[j] = shifts[group]
	}
	g.shiftEntries(l, shifts)
	s.addUnlisted(g, l, groups, shifts, bridges, replaced)
	if !slices.ContainsFunc(shifts, func(shift float64) bool { return shift != 0 }) {
		return nil, nil
	}
	return l, nil
}

// weighGroups returns the groups. Their needs are those of the masses alone: what the columns want, less what the rows give.
func (s *Step) weighGroups(g *graph, imbalances []float64) []balance.Group {
	groups := make([]balance.Group, g.groups)
	for j, at := range g.columnGroup {
		group, want := &groups[at], max(s.masses[j]-imbalances[j]/2, 0)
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
		logUnit := math.Log(g.units[i])
		for e := g.Start[i]; e < g.Start[i+1] && g.units[i] > 0; e++ {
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

func (f *flow) measuredNeed() float64 { return f.net - f.imbalance }

func (g *graph) flows(links []balance.Link, imbalances []float64) []flow {
	flows := make([]flow, g.groups)
	for j, group := range g.columnGroup {
		flows[group].imbalance += imbalances[j]
	}
	for _, link := range links {
		mass, from, to := math.Exp(link.Log), &flows[link.From], &flows[link.To]
		from.linked, to.linked = true, true
		from.net -= mass
		to.net += mass
		from.gross += mass
		to.gross += mass
	}
	return flows
}

// shiftEntries changes the shares of the rows whose columns shift differently, and notes what that does to the columns.
func (g *graph) shiftEntries(l *leap, shifts []float64) {
	for i, group := range g.rowGroup {
		own, columns := shifts[group], g.Column[g.Start[i]:g.Start[i+1]]
		if !slices.ContainsFunc(columns, func(j int32) bool { return l.shifts[j] != own }) {
			continue
		}
		shares, logShares := g.Share[g.Start[i]:g.Start[i+1]], g.logShares[g.Start[i]:g.Start[i+1]]
		overflow := 0.0 // by how much all must come down to stay within single precision
		for e, j := range columns {
			overflow = max(overflow, float64(logShares[e])+l.shifts[j]-own+leastLogShare/2)
		}
		var total float64
		for e, j := range columns {
			l.change[j] -= g.units[i] * float64(shares[e])
			if l.shifts[j] != own || overflow > 0 { // the others keep their rounding, which must not pass for a change
				log := float64(logShares[e]) + l.shifts[j] - own - overflow
				shares[e] = float32(math.Exp(max(log, leastLogShare)))
			}
			total += float64(shares[e])
		}
		for e, j := range columns {
			l.change[j] += g.Mass[i] / total * float64(shares[e])
		}
	}
}

// addUnlisted gives the graph and the leap what the entries do not show: a group's softness, and by how much its
// bridges exceed the listed links that they replace. Each group shares that out over its columns by their masses.
func (s *Step) addUnlisted(g *graph, l *leap, groups []balance.Group, shifts []float64, bridges, replaced []balance.Link) {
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
		l.change[j] += share * (gains[at] + group.Softness*shifts[at])
		// The matrix has no place for these links, so they tie each group to the ground. The heaviest stands for
		// that ground. A tie would hold back its own long waves, so it only counts towards what its links can carry.
		if tie := share * max(ties[at], 0); at == heaviest {
			g.Caution[j] -= tie
		} else {
			g.Excess[j] += tie
		}
	}
}

// correction returns what the leap adds to the correction of each cell, which is a step's negative.
// That is its shift, and the plain step for the change in its gradient, which holds only for a nat or two.
func (l *leap) correction(masses []float64) []float64 {
	const longestPlain = 2
	correction := make([]float64, len(masses))
	for j, mass := range masses {
		correction[j] = -l.shifts[j]
		if mass > 0 {
			correction[j] += min(max(l.change[j]/mass, -longestPlain), longestPlain)
		}
	}
	return correction
}
