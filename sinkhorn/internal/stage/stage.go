// Package stage takes a problem to its goal by way of easier ones, which have a smaller λ or fewer points.
// Each of those is a stage. It gets the minimiser that suits it, and sums no finer than its residual needs.
package stage

import (
	"context"
	"math"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/sinkhorn/internal/cloud"
	"github.com/massdist/massdist/sinkhorn/internal/dual"
	"github.com/massdist/massdist/sinkhorn/internal/minimise"
	"github.com/massdist/massdist/sinkhorn/internal/newton"
)

// These were tuned on the paper's problems, images, scans, colours and clustered clouds.
const (
	// sharpFrom is the stiffness from which Newton's steps beat Anderson's.
	sharpFrom = 40
	// dearPairs is the size from which a sweep whose sums follow no plan costs more than Newton's matrix.
	dearPairs = 2e8
	// newtonDepth is how many steps correct Newton's matrix. Older ones describe a plan that has since changed.
	newtonDepth = 3
	// mixSteps is how long Anderson's method gets where it should have been enough.
	// The paper's problems take it under 15.
	mixSteps = 20
	// After so many sweeps without progress, Newton's descent hands over to the plain one, and that hands back.
	newtonPatience, plainPatience = 15, 40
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
	// Allowed returns the error allowed in the value. Nil means Tol times the value.
	Allowed func(dual.Value) float64
	// Progress, unless nil, follows each sweep over all the points.
	Progress func(sweeps int, lambda, residual float64)

	Sweeps int // over all the points, so far

	distance  float64 // between independent points of the two clouds; 0 until it is needed
	weakLinks bool    // whether a stage has found mass behind links that were too weak for it
}

// TypicalCost returns the cost of the root mean square distance between independent points of the two clouds.
func (s *Solver) TypicalCost() float64 {
	if s.distance == 0 {
		s.distance = cloud.Distance(s.Threads, s.X, s.Y)
	}
	return math.Pow(s.distance, s.R)
}

// stiffness is about the condition number of the Hessian: the plain iteration
// is quick where the kernel spans the data, or where a marginal is soft.
func (s *Solver) stiffness(lambda float64) float64 {
	return lambda * min(s.TypicalCost(), 1/(1/s.EtaX+1/s.EtaY))
}

// Stage is the iteration between two clouds at one λ.
type Stage struct {
	*dual.Problem
	// Settled tells that the goal is met, or that rounding lets the iteration come no nearer to it.
	Settled bool
	// ValueTol is the tolerance that the value and the residual need of the sums. A bound on the gap may need less.
	ValueTol float64

	solver  *Solver
	easier  *Stage // the one before, if that had a smaller λ
	counted bool   // its sweeps are over all the points
	refined bool   // it has more points than the one before
	sharp   bool   // Newton's steps pay from the start
	warm    bool   // it started from the caller's guess

	goal         Goal
	tol          float64 // of the next sweep's sums
	finalTol     float64 // what that must come down to
	leastTol     float64 // what it cannot go below
	lastResidual float64 // about the residual at which the goal will be met
	proof        proof

	newton      *newton.Step // while its steps are taken
	wasStranded bool         // some mass has been found behind links that are too weak for it
	triedNewton bool         // they have not fitted in memory, or have not helped

	sweeps  int        // so far
	first   dual.Point // what the first sweep found
	lowest  float64    // of the objective
	best    float64    // the residual at the last clear progress
	stalled int        // sweeps since then
}

func (s *Solver) newStage(t dual.Terms) *Stage {
	st := &Stage{solver: s, counted: t.X.Input != nil && t.Y.Input != nil}
	if !st.counted {
		t.Options = t.Inner(job.Auto)
	}
	t.MaxMemory /= 3 // for each direction, and for Newton's steps
	st.Problem = dual.New(t)
	st.proof = proof{price: 1 + t.Lambda*s.TypicalCost(), surprise: 1}
	st.sharp = !s.Plain && !t.Symmetric() && s.stiffness(t.Lambda) > sharpFrom
	return st
}

// setGoal gives a new stage its goal, and the tolerance to which its sums must come down at least.
func (st *Stage) setGoal(g Goal, sumTol float64) {
	st.goal = g
	st.lastResidual = g.Residual
	st.finalTol, st.ValueTol = sumTol, sumTol
	st.leastTol = lastBit
}

// iterate sweeps until the goal is met or its sweeps are spent.
// It leaves v evaluated, and if the goal has a value, with a bound on its error.
func (st *Stage) iterate(ctx context.Context) error {
	st.best = math.Inf(1)
	st.stalled = 0
	if err := st.minimise(ctx); err != nil {
		return err
	}
	if st.goal.Allowed == nil || !st.repairable() {
		return nil
	}
	if !st.Settled || st.exhausted() || math.IsInf(st.ShortNats(), 1) {
		return st.proveStraight(ctx)
	}
	return nil
}

