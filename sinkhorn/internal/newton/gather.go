package newton

import (
	"context"
	"math"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/sum"
	"github.com/massdist/massdist/internal/tree"
)

const (
	// cellSide is in blurs. Larger cells cost sweeps, and smaller ones edges.
	cellSide = 1
	// worthCells is the most cells to a point at which they save more than their sums cost.
	worthCells = 0.6
	// scatterSteps is how many cells there are to a factor of e in the variance of a point's paths.
	scatterSteps = 1.5
)

// gather makes the cells of both sides. A point's paths are where the plan sends its mass.
func (s *Step) gather(ctx context.Context) (err error) {
	p := s.p
	s.Close()
	s.between = nil
	s.system = nil
	s.depths = nil
	x, y := rows(p), columns(p)
	if s.y == nil { // each side's paths are found from the other's cells, so the first have none
		if s.y, err = s.cells(ctx, y, nil, nil); err != nil {
			return err
		}
	}
	if s.x, err = s.cells(ctx, x, y, s.y); err != nil {
		return err
	}
	if s.y.of != nil && p.R > 1 {
		if s.y, err = s.cells(ctx, y, x, s.x); err != nil {
			return err
		}
	}
	s.between = p.ToX
	if s.gathered() {
		s.between = s.newSum(s.y.Tree, s.x.Tree)
	}
	return nil
}

func (s *Step) newSum(from, to *tree.Tree) *sum.Operator {
	return s.p.InnerSum(from, to, job.Exact)
}

// cells gathers one side's points by their places. If the other side and its cells are given, the paths count too.
func (s *Step) cells(ctx context.Context, t, other *side, across *cells) (*cells, error) {
	p := s.p
	points := &cells{Tree: t.Tree} // each point a cell of its own
	if !t.Searchable() {
		return points, nil
	}
	worthIt := func(count int) bool { return float64(count) < worthCells*float64(t.N) }
	perSide := math.Pow(p.Lambda, 1/p.R) / cellSide
	place := func(a, i int) float64 { return (t.Coords[a*t.N+i] - t.Coords[a*t.N]) * perSide }
	number := numberCubes
	if !t.HasBoxes() {
		number = numberRuns
	}
	of, count := number(p.Threads, t.N, t.Dim, place)
	pathsFit := pathBytes(t.Dim)*int64(t.N) <= s.budget // the matrix has been dropped, so they may take its room
	if p.R > 1 && other != nil && worthIt(count) && pathsFit {
		paths, err := s.paths(ctx, t, count, other, across)
		if err != nil {
			return nil, err
		}
		// Points that lie together but go apart, as on a tear, must not share a cell. So they are placed at the
		// midpoints of their paths. Those that send mass to both sides of a tear are all that ties its sides
		// together. One more axis, for the variance of the paths, gives them cells of their own.
		axes := t.Dim
		if p.R == 2 { // only there do the means tell the variance
			axes++
		}
		toMidpoint := p.Lambda / perSide / (4 * cellSide * cellSide) // in cells, for each unit of the cost's gradient
		of, count = number(p.Threads, t.N, axes, func(a, i int) float64 {
			if a == t.Dim {
				return scatterSteps * scatter(&paths, i, t.Dim, p.Lambda)
			}
			return place(a, i) - paths.Gradient[a*t.N+i]*toMidpoint
		})
	}
	if !worthIt(count) {
		return points, nil
	}
	return newCells(ctx, p.Threads, t.Tree, of, count, t.masses)
}
