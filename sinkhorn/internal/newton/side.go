package newton

import (
	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/par"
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
	slope := 1 + 1/p.RhoY()
	y := &side{Tree: p.Y.Tree, masses: memory.Floats(p.Y.N), logSum: func(j int) float64 { return p.Misfit[j] - slope*p.V[j] }}
	par.Range(p.Threads, p.Y.N, func(lo, hi int) {
		simd.Exp(y.masses[lo:hi], p.Misfit[lo:hi], -1, 0)
		for j := lo; j < hi; j++ {
			y.masses[j] = p.Weight[j] / (1 + y.masses[j])
		}
	})
	return y
}

// logWeights returns the log-weights under which the side's cells stand for its points in a sum.
// A point's weight is its mass over its sum. That sum is smooth, so its value at the centre stands for a cell's.
func (s *side) logWeights(threads int, c *cells) []float64 {
	weights := c.total(threads, make([]float64, c.N), func(i int) float64 { return s.masses[i] + 1e-300 })
	simd.Log(weights, weights)
	floats.Sub(weights, c.mean(threads, make([]float64, c.N), s.logSum))
	return weights
}
