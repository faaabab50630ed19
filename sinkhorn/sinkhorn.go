// Package sinkhorn solves entropy-regularised unbalanced optimal transport:
//
//	min over π ≥ 0 of  ⟨π, c⟩ + KL(π ‖ μ⊗ν)/λ + η₁ KL(π₁ ‖ μ) + η₂ KL(π₂ ‖ ν)
//
// where cᵢⱼ = ‖xᵢ − yⱼ‖ʳ, π₁ and π₂ are the marginals of π, and
// KL(p‖q) = Σ p log(p/q) − p + q. The optimum is πᵢⱼ = μᵢ νⱼ exp(λ(βᵢ + γⱼ − cᵢⱼ))
// for two potentials β and γ.
//
// The solver works in the log domain on fast sums, so it needs memory in
// proportion to the points, and holds at any λ. Solves may run concurrently.
package sinkhorn

import (
	"context"

	"github.com/massdist/massdist/fastsum"
	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/need"
	"github.com/massdist/massdist/internal/setting"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/notice"
)

// ErrNotConverged comes with a partial result. It is also wasserstein.ErrNotConverged.
var ErrNotConverged = job.ErrNotConverged

// Problem is what to solve. Only Partial and Mass may be left out.
type Problem struct {
	Mu, Nu *measure.Measure
	R      float64 // the order of the cost, at least 1
	Lambda float64 // λ: the larger, the sharper the plan
	// Eta1 and Eta2 price changes to μ and to ν. +Inf makes that marginal exact;
	// if both are +Inf, the masses must be equal.
	Eta1, Eta2 float64

	// Partial replaces the penalties by limits: no point sends or receives more than its weight.
	// Each unit of μ that stays then costs Eta1, and each of ν Eta2. So no pair that costs more than both is used.
	Partial bool
	// Mass, unless 0, is the mass that partial transport must move. The two η are then not read, and nothing
	// is paid for what stays.
	Mass float64
}

// Start is a first guess at the potentials.
type Start int

// The starts.
const (
	// StartCoarse solves the problem with fewer points and smaller λ first.
	StartCoarse Start = iota
	// StartConstant starts from a constant γ, at the first λ.
	StartConstant
	// StartProduct is the paper's γ = c*, the best scale of μ⊗ν. It differs from
	// StartConstant, which takes 0, only in the plain iteration: the accelerated
	// one finds the best constant by itself.
	StartProduct
)

// Settings adjust the solver. Nil means the defaults.
type Settings struct {
	// Tol bounds the residual and the relative error of the value; 0 means 1e-6.
	// A result that misses it comes with ErrNotConverged, unless its value is 0 up to rounding.
	Tol float64
	// MaxIter limits the sweeps over all the points; 0 means 10,000.
	MaxIter int

	// Start is the first guess, unless Gamma gives one: a potential for each
	// point of ν, such as an earlier Result's. Under StartCoarse, a Gamma that
	// proves stale is dropped after a few sweeps.
	Start Start
	Gamma []float64
	// Schedule lists rising values of λ to solve for first, in place of the
	// automatic ones. Those from the problem's λ on are skipped.
	Schedule []float64
	// Plain runs the paper's iteration, without the optimal shift and mixing.
	Plain bool
	// Progress, if set, is called after each sweep over all the points.
	Progress func(Progress)

	// These are as in fastsum.Settings.
	Method            fastsum.Method
	Threads           int
	MaxMemory         int64
	Bandwidth, Cutoff int
}

// Progress is the state after a sweep.
type Progress struct {
	Iteration int
	Lambda    float64 // below the problem's while λ is being raised
	Residual  float64
}

// Result is a solution. Slices follow the order of the measures' points.
type Result struct {
	Value     float64 // the minimum, as the dual objective
	Transport float64 // ⟨π, c⟩
	Mass      float64 // Σπ

	// Residual is (‖π₁ − μ exp(−β/η₁)‖₁ + ‖π₂ − ν exp(−γ/η₂)‖₁)/Mass, which is 0 at the optimum.
	// In partial transport it is the share of the mass by which a half step would change the marginals.
	Residual float64
	// Gap is the primal less the dual objective: within Error, the optimum lies between Value and Value + Gap.
	// In partial transport it is a bound on that, for the plan with each marginal cut down to its weight.
	// It is 0 where the plan is not quite feasible: if both η are infinite, or that of a far smaller measure.
	Gap float64
	// Error bounds the error of Value: by the objective of a feasible plan, the sums' tolerance, and rounding.
	Error float64

	Iterations int // sweeps over all the points
	Converged  bool
	Params     fastsum.Params // of the last sum

	Beta, Gamma            []float64 // the potentials
	MarginalMu, MarginalNu []float64 // π₁ and π₂
	Plan                   *Plan

	byRounding bool // it has not converged, and more sweeps would not help
}

// Solve solves the problem. If it does not converge, it returns the partial
// result and an error that wraps ErrNotConverged.
func Solve(ctx context.Context, p Problem, settings *Settings) (*Result, error) {
	s, err := newSolver(ctx, p, settings, need.Transport)
	if err != nil {
		return nil, err
	}
	if err := s.sort(ctx, p); err != nil {
		return nil, err
	}
	return s.transport(ctx)
}

// transport solves the problem between the solver's clouds.
func (s *solver) transport(ctx context.Context) (*Result, error) {
	st, err := s.solve(ctx)
	if err != nil {
		return nil, err
	}
	defer st.Close()
	res, err := s.result(ctx, st)
	if err != nil {
		return nil, err
	}
	return res, res.failure(s.Tol)
}

// failure returns the error that comes with a result, which is nil if it has converged.
func (r *Result) failure(tol float64) error {
	if r.Converged {
		return nil
	}
	return notConverged(r.byRounding,
		"%w after %d iterations: the residual is %.3g, and the value %.6g has an error of %.3g, at a tolerance of %g",
		ErrNotConverged, r.Iterations, r.Residual, r.Value, r.Error, tol)
}

// notConverged formats the error of a solve that missed its tolerance, and advises the cure.
// If rounding is not the cause, the solve has run out of iterations.
func notConverged(byRounding bool, format string, args ...any) error {
	if byRounding {
		return notice.New("not-converged", format+". Rounding allows no better: raise %v", append(args, setting.Tol)...)
	}
	return notice.New("not-converged", format+". Raise %v", append(args, setting.MaxIter)...)
}
