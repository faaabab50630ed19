package sinkhorn

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/massdist/massdist/measure"
)

// DivergenceResult is a debiased Sinkhorn divergence.
type DivergenceResult struct {
	Value     float64
	Error     float64 // an estimate of the error of Value
	Converged bool    // whether all three problems did
	Cross     *Result // the solution between μ and ν

	selves [2]*Plan
}

// Divergence returns
//
//	value(μ, ν) − ½ value(μ, μ) − ½ value(ν, ν) + (A − B)²/(2λ)
//
// for masses A and B, which is 0 for equal measures. It needs η₁ = η₂. The
// tolerance is relative to the divergence itself; MaxIter holds for each of the
// three problems. If one does not converge, Divergence returns the partial
// result and an error that wraps ErrNotConverged.
func Divergence(ctx context.Context, p Problem, settings *Settings) (*DivergenceResult, error) {
	if p.Eta1 != p.Eta2 && p.Eta1 > 0 && p.Eta2 > 0 {
		return nil, errors.New("the divergence needs eta1 = eta2: otherwise it can be negative")
	}
	s, err := newSolver(ctx, p, settings, 2.5)
	if err != nil {
		return nil, err
	}
	s.o.MaxMemory /= 2 // three stages are alive at once, two of them with one sum
	cross, err := s.cross(ctx)
	if err != nil {
		return nil, err
	}
	defer cross.close()
	stages := []*stage{cross}
	for _, c := range []*cloud{s.x, s.y} {
		own := *s
		own.iterations = 0
		st := own.newStage(c, c, s.lambda)
		st.finalTol = cross.finalTol
		st.setSums(st.roughTol())
		defer st.close()
		if err := st.iterate(ctx, goal{s.tol, s.MaxIter, func(scalars) float64 { return math.Inf(1) }}); err != nil {
			return nil, err
		}
		stages = append(stages, st)
	}
	// The terms in AB/λ cancel exactly, so they are never formed. What else
	// cancels shows only now, and may call for more digits in each term.
	shares := []float64{1, -0.5, -0.5}
	d := &DivergenceResult{}
	for again := true; again; {
		d.Value, d.Error, again = 0, 0, false
		for k, st := range stages {
			d.Value += shares[k] * st.scalars().core
			d.Error += math.Abs(shares[k]) * st.valueError(st.scalars())
		}
		allowed := s.tol * max(math.Abs(d.Value), d.Error/16) / 3
		for _, st := range stages {
			g := goal{s.tol, s.MaxIter - st.iterations, func(scalars) float64 { return allowed }}
			if d.Error > s.tol*math.Abs(d.Value) && st.converged && !st.meets(g, true) && g.sweeps > 0 {
				if err := st.iterate(ctx, g); err != nil {
					return nil, err
				}
				again = true
			}
		}
	}
	d.Converged = true
	for k, st := range stages {
		d.Converged = d.Converged && st.converged
		if k > 0 {
			d.selves[k-1] = st.plan(st.scalars())
			if err := st.complete(ctx, d.selves[k-1]); err != nil {
				return nil, err
			}
		}
	}
	if d.Cross, err = cross.result(ctx); err != nil {
		return nil, err
	}
	if math.IsNaN(d.Value) || math.IsInf(d.Value, 0) {
		return nil, errOverflow
	}
	if !d.Converged {
		return d, fmt.Errorf("%w: the divergence's error is %.3g, at a tolerance of %g", ErrNotConverged, d.Error, s.tol)
	}
	return d, nil
}

// Gradients returns the derivatives of the divergence in the weights and points of both measures.
func (d *DivergenceResult) Gradients(ctx context.Context) (mu, nu measure.Gradient, err error) {
	// A measure stands on both sides of its own problem, which doubles the factor ½.
	return gradients(ctx, d.Cross.Plan, func(_ *Plan, g measure.Gradient, side int) error {
		return d.selves[side].addGradient(ctx, g, -1)
	})
}
