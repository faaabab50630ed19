package massdist

import (
	"context"
	"errors"
	"slices"

	"github.com/massdist/massdist/fastsum"
	"github.com/massdist/massdist/flow"
	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/setting"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/notice"
)

// Result is the solution of a transport problem, whichever solver found it. Goroutines may share it.
type Result struct {
	// Value is the minimum of the problem. It is within Error of the true one, which lies between Lower and Upper.
	// It is a cost: for a balanced, exact problem, its R-th root is the Wasserstein distance.
	Value, Error float64
	Lower, Upper float64
	// Divergence is the Sinkhorn divergence, within DivergenceError. Both are 0 without Problem.Debias.
	Divergence, DivergenceError float64

	Transport float64 // ⟨π, c⟩, the part of Value that pays for moving
	Mass      float64 // Σπ
	// Summary says how much mass moved and how far, and how much was created and destroyed.
	Summary flow.Summary
	// Warnings say why the result may not be what was meant.
	Warnings []*notice.Notice

	// A and B have the numbers for each point of the two clouds.
	A, B Side
	// Plan says how much mass goes from each point of A to each point of B.
	Plan *Plan

	// Problem is the one that was solved, with its defaults.
	Problem Problem
	// Converged is false exactly when the result came with ErrNotConverged.
	Converged bool
	// Iterations counts the sweeps over all the points, or the pivots of an exact solver.
	Iterations int
	// Residual is the share of the plan's mass that is not where the potentials want it. It is 0 for an exact plan.
	Residual float64
	// Gap is the objective of Plan less that of the potentials. It is 0 where a regularised plan does not
	// quite keep a marginal that must be kept, and so has no objective.
	Gap float64
	// Params say how the last sum was taken. Params.Method is "sort" or "simplex" for an exact plan,
	// and "none" if a side has no mass.
	Params fastsum.Params

	gradients, divergenceGradients gradients
}

// Side has a result's numbers for each point of one cloud, in the cloud's order.
type Side struct {
	Potential []float64 // the dual variable, in the unit of the cost
	Marginal  []float64 // the mass that the point sends or receives
}

// gradients finds the derivatives of some value in the weights and points of both clouds.
type gradients func(ctx context.Context) (a, b measure.Gradient, err error)

// Transport solves the problem between the clouds a and b. Either may be nil, for no mass.
// So check the error of whatever made them, which also gives nil when it fails.
//
// If the solver falls short of the tolerance, Transport returns the result and an error that wraps [ErrNotConverged].
// Any other error comes without a result.
func Transport(ctx context.Context, a, b *measure.Measure, p Problem, settings *Settings) (*Result, error) {
	p, warnings, err := p.WithDefaults(ctx, a, b)
	if err != nil {
		return nil, err
	}
	return solve(ctx, statement{a, b, p, settings.orDefaults(), warnings}, afresh)
}

// statement is all that a solve starts from.
type statement struct {
	a, b     *measure.Measure
	problem  Problem // with its defaults
	settings Settings
	warnings []*notice.Notice // about those defaults
}

// solve chooses the solver, and completes its result.
func solve(ctx context.Context, s statement, regularised regularisedSolver) (*Result, error) {
	if err := s.settings.checkForTransport(); err != nil {
		return nil, err
	}
	p := s.problem.between(s.a, s.b)
	hasMass := p.Mu != nil && p.Nu != nil
	var res *Result
	var outcome error
	switch {
	case !hasMass:
		res, outcome = solveEmpty(ctx, s)
	case s.problem.Exact:
		res, outcome = solveExact(ctx, s)
	default:
		res, outcome = solveRegularised(ctx, s, regularised)
	}
	if res == nil {
		return nil, outcome
	}
	if hasMass {
		summary, err := flow.Summarize(p, flow.Solution{
			Value: res.Value, Transport: res.Transport, Mass: res.Mass,
			MarginalMu: res.A.Marginal, MarginalNu: res.B.Marginal,
			Beta: res.A.Potential, Gamma: res.B.Potential,
		})
		if err != nil {
			return nil, err
		}
		res.Summary = *summary
	}
	res.Problem = s.problem
	res.Converged = outcome == nil
	res.Warnings = slices.Concat(s.warnings, res.Params.Notices, res.Summary.Notices)
	return res, outcome
}

// checkForTransport refuses bad settings, also those that the solver at hand would not read.
func (s Settings) checkForTransport() error {
	if s.Slices != 0 {
		return notice.New("bad-setting", "%v is for MMD: transport has no estimate from slices", setting.Slices)
	}
	if s.MaxIter < 0 {
		return notice.New("bad-setting", "%v must not be negative", setting.MaxIter)
	}
	if _, err := job.Tol(s.Tol, 0); err != nil {
		return err
	}
	_, err := job.Options{Method: string(s.Method), Threads: s.Threads, MaxMemory: s.MaxMemory}.Check()
	return err
}

// Gradients returns the derivatives of Value in the weights and points of both clouds.
//
// In a balanced problem only changes of weight that keep the masses equal have a meaning.
// Where an exact plan is not unique they are subgradients, and for a side without mass they are limits.
func (r *Result) Gradients(ctx context.Context) (a, b measure.Gradient, err error) {
	if err := r.check(ctx); err != nil {
		return a, b, err
	}
	return r.gradients(ctx)
}

// DivergenceGradients is [Result.Gradients] for Divergence, which makes that a loss for a gradient flow.
func (r *Result) DivergenceGradients(ctx context.Context) (a, b measure.Gradient, err error) {
	if err := r.check(ctx); err != nil {
		return a, b, err
	}
	if r.divergenceGradients == nil {
		return a, b, notice.New("bad-setting", "this result has no divergence: set %v", setting.Debias)
	}
	return r.divergenceGradients(ctx)
}

// Close frees the memory outside Go's heap that the plan keeps between its uses. Without it the garbage
// collector does so, later. The result stays usable. A nil result has nothing to free.
func (r *Result) Close() {
	if r != nil {
		r.Plan.orEmpty().Close()
	}
}

// check refuses a result that no solver made, such as one decoded from JSON, and a context that allows no work.
func (r *Result) check(ctx context.Context) error {
	if r == nil || r.gradients == nil {
		return errors.New("the result is missing: make it with Transport")
	}
	return checkContext(ctx)
}

// checkContext refuses a nil context, and one that is done. So work that is too short to look at its context
// fails in the same way as long work.
func checkContext(ctx context.Context) error {
	if err := job.Context(ctx); err != nil {
		return err
	}
	return ctx.Err()
}
