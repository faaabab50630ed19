// Package stage takes a problem to its goal: by way of easier problems, each
// with the minimiser that suits it, and with sums no finer than its residual needs.
package stage

import (
	"context"
	"math"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/sinkhorn/internal/dual"
	"github.com/massdist/massdist/sinkhorn/internal/minimise"
	"github.com/massdist/massdist/sinkhorn/internal/newton"
)

// These were tuned on the paper's problems, images, scans, colours and clustered clouds.
const (
	// sharpFrom is the stiffness from which Newton's steps beat Anderson's.
	sharpFrom = 40
	// dearPairs is the size from which a sweep without NFFT3 costs more than Newton's matrix.
	dearPairs = 2e8
	// newtonDepth is how many steps correct Newton's matrix. Older ones describe a plan that has since changed.
	newtonDepth = 3
	// mixSteps is how long Anderson's method gets where it should have been enough. The paper's problems take it under 15.
	mixSteps = 20
	// newtonPatience and plainPatience are how many sweeps without progress make each kind of descent hand over to the other.
	newtonPatience = 15
	plainPatience  = 40
	// sumNoise is the most residual that sums leave at the optimum, in units of their tolerance. Their errors are far below their bounds.
	sumNoise = 0.1
	// clearProgress is the factor by which the residual must beat its best for a sweep to count as progress.
	clearProgress = 0.9
)

// Solver is what the stages of one solve share.
type Solver struct {
	dual.Terms // of the problem itself
	Tol        float64
	MaxSweeps  int
	Depth      int  // how many steps a minimiser may remember
	Plain      bool // the paper's iteration, and no other
	// Progress, unless nil, follows each sweep over all the points.
	Progress func(sweeps int, lambda, residual float64)

	Sweeps   int     // over all the points, so far
	distance float64 // between independent points of the two clouds; 0 until it is needed
}

// Stage is the iteration between two clouds at one λ.
type Stage struct {
	*dual.Problem
	Converged bool

	solver   *Solver
	easier   *Stage  // the one before, if that had a smaller λ
	counted  bool    // its sweeps are over all the points
	sharp    bool    // Newton's steps pay from the start
	warm     bool    // it started from the caller's guess
	tol      float64 // of the next sweep's sums
	finalTol float64 // what that must come down to

	goal    Goal
	best    float64 // the residual at the last clear progress
	stalled int     // sweeps since then
}

func (s *Solver) newStage(t dual.Terms) *Stage {
	st := &Stage{solver: s, counted: t.X.Input != nil && t.Y.Input != nil}
	if !st.counted { // the caller's method is for the caller's points
		t.Method, t.Bandwidth, t.Cutoff = job.Auto, 0, 0
	}
	t.MaxMemory /= 3 // for each direction, and for Newton's steps
	st.Problem = dual.New(t)
	st.sharp = !s.Plain && !t.Symmetric() && s.stiffness(t.Lambda) > sharpFrom
	return st
}

// stiffness is about the condition number of the Hessian: the plain iteration
// is quick where the kernel spans the data, or where a marginal is soft.
func (s *Solver) stiffness(lambda float64) float64 {
	return lambda * min(s.typicalCost(), 1/(1/s.EtaX+1/s.EtaY))
}

// Pursue sweeps until a goal is met or its sweeps are spent. It leaves v evaluated.
func (st *Stage) Pursue(ctx context.Context, g Goal) error {
	st.goal, st.best, st.stalled = g, math.Inf(1), 0
	at, err := st.Evaluate(ctx)
	if st.warm && at.Left > 0 && err == nil && st.SumTol > st.finalTol && st.Residual < sumNoise*st.SumTol {
		st.tol = st.finalTol // a step on the sums' error would spoil the guess
		at, err = st.Evaluate(ctx)
	}
	for st.solver.Plain && at.Left > 0 && err == nil {
		st.StepPlainly()
		at, err = st.Evaluate(ctx)
	}
	vectors := &minimise.Vectors{V: st.V, Misfit: st.Misfit, Weight: st.Weight, Plain: st.PlainStep(), Threads: st.Threads}
	// Sums that NFFT3 cannot take are so dear that Newton's steps pay at any stiffness.
	st.sharp = st.sharp || !st.Symmetric() && !st.Fourier && st.X.Dim <= 3 && float64(st.X.N)*float64(st.Y.N) > dearPairs
	if !st.sharp && err == nil {
		steps := mixSteps
		if st.X.Dim > 3 { // without cells, Newton's matrix costs some ten sweeps
			steps *= 2
		}
		at, err = minimise.Anderson(ctx, st, vectors, at, st.solver.Depth, steps)
	}
	// Where Newton's steps do not help, the plain descent goes on. It may bring the point to where they do.
	for patience := plainPatience; at.Left > 0 && err == nil; patience *= 2 {
		// A large matrix means few points to a cell, where the sums keep next to nothing.
		// So it may take the share of one sum too, as package need counts on.
		if step := newton.New(st.Problem, 2*st.MaxMemory, st.warm); step != nil && !st.Symmetric() {
			at, err = minimise.Descent{Curvature: step, Depth: min(newtonDepth, st.solver.Depth), Patience: newtonPatience}.Run(ctx, st, vectors, at)
			step.Close()
		}
		if err == nil {
			at, err = minimise.Descent{Depth: st.solver.Depth, Patience: patience}.Run(ctx, st, vectors, at)
		}
	}
	return err
}

// Evaluate implements minimise.Objective.
func (st *Stage) Evaluate(ctx context.Context) (minimise.Point, error) {
	before := st.Residual
	if err := st.Sweep(ctx, st.tol); err != nil {
		return minimise.Point{}, err
	}
	s := st.solver
	if s.Plain {
		st.KeepConstant()
	}
	if st.counted {
		if s.Sweeps++; s.Progress != nil {
			s.Progress(s.Sweeps, st.Lambda, st.Residual)
		}
	}
	if st.stalled++; st.Residual < clearProgress*st.best {
		st.best, st.stalled = st.Residual, 0
	}
	st.goal.Sweeps--
	st.follow(st.judge(st.goal, st.stalled >= stalledAtFloor))
	st.tol = st.nextTol(before)
	at := minimise.Point{Value: st.J, Noise: st.Noise, Residual: st.Residual, Stalled: st.stalled, Left: max(st.goal.Sweeps, 0)}
	if st.Converged || st.goal.GiveUp != nil && st.goal.GiveUp() {
		at.Left = 0
	}
	return at, nil
}

// follow acts on a verdict.
func (st *Stage) follow(v verdict) {
	st.Converged = v.met
	if v.finerTol > 0 {
		st.finalTol, st.tol = v.finerTol, v.finerTol
	}
	if v.exactSums {
		st.Use(job.Exact)
	}
}

// Refine goes on to a goal that may be stricter than the one that was met. It reports whether that took any sweeps.
func (st *Stage) Refine(ctx context.Context, g Goal) (bool, error) {
	if !st.Converged {
		return false, nil
	}
	if st.follow(st.judge(g, true)); st.Converged || g.Sweeps <= 0 {
		return false, nil
	}
	return true, st.Pursue(ctx, g)
}

// Close frees the sums of a stage, which may be nil.
func (st *Stage) Close() {
	if st != nil {
		st.Problem.Close()
	}
}
