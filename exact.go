package massdist

import (
	"context"
	"slices"

	"github.com/massdist/massdist/fastsum"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/wasserstein"
)

// exactly calls the exact solver for the problem's kind of marginals.
func (s statement) exactly(ctx context.Context) (*wasserstein.UnbalancedResult, error) {
	p := s.problem
	settings := &wasserstein.Settings{Tol: s.settings.Tol, Threads: s.settings.Threads, MaxMemory: s.settings.MaxMemory}
	switch {
	case p.Mass > 0:
		return wasserstein.PartialMass(ctx, s.a, s.b, p.R, p.Mass, settings)
	case p.Partial && !p.Balanced:
		return wasserstein.Partial(ctx, s.a, s.b, p.R, p.Eta1, p.Eta2, settings)
	}
	return wasserstein.Unbalanced(ctx, s.a, s.b, p.R, p.Eta1, p.Eta2, settings)
}

func solveExact(ctx context.Context, s statement) (*Result, error) {
	if report := s.settings.Progress; report != nil {
		ctx = wasserstein.WithProgress(ctx, func(p wasserstein.Progress) {
			report(Progress{Step: pivot, Done: p.Pivots, Share: p.Share})
		})
	}
	p := s.problem
	solved, outcome := s.exactly(ctx)
	if solved == nil {
		return nil, outcome
	}
	width := solved.Upper - solved.Lower
	res := &Result{
		Value: solved.Value, Error: width, Lower: solved.Lower, Upper: solved.Upper,
		Transport: solved.Transport, Mass: solved.Mass,
		// The gradients read the solver's potentials later, so the caller gets copies.
		A:          Side{slices.Clone(solved.Beta), solved.MarginalMu},
		B:          Side{slices.Clone(solved.Gamma), solved.MarginalNu},
		Plan:       &Plan{newSparsePlan(s.a, s.b, solved.Plan)},
		Iterations: solved.Iterations, Gap: width,
		Params: fastsum.Params{Method: fastsum.Method(solved.Method)},
	}
	res.gradients = func(context.Context) (a, b measure.Gradient, err error) {
		a, b = solved.Gradients()
		return a, b, nil
	}
	if p.Debias { // without a blur, a cloud is at no cost from itself
		res.Divergence = res.Value
		res.DivergenceError = res.Error
		res.divergenceGradients = res.gradients
	}
	return res, outcome
}
