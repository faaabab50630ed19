package simplex

import (
	"context"
	"errors"
	"slices"

	"github.com/massdist/massdist/internal/twofold"
	"github.com/massdist/massdist/wasserstein/internal/forest"
	"github.com/massdist/massdist/wasserstein/internal/search"
)

const (
	// A level is given up after this many pivots. One that finishes takes a few for each node.
	basePivots    = 10_000
	pivotsPerNode = 500

	pivotsPerReport = 256 // of progress
)

// errStalled ends a search that rounding keeps from finishing.
var errStalled = errors.New("stalled")

// solver works on one level of coarseness. Its nodes are the sources, then the targets.
type solver struct {
	Problem
	*forest.Forest
	*totals
	sources   int32         // how many there are
	weights   []twofold.Num // by node
	duals     []dual        // by node
	drift     []float64     // by root: how far rounding may have shifted the tree's potentials
	order     []int32       // the nodes of the tree whose potentials were set last, parents first
	maxPivots int

	pairs      search.Pairs
	pricings   int          // the searches of all pairs so far
	candidates []forest.Arc // in the order of their sources
	priced     []pricedArc  // the candidates, with their gains at the start of the round
	leastGain  float64      // that the round can tell from rounding

	// For unbalanced problems.
	optimal    []amount  // by node: its optimal marginal, and then the optimal flow to its parent
	logWeights []float64 // by node
	cursor     int       // the candidate from which enteringArc goes on
}

// totals are shared by the solvers of all levels.
type totals struct {
	finestSize int // the number of nodes on the finest level
	pivots     int
}

func newSolver(p Problem, shared *totals) *solver {
	return &solver{
		Problem: p,
		totals:  shared,
		sources: int32(len(p.Sides[0].Weights)),
		weights: slices.Concat(p.Sides[0].Weights, p.Sides[1].Weights),
		duals:   make([]dual, p.Size()),
		drift:   make([]float64, p.Size()),
		pairs: search.Pairs{
			R:       p.R,
			Dim:     p.Dim,
			Coords:  [2][]float64{p.Sides[0].Coords, p.Sides[1].Coords},
			Threads: p.Threads,
			Spare:   p.Spare,
		},
	}
}

func (s *solver) solve(ctx context.Context) error {
	if err := s.start(ctx); err != nil {
		return err
	}
	s.maxPivots = s.pivots + basePivots + pivotsPerNode*s.Size()
	if s.Balanced() {
		return s.solveBalanced(ctx)
	}
	return s.solveUnbalanced(ctx)
}

// countPivot records a pivot, and returns an error if the search must stop.
func (s *solver) countPivot(ctx context.Context) error {
	s.pivots++
	if s.pivots > s.maxPivots {
		return errStalled
	}
	if s.pivots%pivotsPerReport == 0 {
		s.reportProgress()
	}
	return ctx.Err()
}

func (s *solver) reportProgress() {
	if s.Progress != nil {
		s.Progress(float64(s.Size())/float64(s.finestSize), s.pivots)
	}
}

// plan lists the edges that carry flow, with each side's points numbered from 0.
func (s *solver) plan() []Edge {
	edges := s.Edges()
	plan := make([]Edge, len(edges))
	for k, e := range edges {
		plan[k] = Edge{I: int(e.From), J: int(e.To - s.sources), Flow: e.Flow}
	}
	return plan
}

// span returns the range of the nodes of a side.
func (s *solver) span(side int) (first, end int32) {
	if side == 0 {
		return 0, s.sources
	}
	return s.sources, int32(s.Size())
}

// side returns 0 for a source and 1 for a target.
func (s *solver) side(v int32) int {
	if v < s.sources {
		return 0
	}
	return 1
}

// point returns the coordinates of a node, or nil for a slack node.
func (s *solver) point(v int32) []float64 {
	side := s.side(v)
	i := int(v) - side*int(s.sources)
	if i == s.Points(side) {
		return nil
	}
	return s.Point(side, i)
}

func (s *solver) arc(from, to int32) forest.Arc {
	return forest.Arc{From: from, To: to, Cost: s.cost(int(from), int(to-s.sources))}
}
