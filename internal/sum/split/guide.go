package split

import (
	"context"
	"math"
	"slices"

	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/sum/method"
	"github.com/massdist/massdist/internal/tree"
)

const (
	// guideTol is good enough for slopes to a tenth of a nat across a group.
	guideTol = 0.1
	// settled is by how many nats the groups' masses may move against each other before the rows are estimated again.
	settled = 1
	// mostRounds bounds the rounds of one estimate. From no slopes at all, three bring it within a nat.
	mostRounds = 3
	// batch is how many groups make one task.
	batch = 32
	// leastMargin is how many nats below its estimate a row is always allowed to lie. With less, rows fail on scans.
	leastMargin = 1.5
)

// guide estimates the rows, and where each source's mass goes, from one point
// for each anchor. A poor estimate costs time and never accuracy.
type guide struct {
	sources, targets *centres
	shift            float64   // of all rows since the last rough sum
	margins          []float64 // how many nats below its estimate each leaf of the targets must be taken to lie
	nearMisses       []bool    // whether each leaf's last loss was at most a little too large
}

// centres is a cloud of one point for each anchor of one side's groups, with the rough sum from the other side.
type centres struct {
	*tree.Tree
	groups  *groups
	sum     method.Method
	call    method.Call
	tops    []float64 // of the anchors, as the last rough sum from them saw them
	weights []float64 // the same in sorted order
}

func (s *sum) newGuide(ctx context.Context) (*guide, error) {
	dim := s.Targets.Dim
	var sides [2]*centres
	var coords [2][]float64
	for k, g := range []*groups{s.sources, s.targets} {
		for _, id := range g.anchors {
			coords[k] = append(coords[k], g.all[id].Centre[:dim]...)
		}
		sides[k] = &centres{groups: g, tops: slices.Repeat([]float64{math.NaN()}, len(g.anchors))}
	}
	var err error
	if sides[0].Tree, sides[1].Tree, err = tree.Pair(ctx, s.Threads, dim, coords[0], coords[1]); err != nil {
		return nil, err
	}
	for k, c := range sides {
		c.sum = s.rough(&method.Spec{
			Sources: sides[1-k].Tree, Targets: c.Tree, Lambda: s.Lambda, R: 2, Options: s.Options,
		})
		c.weights = make([]float64, c.N)
		c.call = method.Call{Tol: guideTol, Rows: method.All(c.Tree), Results: method.Results{
			Sums: make([]float64, c.N), Cost: make([]float64, c.N), Gradient: make([]float64, dim*c.N),
		}}
	}
	firstMargin := leastMargin + float64(dim) - 1
	return &guide{
		sources:    sides[0],
		targets:    sides[1],
		margins:    slices.Repeat([]float64{firstMargin}, len(s.targets.leaves)),
		nearMisses: make([]bool, len(s.targets.leaves)),
	}, nil
}

// refineGuide estimates again with each leaf as its own anchor, unless that is so already. Shared anchors fail beside
// far outliers: one that takes a little mass gives a whole anchor a steep slope, and its neighbours a far too large sum.
func (s *sum) refineGuide(ctx context.Context, weights []float64) (err error) {
	if len(s.sources.anchors) == len(s.sources.leaves) && len(s.targets.anchors) == len(s.targets.leaves) {
		return nil
	}
	for _, g := range []*groups{s.sources, s.targets} {
		g.setAnchors(g.leaves)
		for k := range g.all {
			g.all[k].Slope = [3]float64{}
		}
	}
	if s.guide, err = s.newGuide(ctx); err != nil {
		return err
	}
	return s.estimate(ctx, weights)
}

// estimate gives each group of sources a slope, and as its top the log of its mass with that slope taken out.
// It brings the estimates of the rows up to date with the weights.
func (s *sum) estimate(ctx context.Context, weights []float64) error {
	g := s.guide
	// The slopes of the sources come from the rows, and the rows from the sources' masses under their slopes.
	for round := 0; ; round++ {
		s.weigh(weights)
		s.sources.boundParents(logAdd)
		if shift, spread := g.sources.moved(); spread < settled {
			g.shift = shift
			break
		}
		for k, id := range s.sources.anchors {
			g.sources.tops[k] = s.sources.all[id].Top
		}
		if err := g.targets.sumAndSlope(ctx, g.sources, s.Lambda); err != nil {
			return err
		}
		g.shift = 0
		if round == mostRounds {
			break
		}
		for k, at := range g.targets.Index {
			g.targets.tops[k] = -g.targets.call.Sums[at]
		}
		if err := g.sources.sumAndSlope(ctx, g.targets, s.Lambda); err != nil {
			return err
		}
	}
	return nil
}

// moved returns how far the anchors' tops lie above those that the last rough sum saw: the middle and the width of
// that range. Before the first rough sum, both are NaN.
func (c *centres) moved() (shift, spread float64) {
	lowest, highest := math.Inf(1), math.Inf(-1)
	for k, id := range c.groups.anchors {
		top := c.groups.all[id].Top
		stillEmpty := top == math.Inf(-1) && c.tops[k] == math.Inf(-1)
		if !stillEmpty {
			rise := top - c.tops[k]
			lowest, highest = min(lowest, rise), max(highest, rise)
		}
	}
	return (lowest + highest) / 2, highest - lowest
}

// layPlanes gives each group of some rows a plane that estimates minus their log-sums, and leaves the others out.
func (s *sum) layPlanes(rows method.Rows) {
	g := s.guide
	for k, id := range s.targets.leaves {
		group := &s.targets.all[id]
		anchor := s.targets.anchorOf[k]
		group.Top = g.margins[k] - g.shift - g.targets.call.Sums[g.targets.Index[anchor]]
		for a, centre := range s.targets.all[s.targets.anchors[anchor]].Centre {
			group.Top += group.Slope[a] * (group.Centre[a] - centre)
		}
		if rows.Count(group.Lo, group.Hi) == 0 {
			group.Top = math.Inf(-1)
		}
	}
	s.targets.boundParents(math.Max)
}

// sumAndSlope sums the other side's tops at the centres, and gives each leaf the slope
// under which its Gaussians peak where its mass goes.
func (c *centres) sumAndSlope(ctx context.Context, other *centres, lambda float64) error {
	other.GatherLogs(1, other.weights, other.tops)
	c.call.Weights = other.weights
	c.call.Serial++
	// A row that is left keeps its last estimate.
	if _, err := c.sum.Apply(ctx, &c.call); err != nil {
		return err
	}
	for k, id := range c.groups.leaves {
		for a := range c.Dim {
			c.groups.all[id].Slope[a] = lambda * c.call.Gradient[a*c.N+int(c.Index[c.groups.anchorOf[k]])]
		}
	}
	return nil
}

// weigh sets the tops of the sources' leaves.
func (s *sum) weigh(weights []float64) {
	leaves := s.sources.leaves
	par.Each(s.Threads, par.Count(len(leaves), batch), func(_, task int) {
		for _, id := range leaves[task*batch : min(len(leaves), (task+1)*batch)] {
			simd.Weigh(&s.Sources.Points, weights, &s.sources.all[id])
		}
	})
}
