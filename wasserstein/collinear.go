package wasserstein

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/twofold"
	"github.com/massdist/massdist/measure"
)

// At r = 1, points on a line in a higher dimension are the worst case for pivots.
// All pairs that move mass the same way tie, so no search can skip them.
//
// A projection on the line shortens every distance. So the potentials of the
// projected problem are feasible for the given one, and bound its value from below,
// while the projected plan, at the given costs, bounds it from above. The result
// stands if these bounds meet. Otherwise the pivots run after all.

const (
	// fewForProjection is the number of points in all below which pivots take milliseconds, ties or not.
	fewForProjection = 500

	// thickness is how far a point may lie off the line, as a share of its length.
	// It admits coordinates of six digits, and only saves attempts that would fail.
	thickness = 1e-5

	// projectionGap is the share of a balanced cost by which the bounds may differ.
	projectionGap = balancedAccuracy / 2
)

// projection is a problem on a line, with the same points in the same order as the given one.
type projection struct {
	*problem
	rounding [2][]float64 // of each point's place on the line
}

// balancedByProjection returns nil unless it can prove a plan optimal.
func (p *problem) balancedByProjection(ctx context.Context) (*Result, error) {
	line := p.project(ctx)
	if line == nil {
		return nil, ctx.Err()
	}
	res, _, err := line.solveBalanced(ctx)
	if err != nil {
		return nil, ctx.Err() // the pivots report any other failure in the caller's terms
	}
	detour := p.detour(line, res.Plan)
	// The potentials are lowered by the rounding of the places, so that they are feasible for the given points.
	gap := detour
	for side, pot := range [2][]float64{res.Beta, res.Gamma} {
		floats.Sub(pot, line.rounding[side])
		gap += floats.Dot(p.measures[side].Weights(), line.rounding[side])
	}
	res.Cost += detour
	res.Distance = res.Cost
	if !(gap <= projectionGap*res.Cost) {
		return nil, nil
	}
	return res, nil
}

// unbalancedByProjection returns nil unless its bounds meet.
func (p *problem) unbalancedByProjection(ctx context.Context) (*UnbalancedResult, error) {
	line := p.project(ctx)
	if line == nil {
		return nil, ctx.Err()
	}
	res, err := line.solveUnbalanced(ctx)
	if err != nil {
		return nil, ctx.Err() // as above
	}
	detour := p.detour(line, res.Plan)
	res.Transport += detour
	res.Upper += detour + rounding*res.Transport
	floats.Sub(res.Beta, line.rounding[0])
	floats.Sub(res.Gamma, line.rounding[1])
	lower, size := p.dual(ctx, [2][]float64{res.Beta, res.Gamma})
	res.Lower = max(lower-rounding*size, 0)
	res.Value = max(res.Value+detour, res.Lower)
	res.Converged = p.withinTolerance(res)
	if ctx.Err() != nil || !p.goodGuess(res) {
		return nil, ctx.Err()
	}
	return res, nil
}

// detour returns how much more a plan costs between the given points than on the line.
func (p *problem) detour(line *projection, plan []Entry) (extra float64) {
	for _, e := range plan {
		given := p.R.Cost(p.measures[0].Point(e.I), p.measures[1].Point(e.J))
		projected := p.R.Cost(line.measures[0].Point(e.I), line.measures[1].Point(e.J))
		extra += e.Mass * (given - projected)
	}
	return extra
}

// project returns the problem on the line that all points lie near, or nil if it would not help.
func (p *problem) project(ctx context.Context) *projection {
	if p.R != 1 || p.Dim == 1 || p.Size() < fewForProjection {
		return nil
	}
	origin, direction := p.findLine()
	if direction == nil {
		return nil
	}
	var line projection
	var projected [2]*measure.Measure
	var err error
	for side, m := range p.measures {
		places := make([]float64, m.Len())
		line.rounding[side] = make([]float64, m.Len())
		for i := range places {
			place := along(m.Point(i), origin, direction)
			places[i] = place.Hi
			line.rounding[side][i] = math.Abs(place.Lo)
		}
		if projected[side], err = measure.New(1, places, m.Weights()); err != nil {
			return nil
		}
	}
	settings := &Settings{Tol: p.tol, Threads: p.Threads, MaxMemory: p.budget}
	if line.problem, err = newProblem(ctx, projected[0], projected[1], 1, p.eta(), settings); err != nil {
		return nil
	}
	return &line
}

// findLine returns a point and the unit direction of a line that all points of
// positive weight lie near. The direction is nil if there is none.
func (p *problem) findLine() (origin, direction []float64) {
	// In k-d order this point is the median, about which places keep most digits.
	origin = p.Point(0, len(p.order[0])/2)
	one := p.farthest(origin)
	other := p.farthest(one)
	length := p.R.Cost(one, other)
	if length == 0 {
		return nil, nil
	}
	direction = floats.SubTo(make([]float64, p.Dim), other, one)
	for a := range direction {
		direction[a] /= length
	}
	offset := make([]float64, p.Dim)
	for _, side := range p.Sides {
		for x := range slices.Chunk(side.Coords, p.Dim) {
			floats.SubTo(offset, x, origin)
			floats.AddScaled(offset, -floats.Dot(offset, direction), direction)
			if !(floats.Norm(offset, 2) <= thickness*length) {
				return nil, nil
			}
		}
	}
	return origin, direction
}

// farthest returns the point of either side that is farthest from x.
func (p *problem) farthest(x []float64) []float64 {
	far, most := x, 0.0
	for _, side := range p.Sides {
		for y := range slices.Chunk(side.Coords, p.Dim) {
			if cost := p.R.Cost(x, y); cost > most {
				far, most = y, cost
			}
		}
	}
	return far
}

// along returns (x − origin)·direction to 32 digits.
func along(x, origin, direction []float64) (place twofold.Num) {
	for a, u := range direction {
		offset := twofold.Sum(x[a], -origin[a])
		product := float64(offset.Hi * u)
		place = place.Plus(product).Plus(math.FMA(offset.Hi, u, -product) + offset.Lo*u)
	}
	return place
}
