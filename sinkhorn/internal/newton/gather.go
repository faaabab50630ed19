package newton

import (
	"context"
	"math"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/sum"
)

const (
	// cellSide is in blurs. Larger cells cost sweeps, and smaller ones edges.
	cellSide = 1
	// worthCells is the most cells to a point at which they save more than their sums cost.
	worthCells = 0.6
)

// gather makes the cells of both sides.
func (s *Step) gather(ctx context.Context) (err error) {
	p := s.p
	s.Close()
	s.between, s.system = nil, nil
	masses := memory.Floats(p.X.N)
	p.RowMasses(masses)
	if s.x, err = s.cells(ctx, p.ToX, p.ColumnWeights, masses); err != nil {
		return err
	}
	if s.y, err = s.cells(ctx, p.ToY, p.RowWeights, p.Weight); err != nil {
		return err
	}
	if s.between = p.ToX; s.gathered() {
		spec := sum.Spec{Sources: s.y.Tree, Targets: s.x.Tree, Lambda: p.Lambda, R: p.R, Options: p.Options}
		spec.Method, spec.Bandwidth, spec.Cutoff = job.Exact, 0, 0
		s.between = sum.NewLog(spec)
	}
	return nil
}

// cells gathers the targets of one of the problem's sums.
func (s *Step) cells(ctx context.Context, op *sum.Operator, weights func() []float64, masses []float64) (*cells, error) {
	p, t := s.p, op.Targets
	if t.Dim > 3 {
		return &cells{Tree: t}, nil
	}
	side := cellSide * math.Pow(p.Lambda, -1/p.R)
	of, count := number(p.Threads, t, side, func(a, i int) float64 { return t.Coords[a*t.N+i] - t.Coords[a*t.N] })
	if p.R == 2 && float64(count) < worthCells*float64(t.N) {
		// Points that lie together but go apart, as on a tear, must not share a cell. The midpoints of their paths tell.
		out := sum.Results{Sums: memory.Floats(t.N), Cost: memory.Floats(t.N), Gradient: memory.Floats(t.N * t.Dim)}
		if err := op.LogSum(ctx, out, weights(), roughTol); err != nil {
			return nil, err
		}
		of, count = number(p.Threads, t, side, func(a, i int) float64 { return t.Coords[a*t.N+i] - t.Coords[a*t.N] - out.Gradient[a*t.N+i]/4 })
	}
	if float64(count) >= worthCells*float64(t.N) {
		return &cells{Tree: t}, nil
	}
	return newCells(ctx, p.Threads, t, of, count, masses)
}
