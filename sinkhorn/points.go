package sinkhorn

import (
	"context"
	"errors"
	"math"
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
	return downhill(x.all, x.Input.Coords(), slope), err
}

// MapAt returns where the plan would send any row-major points, by the potential
// on ν. So a problem can be solved on a sample, and all points moved. On the
// points of μ it is Map. Far from them it goes to the nearest edge of ν.
func (p *Plan) MapAt(ctx context.Context, coords []float64) ([]float64, error) {
	if err := job.Context(ctx); err != nil || len(coords) == 0 {
		return nil, err
	}
	y, terms := p.columns, *p.planTerms
	points, err := measure.New(y.Dim, coords, nil)
	if err == nil {
		_, terms.diameter, err = job.Pair(points, y.Input)
	}
	if err == nil {
		err = job.Gibbs(p.r, p.lambda, terms.diameter)
	}
	if err == nil {
		terms.Options, err = p.Spend("the map", tree.Bytes(y.Dim, points.Len())+float64(16*len(coords)+16*points.Len()))
	}
	if err != nil {
		return nil, err
	}
	at, err := tree.New(ctx, p.Threads, y.Dim, coords, nil)
	if err != nil {
		return nil, err
	}
	op := terms.operator(y.Tree, at)
	defer op.Close()
	if p.r == 2 {
		slope, err := p.slopeAt(ctx, op)
		return downhill(at, coords, slope), err
	}
	sums, err := p.sums(ctx, op)
	if err != nil {
		return nil, err
	}
	means, err := p.means(ctx, op, sums, p.columnAxes())
	return inOrder(at, means), err
}

func (p *Plan) columnAxes() [][]float64 {
	axes := make([][]float64, p.columns.Dim)
	for k, c := range p.columns.Input.Coords() {
		axes[k%len(axes)] = append(axes[k%len(axes)], c)
	}
	return axes
}

// inOrder turns sorted coordinates, axis by axis, into row-major ones in the order of a tree's input. It passes nil on.
func inOrder(t *tree.Tree, axes [][]float64) (coords []float64) {
	coords = slices.Grow(coords, len(axes)*len(t.Index))
	for _, at := range t.Index {
		for _, axis := range axes {
			coords = append(coords, axis[at])
		}
	}
	return coords
}

// downhill returns the map for r = 2. There the cost's gradient is 2(x − y), so no distant origin enters.
func downhill(t *tree.Tree, coords, slope []float64) []float64 {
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

// Gradients returns the derivatives of Value in the weights and points of both
// measures. Coincident points add nothing to each other's. In a balanced
// problem only changes of weight that keep the masses equal have a meaning.
func (r *Result) Gradients(ctx context.Context) (mu, nu measure.Gradient, err error) {
	return gradients(ctx, r.Plan, func(p *Plan, g measure.Gradient, _ int) error {
		for i := range g.Weights {
			g.Weights[i] += p.columns.Mass / p.lambda
		}
		return nil
	})
}

// gradients returns those of the value without AB/λ, after adjust has had each side's.
func gradients(ctx context.Context, plan *Plan, adjust func(p *Plan, g measure.Gradient, side int) error) (mu, nu measure.Gradient, err error) {
	if err := job.Context(ctx); err != nil {
		return mu, nu, err
	}
	var both [2]measure.Gradient
	for side, p := range []*Plan{plan, plan.Transpose()} {
		g := measure.Gradient{Weights: make([]float64, p.rows.Input.Len()), Coords: make([]float64, len(p.rows.Input.Coords()))}
		if err := errors.Join(p.addGradient(ctx, g, 1), adjust(p, g, side)); err != nil {
			return mu, nu, err
		}
		for _, part := range [][]float64{g.Weights, g.Coords} {
			if _, err := job.Scale(p.Threads, "a gradient overflows: entry", part); err != nil {
				return mu, nu, err
			}
		}
		both[side] = g
	}
	return both[0], both[1], nil
}

// addGradient adds a multiple of the rows' gradient, without the term of AB/λ.
func (p *Plan) addGradient(ctx context.Context, g measure.Gradient, times float64) error {
	slope, err := p.slope(ctx)
	if err != nil {
		return err
	}
	x := p.rows
	potential, marginal := x.report(p)
	for i, at := range x.all.Index {
		price := potential[i]
		if !math.IsInf(x.eta, 1) {
			price = -x.eta * math.Expm1(-price/x.eta)
		}
		g.Weights[i] += times * (price - math.Exp(x.allGrowth[at])/p.lambda)
		for a := range x.Dim {
			g.Coords[i*x.Dim+a] += times * marginal[i] * slope[a*x.all.N+int(at)]
		}
	}
	return nil
}
