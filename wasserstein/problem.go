package wasserstein

import (
	"cmp"
	"context"
	"math"

	"github.com/massdist/massdist/internal/ground"
	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/twofold"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/wasserstein/internal/boxes"
	"github.com/massdist/massdist/wasserstein/internal/simplex"
)

const (
	defaultTol = 1e-6

	// fewPoints is the number of points in all, below which waking a thread costs more than it saves.
	fewPoints = 500

	// negligibleWeight is the share of its side's mass below which a point is left out of the plan.
	negligibleWeight = 1e-250
)

// The values of a result's Method.
const (
	methodSort    = "sort"
	methodSimplex = "simplex"
)

// problem is the caller's problem, prepared for the solvers. Its Sides hold the points that
// have weight, sorted on a line and otherwise in k-d order, with each mass scaled to about 1.
type problem struct {
	simplex.Problem
	measures [2]*measure.Measure // as given
	order    [2][]int            // the caller's index of each point in Sides
	leftOut  [2][]int            // the caller's indices of the points of negligible weight
	exponent [2]int              // the weights were divided by 2 to this power
	partial  *partial            // nil unless the transport is partial
	tol      float64
	budget   int64 // of memory, in bytes
}

func newProblem(
	ctx context.Context, mu, nu *measure.Measure, r float64, eta [2]float64, settings *Settings,
) (*problem, error) {
	return newProblemOf(ctx, mu, nu, r, eta, nil, settings)
}

// newProblemOf is newProblem with the terms of partial transport, unless those are nil.
func newProblemOf(
	ctx context.Context, mu, nu *measure.Measure, r float64, eta [2]float64, terms *partial, settings *Settings,
) (*problem, error) {
	if err := job.Context(ctx); err != nil {
		return nil, err
	}
	if err := checkProblem(mu, nu, r, eta); err != nil {
		return nil, err
	}
	if terms != nil {
		if err := job.Partial(mu, nu, true, terms.mass, eta); err != nil {
			return nil, err
		}
	}
	s := cmp.Or(settings, &Settings{})
	tol, err := job.Tol(s.Tol, defaultTol)
	if err != nil {
		return nil, err
	}
	options, err := job.Options{Threads: s.Threads, MaxMemory: s.MaxMemory}.Check()
	if err != nil {
		return nil, err
	}
	p := &problem{
		Problem: simplex.Problem{
			R:        ground.Power(r),
			Dim:      mu.Dim(),
			Sides:    [2]simplex.Cloud{{Eta: eta[0]}, {Eta: eta[1]}},
			Threads:  options.Threads,
			Progress: progressOf(ctx),
		},
		measures: [2]*measure.Measure{mu, nu},
		partial:  terms,
		tol:      tol,
		budget:   options.MaxMemory,
	}
	if err := p.checkSize(); err != nil {
		return nil, err
	}
	_, p.exponent[0] = math.Frexp(mu.Mass())
	_, p.exponent[1] = math.Frexp(nu.Mass())
	// Masses that nearly agree must still do so when scaled, even if a power of 2 lies between them.
	ratio := mu.Mass() / nu.Mass()
	if ratio > 0.5 && ratio < 2 || terms != nil {
		p.exponent[1] = p.exponent[0]
	}
	if mu.Len()+nu.Len() < fewPoints {
		p.Threads = 1
	}
	return p, par.For(ctx, p.Threads, 2, func(_, side int) error { return p.prepare(ctx, side) })
}

// prepare fills in the cloud of a side.
func (p *problem) prepare(ctx context.Context, side int) error {
	m := p.measures[side]
	order := make([]int, 0, m.Len())
	for i, w := range m.Weights() {
		if w/m.Mass() >= negligibleWeight {
			order = append(order, i)
		} else {
			p.leftOut[side] = append(p.leftOut[side], i)
		}
	}
	coords, err := arrange(ctx, m, order)
	if err != nil {
		return err
	}
	weights := make([]twofold.Num, len(order))
	for at, i := range order {
		weights[at] = twofold.Of(math.Ldexp(m.Weights()[i], -p.exponent[side]))
	}
	p.order[side] = order
	p.Sides[side].Coords = coords
	p.Sides[side].Weights = weights
	return nil
}

// arrange sorts indices of points of m, and returns their coordinates in that order.
func arrange(ctx context.Context, m *measure.Measure, order []int) (coords []float64, err error) {
	if m.Dim() == 1 {
		err = sortLine(ctx, m.Coords(), order)
	} else {
		err = boxes.Arrange(ctx, m.Dim(), m.Coords(), order)
	}
	if err != nil {
		return nil, err
	}
	coords = make([]float64, 0, len(order)*m.Dim())
	for at, i := range order {
		if stopped(ctx, at) {
			return nil, ctx.Err()
		}
		coords = append(coords, m.Point(i)...)
	}
	return coords, nil
}

// stepsPerCheck is how often a long loop looks at its context.
const stepsPerCheck = 1 << 16

// stopped reports, on every stepsPerCheck-th step of a loop, whether the context has ended.
// What a function returns after it stops means nothing, so its caller must look at the context too.
func stopped(ctx context.Context, step int) bool { return step%stepsPerCheck == 0 && ctx.Err() != nil }

// entries lists the edges that have flow, under the caller's indices.
func (p *problem) entries(edges []simplex.Edge) []Entry {
	plan := make([]Entry, 0, len(edges))
	for _, e := range edges {
		if e.Flow.Hi > 0 {
			plan = append(plan, Entry{I: p.order[0][e.I], J: p.order[1][e.J], Mass: e.Flow.Hi})
		}
	}
	return plan
}

// method names the way to a balanced plan.
func (p *problem) method() string {
	if p.Dim == 1 {
		return methodSort
	}
	return methodSimplex
}

// cost returns the cost from source i to target j.
func (p *problem) cost(i, j int) float64 {
	if p.Dim == 1 {
		return p.R.Raise(p.Sides[0].Coords[i] - p.Sides[1].Coords[j])
	}
	return p.R.Cost(p.Point(0, i), p.Point(1, j))
}

func (p *problem) eta() [2]float64 { return [2]float64{p.Sides[0].Eta, p.Sides[1].Eta} }

// stiffness is η₁η₂/(η₁ + η₂): shifting the potentials by so much, up on one
// side and down on the other, changes the ratio of the marginals by a factor e.
func (p *problem) stiffness() float64 { return 1 / (1/p.Sides[0].Eta + 1/p.Sides[1].Eta) }
