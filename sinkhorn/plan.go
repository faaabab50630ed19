package sinkhorn

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/logsum"
	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/tree"
)

// Plan is the optimal plan π as an operator, with a row for each point of μ and
// a column for each point of ν. It is never stored, and is safe for concurrent use.
type Plan struct {
	rows, columns *side
	offset        float64 // πᵢⱼ = μᵢ νⱼ exp(potentialᵢ + potentialⱼ + offset − λcᵢⱼ)
	gibbs         simd.Gibbs
	o             job.Options
}

// side is the solution on one measure, in sorted order.
type side struct {
	*cloud
	eta       float64
	potential []float64 // λβ, less the constant
	constant  float64
	growth    []float64 // log(marginal / weight)

	// The same for all points, those of zero weight too.
	all                     *tree.Tree
	allPotential, allGrowth []float64

	mu    sync.Mutex
	slope []float64 // the mean gradient of the cost, once it has been asked for
}

func (s *side) logWeights() []float64 { return floats.AddTo(memory.Floats(s.N), s.logs, s.potential) }

// Dims returns the number of rows and of columns.
func (p *Plan) Dims() (rows, columns int) { return p.rows.input.Len(), p.columns.input.Len() }

// Transpose returns the plan from ν to μ.
func (p *Plan) Transpose() *Plan {
	t := *p
	t.rows, t.columns = p.columns, p.rows
	return &t
}

// LogDensity returns log(πᵢⱼ/(μᵢ νⱼ)). Like a slice, it panics on an index out of range.
func (p *Plan) LogDensity(i, j int) float64 {
	x, y := p.rows, p.columns
	cost := math.Pow(floats.Distance(x.input.Point(i), y.input.Point(j), 2), p.gibbs.R)
	return x.allPotential[x.all.Index[i]] + y.allPotential[y.all.Index[j]] + p.offset - p.gibbs.Lambda*cost
}

func (p *Plan) at(i, j int) float64 {
	return math.Exp(math.Log(p.rows.input.Weights()[i]) + math.Log(p.columns.input.Weights()[j]) + p.LogDensity(i, j))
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
	if err := memory.Check("the dense plan", 8*float64(n)*float64(m), p.o.MaxMemory); err != nil {
		return nil, err
	}
	dense := mat.NewDense(n, m, nil)
	if err := par.For(ctx, p.o.Threads, n, func(_, i int) error { return p.Row(dense.RawRowView(i), i) }); err != nil {
		return nil, err
	}
	return dense, nil
}

// Entries visits the entries of at least threshold, in no particular order, until visit fails.
func (p *Plan) Entries(ctx context.Context, threshold float64, visit func(i, j int, mass float64) error) error {
	if !(threshold > 0) {
		return errors.New("the threshold must be positive")
	}
	x, y := p.rows, p.columns
	floors := x.logWeights()
	for i := range floors {
		floors[i] = math.Log(threshold) - 1e-6 - (floors[i] + p.offset + math.Log(x.mass) + math.Log(y.mass))
	}
	sum := logsum.New(p.gibbs, y.Tree, x.Tree, p.o)
	defer sum.Close()
	xs, ys := x.members(), y.members()
	return sum.Above(ctx, y.logWeights(), floors, func(row, column int32) error {
		// Merged points come heaviest first, so the first miss ends a row.
		for _, i := range xs[row] {
			for k, j := range ys[column] {
				mass := p.at(int(i), int(j))
				if mass < threshold && k == 0 {
					return nil
				} else if mass < threshold {
					break
				}
				if err := visit(int(i), int(j), mass); err != nil {
					return err
				}
			}
		}
		return nil
	})
}

// members lists the input points at each sorted position, the heaviest first.
func (s *side) members() [][]int32 {
	members, weights := make([][]int32, s.N), s.input.Weights()
	s.eachKept(func(i int, at int32) { members[at] = append(members[at], int32(i)) })
	for _, points := range members {
		slices.SortFunc(points, func(a, b int32) int { return cmp.Compare(weights[b], weights[a]) })
	}
	return members
}

// Apply sets dst = π·v. Entry i is within about Tol·π₁ᵢ·max|v|.
func (p *Plan) Apply(ctx context.Context, dst, v []float64) error {
	if n, m := p.Dims(); len(dst) != n || len(v) != m {
		return fmt.Errorf("a vector of %d with room for %d results does not fit a plan of %d by %d", len(v), len(dst), n, m)
	}
	means, err := p.means(ctx, v)
	if err != nil {
		return err
	}
	_, marginal := p.rows.report(p)
	for i, at := range p.rows.all.Index {
		dst[i] = marginal[i] * means[0][at]
	}
	_, err = job.Scale(p.o.Threads, "the product overflows: entry", dst)
	return err
}

// means returns, for each vector on the columns, its mean under each row, in the order of rows.all.
func (p *Plan) means(ctx context.Context, vectors ...[]float64) ([][]float64, error) {
	x, y, k := p.rows, p.columns, p.gibbs
	k.Tol /= 4
	sum := logsum.New(k, y.Tree, x.all, p.o)
	defer sum.Close()
	base := memory.Floats(x.all.N)
	if err := sum.Apply(ctx, logsum.Rows{Log: base}, y.logWeights()); err != nil {
		return nil, err
	}
	var means [][]float64
	for _, v := range vectors {
		if _, err := job.Scale(p.o.Threads, "entry", v); err != nil {
			return nil, err
		}
		// A log-sum takes only positive weights, so map the vector onto [1, 3].
		lo, hi := math.Inf(1), math.Inf(-1)
		y.eachKept(func(j int, _ int32) { lo, hi = min(lo, v[j]), max(hi, v[j]) })
		middle, half := lo/2+hi/2, hi/2-lo/2
		f, mean := memory.Floats(y.N), memory.Floats(x.all.N)
		y.eachKept(func(j int, at int32) { f[at] += y.input.Weights()[j] / y.mass * (2 + (v[j]-middle)/max(half, 1e-300)) })
		simd.Log(f, f)
		floats.Add(f, y.potential)
		if err := sum.Apply(ctx, logsum.Rows{Log: mean}, f); err != nil {
			return nil, err
		}
		for i := range mean {
			mean[i] = middle + half*(math.Exp(mean[i]-base[i])-2)
		}
		means = append(means, mean)
	}
	return means, nil
}
