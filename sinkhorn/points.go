package sinkhorn

import (
	"context"
	"slices"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/sum"
	"github.com/massdist/massdist/internal/tree"
	"github.com/massdist/massdist/measure"
)

// Map returns the barycentric map Σⱼ πᵢⱼ yⱼ / π₁ᵢ: where each point of μ goes
// on average, row-major. A point of zero weight gets the limit.
func (p *Plan) Map(ctx context.Context) ([]float64, error) {
	if err := job.Context(ctx); err != nil {
		return nil, err
	}
	x := p.rows
	if p.r != 2 {
		means, err := p.rowMeans(ctx, p.columnAxes()...)
		return inOrder(x.all, means), err
	}
	slope, err := p.slope(ctx)
	return mapFromSlope(x.all, x.Input.Coords(), slope), err
}

// MapAt returns where the plan would send any row-major points, by the potential
// on ν. So a problem can be solved on a sample, and all points moved. On the
// points of μ it is Map. Far from them it goes to the nearest edge of ν.
func (p *Plan) MapAt(ctx context.Context, coords []float64) ([]float64, error) {
	if err := job.Context(ctx); err != nil || len(coords) == 0 {
		return nil, err
	}
	terms, err := p.termsAt(coords)
	if err != nil {
		return nil, err
	}
	y := p.columns
	at, err := tree.New(ctx, p.Threads, y.Dim, coords, nil)
	if err != nil {
		return nil, err
	}
	op := terms.operator(y.Tree, at)
	defer op.Close()
	if p.r == 2 {
		slope, err := p.slopeAt(ctx, op)
		return mapFromSlope(at, coords, slope), err
	}
	sums, err := p.sums(ctx, op)
	if err != nil {
		return nil, err
	}
	means, err := p.means(ctx, op, sums, p.columnAxes())
	return inOrder(at, means), err
}

// termsAt checks row-major points, and returns the terms for a sum from the plan's columns to them.
func (p *Plan) termsAt(coords []float64) (*planTerms, error) {
	y := p.columns
	points, err := measure.New(y.Dim, coords, nil)
	if err != nil {
		return nil, err
	}
	terms := *p.planTerms
	if _, terms.diameter, err = job.Pair(points, y.Input); err != nil {
		return nil, err
	}
	if err := job.Gibbs(p.r, p.lambda, terms.diameter); err != nil {
		return nil, err
	}
	resultBytes := float64(16*len(coords) + 16*points.Len())
	if terms.Options, err = p.Spend("the map", tree.Bytes(y.Dim, points.Len())+resultBytes); err != nil {
		return nil, err
	}
	return &terms, nil
}

// columnAxes returns the coordinates of the columns' points, axis by axis.
func (p *Plan) columnAxes() [][]float64 {
	axes := make([][]float64, p.columns.Dim)
	for k, c := range p.columns.Input.Coords() {
		axes[k%len(axes)] = append(axes[k%len(axes)], c)
	}
	return axes
}

// inOrder turns sorted coordinates, axis by axis, into row-major ones in the order of a tree's input.
// For no axes it returns nil.
func inOrder(t *tree.Tree, axes [][]float64) (coords []float64) {
	coords = slices.Grow(coords, len(axes)*len(t.Index))
	for _, at := range t.Index {
		for _, axis := range axes {
			coords = append(coords, axis[at])
		}
	}
	return coords
}

// mapFromSlope returns the map for r = 2. There the cost's gradient is 2(x − y), so no distant origin enters.
func mapFromSlope(t *tree.Tree, coords, slope []float64) []float64 {
	moved := inOrder(t, slices.Collect(slices.Chunk(slope, t.N)))
	for k, gradient := range moved {
		moved[k] = coords[k] - gradient/2
	}
	return moved
}

// slope returns each row's mean gradient of the cost, a run of rows.all for each axis.
func (p *Plan) slope(ctx context.Context) (_ []float64, err error) {
	x := p.rows
	x.mu.Lock()
	defer x.mu.Unlock()
	if x.slope == nil {
		x.slope, err = p.slopeAt(ctx, p.rowOperator())
	}
	return x.slope, err
}

func (p *Plan) slopeAt(ctx context.Context, op *sum.Operator) ([]float64, error) {
	n := op.Targets.N
	out := sum.Results{Sums: memory.Floats(n), Cost: memory.Floats(n), Gradient: memory.Floats(n * op.Targets.Dim)}
	if err := op.LogSum(ctx, out, p.columns.logWeights(), p.tol); err != nil {
		return nil, err
	}
	return out.Gradient, nil
}
