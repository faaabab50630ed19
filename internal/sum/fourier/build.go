package fourier

import (
	"context"
	"math"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/mixture"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/sum/cost"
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
func (s *linear) plan(ctx context.Context, ladder *mixture.Ladder) error {
	p := &planner{
		ctx: ctx, sources: s.Sources, targets: s.Targets, ladder: ladder, kernel: s.Kernel, diameter: s.Diameter,
		maxBytes: s.gridBytes(), form: s.Form, pairFactor: 1,
		choices: map[state]choice{}, densities: map[int32]float64{},
		resolutions: map[int]patch.Resolution{}, needs: map[[2]int]*patch.Needs{},
	}
	if s.Form {
		p.pairFactor = cost.HalvedPairs
	}
	if s.Method == job.NFFT {
		p.pairFactor *= insistence
	}
	pairs := float64(s.Sources.N) * float64(s.Targets.N)
	if s.Method == job.Auto && pairs < cost.Planning(s.Kernel.Smooth, s.Form, s.Targets.Dim) {
		sizes := p.neighbours(state{})
		s.price = p.nearCost(&sizes, 0)
		s.near.add(ladder, s.Targets, 0, 0)
		return nil
	}
	root := p.best(state{})
	if s.Method == job.NFFT && !p.hasPatch(state{}) {
		sizes := p.neighbours(state{})
		forced, _ := p.bestPatch(state{}, &sizes, max(forcedPatch, insistence*root.cost))
		if forced.patchTo > 0 {
			p.choices[state{}] = forced
		}
	}
	s.price = p.best(state{}).cost
	steps := s.follow(p, state{}, 0, nil)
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
	left := p.targets.Nodes[at.node].Left
	return p.hasPatch(state{left, at.cut}) || p.hasPatch(state{left + 1, at.cut})
}

// follow walks the best choices, adds the near field, and lists the patches.
func (s *linear) follow(p *planner, at state, depth int, steps []step) []step {
	switch c := p.best(at); {
	case p.ladder.Reach(at.cut) == 0:
	case c.patchTo > 0:
		return s.follow(p, state{at.node, c.patchTo}, depth+1, append(steps, step{at, c, depth}))
	case c.split:
		left := s.Targets.Nodes[at.node].Left
		steps = s.follow(p, state{left, at.cut}, depth, steps)
		return s.follow(p, state{left + 1, at.cut}, depth, steps)
	default:
		s.near.add(p.ladder, s.Targets, at.node, at.cut)
	}
	return steps
}

func (s *linear) build(p *planner, st step) (*patch.Patch, error) {
	band := p.ladder.Band(st.cut, st.patchTo)
	box := &s.Targets.Nodes[st.node].Box
	reach := p.ladder.Reach(st.cut)
	region := patch.Region{Sources: s.Sources, Targets: s.Targets, TargetNode: st.node}
	s.Sources.Near(box, reach, 0, func(id int32) { region.SourceNodes = append(region.SourceNodes, id) })
	ontoItself := s.Sources == s.Targets && st.node == 0
	if !math.IsInf(reach, 1) && !ontoItself {
		region.Keep = func(cell *tree.Box) bool { return cell.Gap2(box) < reach*reach }
	}
	return patch.New(&band, p.needs[[2]int{st.cut, st.patchTo}], st.design, region)
}
