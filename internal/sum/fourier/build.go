package fourier

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/massdist/massdist/internal/cut"
	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/sum/cost"
	"github.com/massdist/massdist/internal/sum/fourier/near"
	"github.com/massdist/massdist/internal/sum/fourier/patch"
	"github.com/massdist/massdist/internal/tree"
)

// A caller who asks for NFFT3 gets it at up to insistence times the price of
// pairs, and for small sums at up to forcedPatch nanoseconds: a tenth of a second.
const (
	insistence  = 4
	forcedPatch = 1e8
)

// step is a patch that is still to be made.
type step struct {
	state
	choice
	depth int // how many patches come before it on the same targets
}

// plan fills in the patches and the near field.
func (s *linear) plan(ctx context.Context, ladder *cut.Ladder) error {
	p := &planner{
		ctx: ctx, sources: s.Sources, targets: s.Targets, ladder: ladder,
		maxBytes: s.gridBytes(), form: s.Form, pairFactor: 1,
		choices: map[state]choice{},
		cells:   map[int]patch.Cells{}, needs: map[[2]int]*patch.Needs{},
	}
	if s.Form {
		p.pairFactor = cost.HalvedPairs
	}
	if s.Method == job.NFFT {
		p.pairFactor *= insistence
	}
	all := state{region: newRegion(s.Targets, atomsOf(s.Targets))}
	pairs := float64(s.Sources.N) * float64(s.Targets.N)
	if s.Method == job.Auto && pairs < cost.Planning(s.Kernel, s.Form, s.Targets.Dim) {
		s.price = p.nearCost(all, s.Sources.N)
		s.leaveToNeighbours(ladder, 0, 0)
		return nil
	}
	root := p.best(all)
	if s.Method == job.NFFT && !p.hasPatch(all) {
		sizes := p.neighbours(all)
		forced, _ := p.bestPatch(all, &sizes, max(forcedPatch, insistence*root.cost))
		if forced.patchTo > 0 {
			p.choices[all] = forced
		}
	}
	s.price = p.best(all).cost
	var found outline
	found.follow(p, all, 0)
	slices.SortFunc(found.left, func(a, b leftover) int { return cmp.Compare(a.lo, b.lo) })
	for _, l := range found.left {
		s.leaveToNeighbours(ladder, l.node, l.cut)
	}
	steps := found.steps
	patches := make([]*patch.Patch, len(steps))
	err := par.For(ctx, s.Threads, len(steps), func(_, i int) (err error) {
		patches[i], err = s.build(p, steps[i])
		return err
	})
	for i, st := range steps {
		for len(s.waves) <= st.depth {
			s.waves = append(s.waves, nil)
		}
		if patches[i] != nil {
			s.waves[st.depth] = append(s.waves[st.depth], patches[i])
		}
	}
	s.maxBytes = p.maxBytes
	return err
}

// smallGrids hold a Gaussian as wide as the data in 3-D at the default tolerance.
// Without them such a solve takes over three times as long.
const smallGrids = 6 << 20

// gridBytes returns what the grids may take.
// Small ones need no slack for the collector, and may have the whole budget.
func (s *linear) gridBytes() float64 {
	return max(s.GridBytes(s.Sources.N+s.Targets.N), float64(min(s.MaxMemory, smallGrids)))
}

// hasPatch reports whether the best choice has a patch anywhere.
func (p *planner) hasPatch(at state) bool {
	c := p.best(at)
	if !c.split {
		return c.patchTo > 0
	}
	parts := at.divide()
	return p.hasPatch(state{parts[0], at.cut}) || p.hasPatch(state{parts[1], at.cut})
}

// outline is the planner's best choices, as lists of work.
type outline struct {
	steps []step
	left  []leftover
}

// leftover is a node of the targets whose sum is to be finished pair by pair, from a cut on.
type leftover struct {
	node, lo int32
	cut      int
}

// follow adds the best choices from a state on, before which come so many patches.
func (o *outline) follow(p *planner, at state, depth int) {
	switch c := p.best(at); {
	case p.ladder.Reach(at.cut) == 0:
	case c.patchTo > 0:
		o.steps = append(o.steps, step{at, c, depth})
		o.follow(p, state{at.region, c.patchTo}, depth+1)
	case c.split:
		for _, part := range at.divide() {
			o.follow(p, state{part, at.cut}, depth)
		}
	default:
		for _, node := range at.nodes() {
			o.left = append(o.left, leftover{node, p.targets.Nodes[node].Lo, at.cut})
		}
	}
}

// leaveToNeighbours has what lies above a cut summed pair by pair for a node. Nodes must come in the targets' order.
func (s *linear) leaveToNeighbours(ladder *cut.Ladder, node int32, level int) {
	if level == 0 {
		s.whole.Add(node)
		return
	}
	if s.rests[level] == nil {
		rest := ladder.Rest(level)
		s.rests[level] = near.NewRest(rest.At, rest.Reach, rest.Tol, s.Slope)
	}
	s.near.Add(node, s.rests[level])
}

// build makes the patch of a step, from the sources within its reach.
func (s *linear) build(p *planner, st step) (*patch.Patch, error) {
	reach := p.ladder.Reach(st.cut)
	points := patch.Region{Sources: s.Sources, Targets: s.Targets, TargetNodes: st.nodes()}
	s.Sources.Near(&st.Box, reach, 0, func(id int32) { points.SourceNodes = append(points.SourceNodes, id) })
	ontoItself := s.Sources == s.Targets && st.isAll()
	if !math.IsInf(reach, 1) && !ontoItself {
		points.Keep = func(cell *tree.Box) bool { return cell.Gap2(&st.Box) < reach*reach }
	}
	return patch.New(p.needs[[2]int{st.cut, st.patchTo}], st.design, points)
}
