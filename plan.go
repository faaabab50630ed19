package massdist

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/massdist/massdist/sinkhorn"
)

// Plan is the matrix π of a solution, with a row for each point of A and a column for each point of B.
// It is never stored whole, so it serves for millions of points. Goroutines may share it.
type Plan struct{ matrix matrix }

// matrix is a plan as one kind of solver holds it.
type matrix interface {
	Dims() (rows, columns int)
	Apply(ctx context.Context, dst, v []float64) error
	Map(ctx context.Context) ([]float64, error)
	Entries(ctx context.Context, threshold float64, visit func(i, j int, mass float64) error) error
	LogDensity(i, j int) float64
	Close()

	transposed() matrix
	defaultThreshold() float64
}

// orEmpty returns the plan's matrix, or one without rows and columns if no solver made the plan.
func (p *Plan) orEmpty() matrix {
	if p == nil || p.matrix == nil {
		return newSparsePlan(nil, nil, nil)
	}
	return p.matrix
}

// check refuses a plan that no solver made, and a context that allows no work.
func (p *Plan) check(ctx context.Context) error {
	if p == nil || p.matrix == nil {
		return errors.New("the plan is missing: take it from the result of Transport")
	}
	return checkContext(ctx)
}

// Dims returns the number of rows and of columns.
func (p *Plan) Dims() (rows, columns int) { return p.orEmpty().Dims() }

// Transpose returns the plan from B to A.
func (p *Plan) Transpose() *Plan { return &Plan{p.orEmpty().transposed()} }

// Apply returns π·v for each vector v, which has a number for each column. That carries labels, colours or other
// values from B's points to A's. Entry i is within about Tol·max|v| times the mass that point i sends.
//
// The sums are planned once, for all the vectors and for later calls.
func (p *Plan) Apply(ctx context.Context, vectors ...[]float64) ([][]float64, error) {
	if err := p.check(ctx); err != nil {
		return nil, err
	}
	rows, columns := p.Dims()
	for k, v := range vectors {
		if len(v) != columns {
			return nil, fmt.Errorf("vector %d has %d numbers, and the plan has %d columns", k+1, len(v), columns)
		}
	}
	products := make([][]float64, len(vectors))
	for k, v := range vectors {
		products[k] = make([]float64, rows)
		if err := p.matrix.Apply(ctx, products[k], v); err != nil {
			return nil, fmt.Errorf("vector %d: %w", k+1, err)
		}
	}
	return products, nil
}

// Map returns where each point of A goes on average, as row-major coordinates. This is the barycentric map.
// Under an exact plan, a point that sends nothing stays where it is.
func (p *Plan) Map(ctx context.Context) ([]float64, error) {
	if err := p.check(ctx); err != nil {
		return nil, err
	}
	return p.matrix.Map(ctx)
}

// Entries visits the entries of at least threshold, in no particular order, until visit fails.
// A threshold of 0 means [Plan.DefaultThreshold].
func (p *Plan) Entries(ctx context.Context, threshold float64, visit func(i, j int, mass float64) error) error {
	if err := p.check(ctx); err != nil {
		return err
	}
	if visit == nil {
		return errors.New("the function that visits the entries is nil")
	}
	if !(threshold >= 0) {
		return fmt.Errorf("the threshold %g is not a positive number", threshold)
	}
	return p.matrix.Entries(ctx, cmp.Or(threshold, p.DefaultThreshold()), visit)
}

// DefaultThreshold returns the least entry that is usually worth listing. With a blur all pairs have an entry,
// so it is 1e-7 of the plan's mass. An exact plan has fewer entries than points, so it is 0.
func (p *Plan) DefaultThreshold() float64 { return p.orEmpty().defaultThreshold() }

// LogDensity returns log(πᵢⱼ/(aᵢ bⱼ)) for the weights a and b, which is −Inf where an exact plan moves nothing.
// Like a slice, it panics on an index out of range.
func (p *Plan) LogDensity(i, j int) float64 { return p.orEmpty().LogDensity(i, j) }

// blurredPlan is a regularised plan, which its potentials define.
type blurredPlan struct {
	*sinkhorn.Plan
	mass float64
}

// listedShare is the share of the plan's mass from which an entry is listed by default. At most 1e7 entries pass it.
const listedShare = 1e-7

func (b blurredPlan) transposed() matrix { return blurredPlan{b.Transpose(), b.mass} }

func (b blurredPlan) defaultThreshold() float64 {
	return max(listedShare*b.mass, math.SmallestNonzeroFloat64)
}
