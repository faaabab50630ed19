package dual

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/sum"
)

// smallMisfit is the misfit below which a KL is taken from its series, since its closed form would cancel.
const smallMisfit = 0.01

// comparison is the sums over some points by which a marginal differs from the wanted one.
type comparison struct {
	residual, kl, reverseKL float64
	size, squaredSize       float64 // of the exponents, weighted by the marginal
}

// compare measures the marginal, which the column sums give, against the wanted one. The sums may be p.Misfit.
func (p *Problem) compare(columns []float64, logMass float64) {
	parts := par.Map(p.Threads, p.Y.N, func(worker, lo, hi int) comparison {
		return p.compareChunk(worker, lo, hi, columns, logMass)
	})
	p.columnSlope = 1 + 1/p.RhoY()
	p.logMass = logMass
	var size, squaredSize float64
	for _, part := range parts {
		p.Residual += part.residual
		p.kl += part.kl
		p.ReverseKL += part.reverseKL
		size += part.size
		squaredSize += part.squaredSize
	}
	p.Residual *= p.inexactMarginals()
	p.Rounding = 0x1p-52 * (2 + size + math.Abs(p.J))
	p.rmsRounding = 0x1p-52 * (2 + math.Sqrt(squaredSize) + math.Abs(p.J))
}

// compareChunk sets the misfit and the weight of the points lo to hi − 1.
func (p *Problem) compareChunk(worker, lo, hi int, columns []float64, logMass float64) (c comparison) {
	v, logs := p.V[lo:hi], p.Y.Logs[lo:hi]
	misfit, weight := p.Misfit[lo:hi], p.Weight[lo:hi]
	have, want := p.chunks[worker][0][:hi-lo], p.chunks[worker][1][:hi-lo]
	sizes := weight // of each point's exponents, until its weight is known
	softness := 1 / p.RhoY()
	for j, column := range columns[lo:hi] {
		growth := v[j] + column - logMass
		have[j] = logs[j] + growth
		want[j] = logs[j] - v[j]*softness
		misfit[j] = growth + v[j]*softness
		sizes[j] = math.Abs(v[j]) + math.Abs(column) + math.Abs(logs[j])
	}
	simd.Exp(have, have, 1, 0)
	simd.Exp(want, want, 1, 0)
	for j, e := range misfit {
		excess := have[j] - want[j]
		c.residual += math.Abs(excess)
		if math.Abs(e) > smallMisfit {
			c.kl += have[j]*e - excess
			c.reverseKL += excess - want[j]*e
		} else {
			c.kl += want[j] * e * e * (1.0/2 + e*(1.0/3+e*(1.0/8+e/30)))
			c.reverseKL += want[j] * e * e * (1.0/2 + e*(1.0/6+e*(1.0/24+e/120)))
		}
		c.size += have[j] * sizes[j]
		c.squaredSize += have[j] * sizes[j] * sizes[j]
		weight[j] = have[j] + want[j]
	}
	return c
}

// RowMasses sets dst to the plan's marginal on x, as a probability vector.
func (p *Problem) RowMasses(dst []float64) {
	softness := 1 / (1 + p.RhoX())
	par.Range(p.Threads, p.X.N, func(lo, hi int) {
		floats.AddScaledTo(dst[lo:hi], p.X.Logs[lo:hi], softness, p.Rows[lo:hi])
		simd.Exp(dst[lo:hi], dst[lo:hi], 1, -softness*p.J)
	})
}

// ColumnMasses sets dst to the plan's marginal on y, as a probability vector.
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
func (p *Problem) LogColumnSum(j int) float64 { return p.Misfit[j] - p.columnSlope*p.V[j] }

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
