package split

import (
	"context"
	"math"

	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/sum/method"
	"github.com/massdist/massdist/internal/tree"
)

const (
	// guideTol is good enough for slopes to a tenth of a nat across a group.
	guideTol = 0.1
	// batch is how many groups make one task.
	batch = 32
)

// guide estimates the rows, and where each source's mass goes, from one point
// for each group. A poor estimate costs time and never accuracy.
type guide struct {
	sources, targets *centres
	aimed            bool      // whether the sources' groups have slopes from an earlier call
	lower            []float64 // how far below its estimate each leaf of the targets must be taken to lie
}

// centres is one side's leaves as a cloud, with the rough sum onto it.
type centres struct {
	*tree.Tree
	groups  *groups
	sum     method.Method
	call    method.Call
	tops    []float64 // of the leaves
	weights []float64 // the same in sorted order
}

func (s *sum) newGuide(ctx context.Context) (*guide, error) {
	dim := s.Targets.Dim
	var sides [2]*centres
	var coords [2][]float64
	for k, g := range []*groups{s.sources, s.targets} {
		for _, id := range g.leaves {
			coords[k] = append(coords[k], g.all[id].Centre[:dim]...)
		}
		sides[k] = &centres{groups: g, tops: make([]float64, len(g.leaves))}
	}
	var err error
	if sides[0].Tree, sides[1].Tree, err = tree.Pair(ctx, s.Threads, dim, coords[0], coords[1]); err != nil {
		return nil, err
	}
	for k, c := range sides {
		c.sum = s.rough(&method.Spec{Sources: sides[1-k].Tree, Targets: c.Tree, Lambda: s.Lambda, R: 2, Options: s.Options})
		c.weights = make([]float64, c.N)
		c.call = method.Call{Tol: guideTol, Rows: method.All(c.Tree), Results: method.Results{
			Sums: make([]float64, c.N), Cost: make([]float64, c.N), Gradient: make([]float64, dim*c.N),
		}}
	}
	return &guide{sources: sides[0], targets: sides[1], lower: make([]float64, len(s.targets.leaves))}, nil
}

// layPlanes gives each group of sources a slope, and as its top the log of its
// mass with that slope taken out. Each group of the rows gets a plane that estimates minus their log-sums.
func (s *sum) layPlanes(ctx context.Context, weights []float64, rows method.Rows) error {
	g := s.guide
	// The slopes of the sources come from the rows, and the rows from the sources' masses under their slopes.
	rounds := 1
	if !g.aimed {
		rounds, g.aimed = 2, true
	}
	for range rounds {
		s.weigh(weights)
		if err := g.targets.aim(ctx, g.sources, s.Lambda); err != nil {
			return err
		}
		for k, id := range s.targets.leaves {
			group := &s.targets.all[id]
			if group.Top = g.lower[k] - g.targets.call.Sums[g.targets.Index[k]]; rows.Count(group.Lo, group.Hi) == 0 {
				group.Top = math.Inf(-1)
			}
		}
		if err := g.sources.aim(ctx, g.targets, s.Lambda); err != nil {
			return err
		}
	}
	s.weigh(weights)
	par.Do(s.Threads, func() { s.sources.raise(logAdd) }, func() { s.targets.raise(math.Max) })
	return nil
}

// aim sums the other side's tops at the centres, and gives each leaf the slope
// under which its Gaussians peak where its mass goes.
func (c *centres) aim(ctx context.Context, other *centres, lambda float64) error {
	for k, id := range other.groups.leaves {
		other.tops[k] = other.groups.all[id].Top
	}
	other.GatherLogs(1, other.weights, other.tops)
	c.call.Weights = other.weights
	c.call.Serial++
	// A row that is left keeps its last estimate.
	if _, err := c.sum.Apply(ctx, &c.call); err != nil {
		return err
	}
	for k, id := range c.groups.leaves {
		for a := range c.Dim {
			c.groups.all[id].Slope[a] = lambda * c.call.Gradient[a*c.N+int(c.Index[k])]
		}
	}
	return nil
}

// weigh sets the tops of the sources' leaves.
func (s *sum) weigh(weights []float64) {
	leaves := s.sources.leaves
	par.Each(s.Threads, (len(leaves)+batch-1)/batch, func(_, task int) {
		for _, id := range leaves[task*batch : min(len(leaves), (task+1)*batch)] {
			simd.Weigh(&s.Sources.Points, weights, &s.sources.all[id])
		}
	})
}
