// Package balance shifts the potentials of whole groups of points against each
// other, until the links between the groups carry what each has to give or take.
//
// In a tail, or across a gap, a sharp plan falls into groups that hang together
// by links of any weakness. A link grows as the exponential of the shift between
// its ends, so Newton's method, which takes that for a line, either jumps far past
// the shift that is needed or must creep towards it. But the best shift of one
// group, with all others held, solves an equation in one unknown. So this package
// settles the groups one by one, then pairs and larger unions of them along their
// strongest links, and then starts over: a multigrid without any linearisation.
package balance

import (
	"math"

	"github.com/massdist/massdist/internal/sets"
)

// Group is some rows and columns of a plan. A shift raises the columns' potentials, and lowers the rows'.
type Group struct {
	Mass float64
	// Need is the mass that its links must bring in, less what they take out, if it is not shifted.
	Need float64
	// Measured is what the known links must come to, going by a measurement that is good to Doubt.
	// Where that differs from Need by more, some links are not known, and it is the better guide.
	Measured, Doubt float64
	// Slack is by how much the need may be missed. A group is shifted no further than it must be.
	Slack float64
	// Softness is by how much the need falls for each nat of shift. It is 0 under exact marginals.
	Softness float64
	// Reach is the longest shift for which all links that matter are known.
	Reach float64
}

func (g *Group) need() float64 {
	if math.Abs(g.Measured-g.Need) > g.Doubt {
		return g.Measured
	}
	return g.Need
}

// Link is the mass exp(Log + shift of To − shift of From), from one group's rows to another's columns.
type Link struct {
	From, To int32
	Log      float64
}

// mostCycles bounds the work. Log-normal and Cauchy tails take three to six.
const mostCycles = 12

// Heaviest returns the group of the largest mass.
func Heaviest(groups []Group) (heaviest int32) {
	for g := range groups {
		if groups[g].Mass > groups[heaviest].Mass {
			heaviest = int32(g)
		}
	}
	return heaviest
}

// Shifts returns a shift for each group.
func Shifts(groups []Group, links []Link) []float64 {
	shifts := make([]float64, len(groups))
	finest := newLevel(groups, links)
	for range mostCycles {
		if finest.cycle(shifts) == 0 {
			break
		}
	}
	return shifts
}

// level is groups, or unions of them, with the links at each.
type level struct {
	groups   []Group
	links    []Link
	starts   []int32 // of each group's run in at
	at       []int32 // the links, once for each end
	heaviest int32
}

func newLevel(groups []Group, links []Link) *level {
	l := &level{groups: groups, links: links, heaviest: Heaviest(groups)}
	// A counting sort of the links by their ends. Each start moves down one place as its run is filled.
	l.starts = make([]int32, len(groups)+2)
	l.at = make([]int32, 2*len(links))
	for _, link := range links {
		l.starts[link.From+2]++
		l.starts[link.To+2]++
	}
	for g := range groups {
		l.starts[g+2] += l.starts[g+1]
	}
	for k, link := range links {
		for _, end := range [2]int32{link.From, link.To} {
			l.at[l.starts[end+1]] = int32(k)
			l.starts[end+1]++
		}
	}
	return l
}

func (l *level) linksAt(g int32) []int32 { return l.at[l.starts[g]:l.starts[g+1]] }

// log returns that of a link's mass under some shifts.
func (l *level) log(link *Link, shifts []float64) float64 {
	return link.Log + shifts[link.To] - shifts[link.From]
}

// cycle improves the shifts on this level and all coarser ones, and returns the largest change.
func (l *level) cycle(shifts []float64) (largest float64) {
	settle := func(g int32) {
		step := l.bestStep(g, shifts)
		shifts[g] += step
		largest = max(largest, math.Abs(step))
	}
	for g := range int32(len(l.groups)) {
		if g != l.heaviest {
			settle(g)
		}
	}
	// Without softness the heaviest needs just what the others leave, and gives the shifts their zero.
	if l.groups[l.heaviest].Softness > 0 {
		settle(l.heaviest)
	}
	if len(l.links) == 0 {
		return largest
	}
	coarse, unionOf := l.coarsen(shifts)
	further := make([]float64, len(coarse.groups))
	largest = max(largest, coarse.cycle(further))
	for g, union := range unionOf {
		shifts[g] += further[union]
	}
	return largest
}

// bestStep returns the change in a group's shift that gives it what it needs.
func (l *level) bestStep(g int32, shifts []float64) float64 {
	var in, out Sum
	for _, k := range l.linksAt(g) {
		link := &l.links[k]
		if link.To == g {
			in.AddLog(l.log(link, shifts))
		} else {
			out.AddLog(l.log(link, shifts))
		}
	}
	group := &l.groups[g]
	e := equation{
		logIn:    in.Log(),
		logOut:   out.Log(),
		need:     group.need() - group.Softness*shifts[g],
		softness: group.Softness,
	}
	lo := min(-group.Reach-shifts[g], 0)
	hi := max(group.Reach-shifts[g], 0)
	return e.root(group.Slack, lo, hi)
}

// coarsen joins each group with the one to which it has its strongest link.
// The shifts so far become part of the unions.
func (l *level) coarsen(shifts []float64) (coarse *level, unionOf []int32) {
	joined := sets.New(len(l.groups))
	for g := range int32(len(l.groups)) {
		var strongest *Link
		for _, k := range l.linksAt(g) {
			link := &l.links[k]
			if strongest == nil || l.log(link, shifts) > l.log(strongest, shifts) {
				strongest = link
			}
		}
		if strongest != nil && g != l.heaviest {
			joined.Join(strongest.From, strongest.To)
		}
	}
	unionOf, count := joined.Number()
	unions := make([]Group, count)
	for g, group := range l.groups {
		u := &unions[unionOf[g]]
		u.Mass += group.Mass
		u.Need += group.Need - group.Softness*shifts[g]
		u.Measured += group.Measured - group.Softness*shifts[g]
		u.Doubt += group.Doubt
		u.Slack += group.Slack
		u.Softness += group.Softness
		u.Reach = max(u.Reach, group.Reach-math.Abs(shifts[g]))
	}
	var links []Link
	for k := range l.links {
		link := &l.links[k]
		from, to := unionOf[link.From], unionOf[link.To]
		if from != to {
			links = append(links, Link{from, to, l.log(link, shifts)})
		}
	}
	return newLevel(unions, links), unionOf
}