// minimise runs the minimisers that suit the stage, one after the other.
func (st *Stage) minimise(ctx context.Context) error {
	at, err := st.Evaluate(ctx)
	if err != nil {
		return err
	}
	// A step on the error of rough sums would spoil a guess that is better than they are.
	if st.warm && at.Left > 0 && st.SumTol > st.finalTol && st.Residual < sumNoise*st.SumTol {
		if v := st.Value(); st.goal.Allowed != nil && v.Whole > 0 {
			st.tightenSums(inNats(st.goal.Allowed(v), v))
		}
		st.tol = st.finalTol
		at, err = st.Evaluate(ctx)
	}
	for st.solver.Plain && at.Left > 0 && err == nil {
		st.StepPlainly()
		at, err = st.Evaluate(ctx)
	}
	// Large sums that follow no plan are so dear that Newton's steps pay at any stiffness.
	dearSums := !st.Sums.Planned && st.X.HasBoxes() && float64(st.X.N)*float64(st.Y.N) > dearPairs
	if dearSums && !st.Symmetric() {
		st.sharp = true
	}
	if !st.sharp && err == nil {
		steps := mixSteps
		if !st.X.HasBoxes() { // without cells, Newton's matrix costs some ten sweeps
			steps *= 2
		}
		at, err = minimise.Anderson(ctx, st, st.vectors(), at, st.solver.Depth, steps)
	}
	// Where Newton's steps do not help, the plain descent goes on. It may bring the point to where they do.
	for patience := plainPatience; at.Left > 0 && err == nil; patience *= 2 {
		if at, err = st.descendByNewton(ctx, at); err == nil {
			at, err = minimise.Descent{Depth: st.solver.Depth, Patience: patience}.Run(ctx, st, st.vectors(), at)
		}
	}
	return err
}

func (st *Stage) vectors() *minimise.Vectors {
	return &minimise.Vectors{
		V: st.V, Misfit: st.Misfit, Weight: st.Weight,
		Plain: st.PlainStep(), Threads: st.Threads, IgnoresConstant: true,
	}
}

// descendByNewton takes Newton's steps for as long as they help.
func (st *Stage) descendByNewton(ctx context.Context, at minimise.Point) (minimise.Point, error) {
	defer func() { st.newton, st.triedNewton = nil, true }()
	// A large matrix means few points to a cell, where the sums keep next to nothing.
	// So it may take the share of one sum too, as package need counts on.
	st.newton = newton.New(st.Problem, 2*st.MaxMemory, st.warm)
	if st.newton == nil || st.Symmetric() {
		return at, nil
	}
	defer st.newton.Close()
	if st.solver.weakLinks || st.triedNewton {
		st.newton.WatchWeakLinks(st.negligibleMass())
	}
	descent := minimise.Descent{Curvature: st.newton, Depth: min(newtonDepth, st.solver.Depth), Patience: newtonPatience}
	return descent.Run(ctx, st, st.vectors(), at)
}

// Evaluate implements minimise.Objective.
func (st *Stage) Evaluate(ctx context.Context) (minimise.Point, error) {
	before := st.Residual
	if err := st.Sweep(ctx, st.tol); err != nil {
		return minimise.Point{}, err
	}
	if st.solver.Plain {
		st.KeepConstant()
	}
	st.count()
	if err := st.checkGoal(ctx); err != nil {
		return minimise.Point{}, err
	}
	if !st.Settled && st.goal.Sweeps > 0 && st.goal.GiveUp != nil && st.goal.GiveUp(st) {
		return minimise.Point{}, errGaveUp
	}
	st.tol = st.nextTol(before)
	at := minimise.Point{Value: st.J, Noise: st.Noise, Residual: st.Residual, Stalled: st.stalled}
	if !st.Settled {
		at.Left = max(st.goal.Sweeps, 0)
	}
	return at, nil
}

// count records a sweep, and its progress.
func (st *Stage) count() {
	if st.sweeps == 0 {
		st.first = st.Point
		st.lowest = st.J
	}
	st.lowest = min(st.lowest, st.J)
	st.sweeps++
	st.goal.Sweeps--
	st.stalled++
	if st.Residual < clearProgress*st.best {
		st.best = st.Residual
		st.stalled = 0
	}
	if !st.counted {
		return
	}
	s := st.solver
	s.Sweeps++
	if s.Progress != nil {
		s.Progress(s.Sweeps, st.Lambda, st.Residual)
	}
}

// Refine goes on to a goal that may be stricter than the one that was met. It reports whether that lowered the error.
func (st *Stage) Refine(ctx context.Context, g Goal) (bool, error) {
	if !st.Settled {
		return false, nil
	}
	before := st.Value().Error()
	st.goal = g
	err := st.checkGoal(ctx)
	if err == nil && !st.Settled && g.Sweeps > 0 {
		st.tol = st.nextTol(0)
		err = st.iterate(ctx)
	}
	return st.Value().Error() < before/2, err
}

// Close frees the sums of a stage, which may be nil.
func (st *Stage) Close() {
	if st != nil {
		st.Problem.Close()
	}
}
