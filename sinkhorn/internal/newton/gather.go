package newton

import (
	"context"
	"math"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/sum"
	"github.com/massdist/massdist/internal/tree"
)

const (
	// cellSide is in blurs. Larger cells cost sweeps, and smaller ones edges.
	cellSide = 1
	// worthCells is the most cells to a point at which they save more than their sums cost.
	worthCells = 0.6
	// pathTol is the tolerance of the sum that finds where each point's mass goes. It sees a far side that takes a fiftieth.
	pathTol = 0.02
	// scatterSteps is how many cells there are to a factor of e in the variance of a point's paths.
	scatterSteps = 1.5
)

// gather makes the cells of both sides.
func (s *Step) gather(ctx context.Context) (err error) {
	p := s.p
	s.Close()
	s.between, s.system = nil, nil
	x, y := rows(p), columns(p)
	if s.y == nil { // each side's paths are found from the other's cells, so the first have none
		if s.y, err = s.cells(ctx, y, nil, nil); err != nil {
			return err
		}
	}
	if s.x, err = s.cells(ctx, x, y, s.y); err != nil {
		return err
	}
	if s.y.of != nil && p.R == 2 {
		if s.y, err = s.cells(ctx, y, x, s.x); err != nil {
			return err
		}
	}
	if s.between = p.ToX; s.gathered() {
		s.between = s.newSum(s.y.Tree, s.x.Tree)
	}
	return nil
}

func (s *Step) newSum(from, to *tree.Tree) *sum.Operator {
	spec := sum.Spec{Sources: from, Targets: to, Lambda: s.p.Lambda, R: s.p.R, Options: s.p.Options}
	spec.Method, spec.Bandwidth, spec.Cutoff = job.Exact, 0, 0
	return sum.NewLog(spec)
}

// cells gathers one side's points: by their places, and if the other side's cells are given, by their paths to those.
func (s *Step) cells(ctx context.Context, t, other *side, across *cells) (*cells, error) {
	p := s.p
	if t.Dim > 3 {
		return &cells{Tree: t.Tree}, nil
	}
	perSide := math.Pow(p.Lambda, 1/p.R) / cellSide
	place := func(a, i int) float64 { return (t.Coords[a*t.N+i] - t.Coords[a*t.N]) * perSide }
	of, count := number(p.Threads, t.N, t.Dim, place)
	if p.R == 2 && other != nil && float64(count) < worthCells*float64(t.N) {
		paths := sum.Results{Sums: memory.Floats(t.N), Cost: memory.Floats(t.N), Gradient: memory.Floats(t.N * t.Dim)}
		op := s.newSum(across.Tree, t.Tree)
		defer op.Close()
		if err := op.LogSum(ctx, paths, other.logWeights(p.Threads, across), pathTol); err != nil {
			return nil, err
		}
		// Points that lie together but go apart, as on a tear, must not share a cell. The midpoints of their paths tell.
		// Those that send mass to both sides of a tear are all that ties its sides together, so they get cells of their own.
		of, count = number(p.Threads, t.N, t.Dim+1, func(a, i int) float64 {
			if a == t.Dim {
				return scatterSteps * scatter(&paths, i, t.Dim, p.Lambda)
			}
			return place(a, i) - paths.Gradient[a*t.N+i]/4*perSide
		})
	}
	if float64(count) >= worthCells*float64(t.N) {
		return &cells{Tree: t.Tree}, nil
	}
	return newCells(ctx, p.Threads, t.Tree, of, count, t.masses)
}

// scatter returns the log of how far the variance of a point's paths exceeds the kernel's own, or 0.
func scatter(paths *sum.Results, i, dim int, lambda float64) float64 {
	variance := paths.Cost[i]
	for a := range dim {
		mean := paths.Gradient[a*len(paths.Cost)+i] / 2
		variance -= mean * mean
	}
	if ratio := variance * 2 * lambda / float64(dim); ratio > 1 {
		return math.Log(ratio)
	}
	return 0
}
