package massdist

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/fastsum"
	"github.com/massdist/massdist/flow"
	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/setting"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/nomass"
	"github.com/massdist/massdist/notice"
	"github.com/massdist/massdist/sinkhorn"
)

// solveEmpty solves a problem in which one side or both have no mass. Nothing moves.
// The potentials and the gradients are their limits as that mass vanishes.
func solveEmpty(ctx context.Context, s statement) (*Result, error) {
	if err := checkPoints(s.a, s.b); err != nil {
		return nil, err
	}
	p := s.problem.between(s.a, s.b)
	if p.Mass > 0 {
		return nil, notice.New("no-mass", "nothing can move, and %v is %g", setting.Mass, p.Mass)
	}
	value, err := nomass.Value(p)
	if err != nil {
		return nil, notice.New("no-mass", "%w", err)
	}
	// If only one side is empty, the value falls infinitely steeply with the first mass on that side.
	onlyAEmpty := p.Mu == nil && p.Nu != nil
	onlyBEmpty := p.Nu == nil && p.Mu != nil
	res := &Result{
		Value: value, Lower: value, Upper: value,
		Summary: flow.Summary{Inflation: 1, Destroyed: massOf(p.Mu), Created: massOf(p.Nu)},
		A:       idleSide(s.a, onlyAEmpty),
		B:       idleSide(s.b, onlyBEmpty),
		Plan:    &Plan{newSparsePlan(s.a, s.b, nil)},
		Params:  fastsum.Params{Method: "none"},
	}
	res.Summary.Blur, res.Summary.Reach1, res.Summary.Reach2 = flow.Lengths(p)
	res.gradients = func(context.Context) (a, b measure.Gradient, err error) {
		if p.Partial && (onlyAEmpty || onlyBEmpty) {
			return a, b, notice.New("no-mass", "partial transport has no gradients where one side has no mass")
		}
		return idleGradient(s.a, onlyAEmpty, p.Eta1), idleGradient(s.b, onlyBEmpty, p.Eta2), nil
	}
	if !s.problem.Debias {
		return res, nil
	}
	settings := s.settings.forSinkhorn()
	res.Divergence, res.DivergenceError, err = nomass.Divergence(ctx, p, settings)
	if err != nil && !errors.Is(err, ErrNotConverged) {
		return nil, err
	}
	res.divergenceGradients = func(ctx context.Context) (a, b measure.Gradient, err error) {
		a, b, err = res.gradients(ctx)
		if err != nil || s.problem.Exact { // without a blur, the divergence is the value
			return a, b, err
		}
		switch {
		case onlyAEmpty:
			err = debiasGradient(ctx, b, p, settings)
		case onlyBEmpty:
			err = debiasGradient(ctx, a, p, settings)
		}
		return a, b, err
	}
	return res, err
}

// checkPoints refuses two clouds that could not be compared if both had mass. Either may be nil.
func checkPoints(a, b *measure.Measure) error {
	if a == nil && b == nil {
		return nil
	}
	_, _, err := job.Pair(cmp.Or(a, b), cmp.Or(b, a))
	return err
}

// idleSide returns the numbers of points that send and receive nothing.
// facesMass says that they have no mass, and that the other side has some.
func idleSide(m *measure.Measure, facesMass bool) Side {
	potential := math.Inf(1)
	if facesMass {
		potential = math.Inf(-1)
	}
	return Side{
		Potential: slices.Repeat([]float64{potential}, countOf(m)),
		Marginal:  make([]float64, countOf(m)),
	}
}

// idleGradient returns the value's gradient at such points. More weight costs the price of destroying it.
func idleGradient(m *measure.Measure, facesMass bool, price float64) measure.Gradient {
	if facesMass {
		price = math.Inf(-1)
	}
	return measure.Gradient{
		Weights: slices.Repeat([]float64{price}, countOf(m)),
		Coords:  make([]float64, len(coordsOf(m))),
	}
}

// debiasGradient adds to g the gradient of A²/(2λ) − ½ value(m, m), for the side m of p that has a mass A.
func debiasGradient(ctx context.Context, g measure.Gradient, p sinkhorn.Problem, settings *sinkhorn.Settings) error {
	m := cmp.Or(p.Mu, p.Nu)
	p.Mu, p.Nu = m, m
	self, outcome := sinkhorn.Solve(ctx, p, settings)
	if self == nil { // one that has not converged was reported with the divergence
		return outcome
	}
	defer self.Plan.Close()
	// The cloud stands on both sides of that problem, which doubles the factor ½.
	own, _, err := self.Gradients(ctx)
	if err != nil {
		return err
	}
	floats.AddConst(m.Mass()/p.Lambda, g.Weights)
	floats.Sub(g.Weights, own.Weights)
	floats.Sub(g.Coords, own.Coords)
	return nil
}

// massOf, countOf and coordsOf take nil for a cloud without points.

func massOf(m *measure.Measure) float64 {
	if m == nil {
		return 0
	}
	return m.Mass()
}

func countOf(m *measure.Measure) int {
	if m == nil {
		return 0
	}
	return m.Len()
}

func coordsOf(m *measure.Measure) []float64 {
	if m == nil {
		return nil
	}
	return m.Coords()
}
