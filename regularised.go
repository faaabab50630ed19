package massdist

import (
	"context"

	"github.com/massdist/massdist/sinkhorn"
)

// regularisedSolver is package sinkhorn's two solves, with or without work that was kept from before.
type regularisedSolver struct {
	value      func(context.Context, sinkhorn.Problem, *sinkhorn.Settings) (*sinkhorn.Result, error)
	divergence func(context.Context, sinkhorn.Problem, *sinkhorn.Settings) (*sinkhorn.DivergenceResult, error)
}

// afresh keeps nothing.
var afresh = regularisedSolver{sinkhorn.Solve, sinkhorn.Divergence}

func solveRegularised(ctx context.Context, s statement, solver regularisedSolver) (*Result, error) {
	p, settings := s.problem.between(s.a, s.b), s.settings.forSinkhorn()
	if !s.problem.Debias {
		solved, outcome := solver.value(ctx, p, settings)
		if solved == nil {
			return nil, outcome
		}
		return fromSinkhorn(solved), outcome
	}
	divergence, outcome := solver.divergence(ctx, p, settings)
	if divergence == nil {
		return nil, outcome
	}
	res := fromSinkhorn(divergence.Cross)
	res.Divergence = divergence.Value
	res.DivergenceError = divergence.Error
	res.divergenceGradients = divergence.Gradients
	return res, outcome
}

func fromSinkhorn(r *sinkhorn.Result) *Result {
	return &Result{
		Value: r.Value, Error: r.Error, Lower: r.Value - r.Error, Upper: r.Value + r.Error,
		Transport: r.Transport, Mass: r.Mass,
		A:          Side{r.Beta, r.MarginalMu},
		B:          Side{r.Gamma, r.MarginalNu},
		Plan:       &Plan{blurredPlan{r.Plan, r.Mass}},
		Iterations: r.Iterations, Residual: r.Residual, Gap: r.Gap, Params: r.Params,
		gradients: r.Gradients,
	}
}

func (s Settings) forSinkhorn() *sinkhorn.Settings {
	settings := &sinkhorn.Settings{
		Tol: s.Tol, MaxIter: s.MaxIter, Method: s.Method, Threads: s.Threads, MaxMemory: s.MaxMemory,
	}
	if s.Progress != nil {
		settings.Progress = func(p sinkhorn.Progress) {
			s.Progress(Progress{Step: iteration, Done: p.Iteration, Lambda: p.Lambda, Residual: p.Residual})
		}
	}
	return settings
}
