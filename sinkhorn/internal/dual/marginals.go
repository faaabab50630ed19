package dual

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/sum"
)

// RowMasses sets dst to the plan's marginal on x. Under a penalty it adds up to 1.
func (p *Problem) RowMasses(dst []float64) {
	par.Range(p.Threads, p.X.N, func(lo, hi int) { p.rule().rowMasses(p, dst[lo:hi], lo, hi) })
}

// ColumnMasses sets dst to the plan's marginal on y, in the unit of RowMasses.
func (p *Problem) ColumnMasses(dst []float64) {
	par.Range(p.Threads, p.Y.N, func(lo, hi int) {
		simd.Exp(dst[lo:hi], p.Misfit[lo:hi], -1, 0)
		for j := lo; j < hi; j++ {
			dst[j] = p.Weight[j] / (1 + dst[j])
		}
	})
}

// LogScales returns a number for each row and for each column. An entry of the last sweep's
// plan, scaled to a mass of 1, is the exponential of those at its two ends, less λ times its cost.
func (p *Problem) LogScales() (rows, columns []float64) {
	rows = slices.Clone(p.RowWeights())
	floats.AddConst(-p.J/(1+p.RhoX()), rows)
	return rows, slices.Clone(p.ColumnWeights())
}

// LogColumnSum returns the log-sum of column j of the last sweep, up to a constant.
func (p *Problem) LogColumnSum(j int) float64 {
	if p.columns != nil {
		return p.columns[j] - p.logMass
	}
	return p.Misfit[j] - p.columnSlope*p.V[j]
}

// ColumnCosts returns the mean cost under each column of the last sweep's plan, from a sum that is good to tol.
// Asking again costs nothing, unless it is for a finer sum. The problem must not be symmetric.
func (p *Problem) ColumnCosts(ctx context.Context, tol float64) ([]float64, error) {
	if p.costs != nil && p.costsTol <= tol {
		return p.costs, nil
	}
	out := sum.Results{Sums: memory.Floats(p.Y.N), Cost: memory.Floats(p.Y.N), Known: p.SumTol <= tol}
	par.Range(p.Threads, p.Y.N, func(lo, hi int) {
		for j := lo; j < hi; j++ {
			out.Sums[j] = p.LogColumnSum(j) + p.logMass
		}
	})
	if err := p.ToY.LogSum(ctx, out, p.RowWeights(), tol); err != nil {
		return nil, err
	}
	p.costs = out.Cost
	p.costsTol = tol
	return p.costs, nil
}
