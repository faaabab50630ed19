package wasserstein

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/massdist/massdist/internal/ground"
	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/twofold"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/wasserstein/internal/boxes"
	"github.com/massdist/massdist/wasserstein/internal/simplex"
)

const (
	// On a line, Unbalanced pivots up to so many distinct points a side, and up to the second if shooting fails.
	shortLine = 5_000
	longLine  = 100_000

	fewPoints = 500 // in all, for which waking a thread costs more than it saves

	defaultTol = 1e-6
	negligible = 1e-250 // a smaller share of the mass counts as no weight
)

// problem holds the points that have weight, sorted or in k-d order, with each
// mass scaled to about 1.
type problem struct {
	simplex.Problem
	measures [2]*measure.Measure
	order    [2][]int // the caller's index of each point
	rest     [2][]int // and of the points left out
	exponent [2]int   // the weights were divided by 2 to this power
	tol      float64
	budget   int64 // of memory
}

func newProblem(
	ctx context.Context, mu, nu *measure.Measure, r float64, eta [2]float64, settings *Settings,
) (*problem, error) {
	if err := job.Context(ctx); err != nil {
		return nil, err
	}
	if err := checkProblem(mu, nu, r, eta); err != nil {
		return nil, err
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
		tol:      tol,
		budget:   options.MaxMemory,
	}
	if err := p.checkSize(); err != nil {
		return nil, err
	}
	_, p.exponent[0] = math.Frexp(mu.Mass())
	_, p.exponent[1] = math.Frexp(nu.Mass())
	if ratio := mu.Mass() / nu.Mass(); ratio > 0.5 && ratio < 2 {
		p.exponent[1] = p.exponent[0]
	}
	if mu.Len()+nu.Len() < fewPoints {
		p.Threads = 1
	}
	return p, par.For(ctx, p.Threads, 2, func(_, side int) error { return p.prepare(ctx, side) })
}

// prepare fills in the cloud of a side.
func (p *problem) prepare(ctx context.Context, side int) (err error) {
	m, cloud := p.measures[side], &p.Sides[side]
	p.order[side] = make([]int, 0, m.Len())
	for i, w := range m.Weights() {
		if w/m.Mass() >= negligible {
			p.order[side] = append(p.order[side], i)
		} else {
			p.rest[side] = append(p.rest[side], i)
		}
	}
	if cloud.Coords, err = arrange(ctx, m, p.order[side]); err != nil {
		return err
	}
	cloud.Weights = make([]twofold.Num, len(p.order[side]))
	for at, i := range p.order[side] {
		cloud.Weights[at].Hi = math.Ldexp(m.Weights()[i], -p.exponent[side])
	}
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

// exact reports whether both marginals are exact.
func (p *problem) exact() bool { return math.IsInf(min(p.Sides[0].Eta, p.Sides[1].Eta), 1) }

// entries lists the edges that have flow, under the caller's indices.
func (p *problem) entries(edges []simplex.Edge) []Entry {
	plan := make([]Entry, 0, len(edges))
	for _, e := range edges {
		if e.Flow.Hi > 0 {
			plan = append(plan, Entry{p.order[0][e.I], p.order[1][e.J], e.Flow.Hi})
		}
	}
	return plan
}

// method names the way to a balanced plan.
func (p *problem) method() string {
	if p.Dim == 1 {
		return "sort"
	}
	return "simplex"
}

func (p *problem) point(side, i int) []float64 { return p.Sides[side].Coords[i*p.Dim:][:p.Dim] }

func (p *problem) cost(i, j int) float64 {
	if p.Dim == 1 {
		return p.R.Raise(p.Sides[0].Coords[i] - p.Sides[1].Coords[j])
	}
	return p.R.Cost(p.point(0, i), p.point(1, j))
}

// stiffness is η₁η₂/(η₁ + η₂): shifting the potentials by so much, up on one
// side and down on the other, changes the ratio of the marginals by a factor e.
func (p *problem) stiffness() float64 { return 1 / (1/p.Sides[0].Eta + 1/p.Sides[1].Eta) }

// evened scales weights to the mass of others, to 32 digits. At 16, what is
// left over would cross between far clusters at a cost that can swamp the rest.
func evened(weights, others []twofold.Num) []twofold.Num {
	sum := func(weights []twofold.Num) (total twofold.Num) {
		for _, w := range weights {
			total = total.Add(w)
		}
		return total
	}
	out, want := slices.Clone(weights), sum(others)
	for range 2 {
		have := sum(out)
		gap := want.Sub(have).Hi / have.Hi
		for j, w := range out {
			out[j] = w.Grow(gap)
		}
	}
	return out
}
