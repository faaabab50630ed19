package newton

import (
	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/tree"
	"github.com/massdist/massdist/sinkhorn/internal/dual"
)

// side is what the last sweep found on one cloud.
type side struct {
	*tree.Tree
	masses []float64           // the plan's marginal
	logSum func(i int) float64 // of each point's row or column, up to a constant
}

func rows(p *dual.Problem) *side {
	x := &side{Tree: p.X.Tree, masses: memory.Floats(p.X.N), logSum: func(i int) float64 { return p.Rows[i] }}
	p.RowMasses(x.masses)
	return x
}

func columns(p *dual.Problem) *side {
	y := &side{Tree: p.Y.Tree, masses: memory.Floats(p.Y.N), logSum: p.LogColumnSum}
	p.ColumnMasses(y.masses)
	return y
}

// logWeights returns the log-weights under which the side's cells stand for its points in a sum.
// A point's weight is its mass over its sum. That sum is smooth, so its value at the centre stands for a cell's.
func (s *side) logWeights(threads int, c *cells) []float64 {
	weights := c.totals(threads, func(i int) float64 { return s.masses[i] + 1e-300 })
	simd.Log(weights, weights)
	floats.Sub(weights, c.mean(threads, make([]float64, c.N), s.logSum))
	return weights
}
