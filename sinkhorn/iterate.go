package sinkhorn

import (
	"context"
	"math"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/logsum"
)

// goal is when a stage is done.
type goal struct {
	residual float64
	sweeps   int
	// value returns the error allowed in the value; nil means any.
	value func(scalars) float64
}

// worstRounding is the most that rounding may excuse. Past it the plan is noise.
const worstRounding = 1e-3

// run is one pursuit of a goal.
type run struct {
	*stage
	goal
	step    float64 // the plain step is −step·misfit
	best    float64 // the residual at the last clear progress
	stalled int     // sweeps since then
}

// iterate sweeps until the goal is met or its sweeps are spent. It leaves v evaluated.
//
// Anderson mixing is quickest while the problem is close to linear. When it
// falters, a quasi-Newton descent with a line search takes over: that lowers J
// at every step, as the plain iteration does, and so converges wherever that does.
func (st *stage) iterate(ctx context.Context, g goal) error {
	r := &run{stage: st, goal: g, step: damping(st.rhoY), best: math.Inf(1)}
	if st.symmetric { // the misfit's derivative lies between 1 and 2, plus 1/ρ
		r.step = 1 / (1.5 + 1/st.rhoY)
	}
	if st.Plain {
		return r.plain(ctx)
	}
	if done, err := r.mix(ctx); done || err != nil {
		return err
	}
	return r.descend(ctx)
}

// evaluate sweeps at v, and reports whether the run is over.
func (r *run) evaluate(ctx context.Context) (done bool, err error) {
	if err := r.sweep(ctx); err != nil {
		return true, err
	}
	if r.Plain && !r.symmetric {
		r.followConstant()
	}
	if r.counted {
		if r.iterations++; r.Progress != nil {
			r.Progress(Progress{r.iterations, r.lambda, r.point.residual})
		}
	}
	if r.stalled++; r.point.residual < 0.9*r.best {
		r.best, r.stalled = r.point.residual, 0
	}
	r.sweeps--
	if r.sumTol > r.finalTol && r.point.residual < 30*r.sumTol && r.sweeps > 0 {
		r.setSums(r.finalTol)
		return false, nil
	}
	return r.meets(r.goal, r.stalled >= 8) || r.sweeps <= 0, nil
}

// meets reports whether the point is good enough, and tightens the sums if they are what falls short.
func (st *stage) meets(g goal, stalled bool) bool {
	// Rounding ends the progress somewhere below its estimate, so go on while there is any.
	floor := st.rounding / 4
	if stalled {
		floor = 8 * st.rounding
		if st.fourier {
			floor += logsum.MinTol
		}
	}
	atFloor := st.residual <= min(floor, worstRounding)
	near := atFloor || st.residual+2*st.rounding <= g.residual/2
	if st.converged = false; st.sumTol > st.finalTol {
		return false
	}
	if g.value == nil {
		return near
	}
	s := st.scalars()
	allowed, unit := g.value(s)/2, math.Exp(s.logMass)/st.lambda
	// An error δ in the sums moves the value by δ·mass/λ. That is known well before the end.
	share := max(allowed/unit, 1e-16)
	// The gap is about ρ·residual² of that unit, and the residual cannot be trusted below δ.
	need := share
	if !math.IsInf(st.rhoY, 1) {
		need = max(min(share, math.Sqrt(share/st.rhoY)), 1e-16)
	}
	if need < st.sumTol && (near || st.residual < 1e-3 && s.error < s.value) {
		st.finalTol = max(need/2, 1e-16)
		st.setSums(st.finalTol)
		return false
	}
	if near && st.fourier && share < logsum.MinTol && st.wantsExactSums() {
		st.o.Method = job.Tree
		st.setSums(st.finalTol)
		return false
	}
	st.converged = atFloor || near && s.error <= max(allowed, st.rounding*unit)
	return st.converged
}

// wantsExactSums reports whether to go past the floor of Fourier sums, in quadratic time. That
// is cheap for few points, and needed where the kernel is so flat that the floor hides the costs.
func (st *stage) wantsExactSums() bool {
	cheap := st.o.Method == job.Auto && st.x.N*st.y.N < 50_000_000
	return cheap || st.lambda*st.typicalCost(st.x, st.y)*max(st.tol, 1e-9) < 2*logsum.MinTol
}
