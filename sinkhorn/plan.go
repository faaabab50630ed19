package sinkhorn

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/sum"
)

// Plan is the optimal plan π as an operator, with a row for each point of μ and
// a column for each point of ν. It is never stored. It keeps the sums that it has
// planned, and is safe for concurrent use: such calls take turns.
type Plan struct {
	rows, columns *side
	offset        float64 // πᵢⱼ = μᵢ νⱼ exp(potentialᵢ + potentialⱼ + offset − λcᵢⱼ)
	*planTerms
}

// Dims returns the number of rows and of columns.
func (p *Plan) Dims() (rows, columns int) { return p.rows.Input.Len(), p.columns.Input.Len() }

// Transpose returns the plan from ν to μ.
func (p *Plan) Transpose() *Plan {
	t := *p
	t.rows, t.columns = p.columns, p.rows
	return &t
}

// LogDensity returns log(πᵢⱼ/(μᵢ νⱼ)). Like a slice, it panics on an index out of range.
func (p *Plan) LogDensity(i, j int) float64 {
	x, y := p.rows, p.columns
	cost := math.Pow(floats.Distance(x.Input.Point(i), y.Input.Point(j), 2), p.r)
	return x.allPotential[x.all.Index[i]] + y.allPotential[y.all.Index[j]] + p.offset - p.lambda*cost
}

func (p *Plan) at(i, j int) float64 {
	mu, nu := p.rows.Input.Weights()[i], p.columns.Input.Weights()[j]
	return math.Exp(math.Log(mu) + math.Log(nu) + p.LogDensity(i, j))
}

// Row sets dst to row i.
func (p *Plan) Row(dst []float64, i int) error {
	if n, m := p.Dims(); i < 0 || i >= n || len(dst) != m {
		return fmt.Errorf("row %d with room for %d entries does not fit a plan of %d by %d", i, len(dst), n, m)
	}
	for j := range dst {
		dst[j] = p.at(i, j)
	}
	return nil
}

// Dense returns the whole plan, if it fits the memory budget.
func (p *Plan) Dense(ctx context.Context) (*mat.Dense, error) {
	n, m := p.Dims()
	if err := job.Context(ctx); err != nil {
		return nil, err
	}
	if err := p.Require("the dense plan", 8*float64(n)*float64(m)); err != nil {
		return nil, err
	}
	dense := mat.NewDense(n, m, nil)
	err := par.For(ctx, p.Threads, n, func(_, i int) error { return p.Row(dense.RawRowView(i), i) })
	if err != nil {
		return nil, err
	}
	return dense, nil
}

// Apply sets dst = π·v. Entry i is within about Tol·π₁ᵢ·max|v|.
func (p *Plan) Apply(ctx context.Context, dst, v []float64) error {
	if n, m := p.Dims(); len(dst) != n || len(v) != m {
		return fmt.Errorf("a vector of %d with room for %d results does not fit a plan of %d by %d",
			len(v), len(dst), n, m)
	}
	if err := job.Context(ctx); err != nil {
		return err
	}
	means, err := p.rowMeans(ctx, v)
	if err != nil {
		return err
	}
	_, marginal := p.rows.report(p)
	for i, at := range p.rows.all.Index {
		dst[i] = marginal[i] * means[0][at]
	}
	_, err = job.Scale(p.Threads, "the product overflows: entry", dst)
	return err
}

// meansMargin tightens the sums behind a mean. That is the ratio of two of them,
// each with its own error, for a vector that is raised to up to three times its size.
const meansMargin = 4

// rowMeans returns, for each vector on the columns, its mean under each row, in the order of rows.all.
func (p *Plan) rowMeans(ctx context.Context, vectors ...[]float64) (_ [][]float64, err error) {
	x := p.rows
	x.mu.Lock()
	defer x.mu.Unlock()
	if x.sums == nil {
		if x.sums, err = p.sums(ctx, p.rowOperator()); err != nil {
			return nil, err
		}
	}
	return p.means(ctx, p.rowOperator(), x.sums, vectors)
}

// rowOperator returns the sum from the columns to all the rows, which the plan keeps. The caller holds the rows' lock.
func (p *Plan) rowOperator() *sum.Operator {
	if p.rows.op == nil {
		p.rows.op = p.operator(p.columns.Tree, p.rows.all)
	}
	return p.rows.op
}

// sums returns the log-sums of the plan's columns at an operator's targets, as means needs them.
func (p *Plan) sums(ctx context.Context, op *sum.Operator) ([]float64, error) {
	sums := memory.Floats(op.Targets.N)
	if err := op.LogSum(ctx, sum.Results{Sums: sums}, p.columns.logWeights(), p.tol/meansMargin); err != nil {
		return nil, err
	}
	return sums, nil
}

// means returns each vector's mean at each of an operator's targets. Base is what sums returns for that operator.
func (p *Plan) means(ctx context.Context, op *sum.Operator, base []float64, vectors [][]float64) ([][]float64, error) {
	y := p.columns
	var means [][]float64
	for _, v := range vectors {
		if _, err := job.Scale(p.Threads, "entry", v); err != nil {
			return nil, err
		}
		// A log-sum takes only positive weights, so map the vector onto [1, 3].
		lo, hi := math.Inf(1), math.Inf(-1)
		y.EachKept(func(j int, _ int32) {
			lo = min(lo, v[j])
			hi = max(hi, v[j])
		})
		middle := lo/2 + hi/2
		half := hi/2 - lo/2
		f := memory.Floats(y.N)
		y.EachKept(func(j int, at int32) {
			mapped := 2 + (v[j]-middle)/max(half, 1e-300)
			f[at] += y.Input.Weights()[j] / y.Mass * mapped
		})
		simd.Log(f, f)
		floats.Add(f, y.potential)
		mean := memory.Floats(len(base))
		if err := op.LogSum(ctx, sum.Results{Sums: mean}, f, p.tol/meansMargin); err != nil {
			return nil, err
		}
		for i := range mean {
			mean[i] = middle + half*(math.Exp(mean[i]-base[i])-2)
		}
		means = append(means, mean)
	}
	return means, nil
}

// Close frees the sums that the plan keeps, which the garbage collector would otherwise do later.
// The plan stays usable, and plans its sums again if it needs them.
func (p *Plan) Close() {
	for _, s := range []*side{p.rows, p.columns} {
		s.mu.Lock()
		if s.op != nil {
			s.op.Close()
			s.op = nil
		}
		s.mu.Unlock()
	}
}
