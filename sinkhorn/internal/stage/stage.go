// Package stage solves a problem by way of easier ones, which have a smaller λ or fewer points.
// This is known as ε-scaling with a multiscale start. Each problem on the way is a stage.
//
// A stage starts from the potentials of the one before, and takes sweeps until it meets its [Goal]. A sweep
// is one evaluation of the dual objective and its gradient: one log-sum in each direction. After each, the stage
// checks the goal, and sets the tolerance of the next sums, which are no finer than the residual needs.
//
// A stage is sharp if its blur is small beside the data and both marginals are stiff. Sinkhorn's plain
// iteration is then very slow, and Newton's steps are taken instead.
//
// Errors of the value are counted in nats, which are units of mass/λ.
// A relative error δ in the sums moves the value by δ nats.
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

// sharpFrom is the stiffness from which Newton's steps beat Anderson's.
// It was tuned on the paper's problems, images, scans, colours and clustered clouds.
const sharpFrom = 40

// clearProgress is the factor by which the residual must beat its best for a sweep to count as progress.
const clearProgress = 0.9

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

	// Expected is about the residual that the guess will leave, or 0 if that is not known.
	Expected float64

	Sweeps        int     // over all the points, so far
	GuessResidual float64 // what the guess has left, or 0 if none was tried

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
	if s.Capped() { // between points that are full, it is that of a balanced problem
		return lambda * s.TypicalCost()
	}
	jointEta := 1 / (1/s.EtaX + 1/s.EtaY)
	return lambda * min(s.TypicalCost(), jointEta)
}

// Stage is the iteration between two clouds at one λ.
type Stage struct {
	*dual.Problem
	// Settled tells that the goal is met, or that rounding lets the iteration come no nearer to it.
	Settled bool
	// ValueTol is the tolerance that the value and the residual need of the sums. A bound on the gap may need less.
	ValueTol float64

	solver      *Solver
	easier      *Stage // the one before, if that had a smaller λ
	onAllPoints bool   // neither cloud is coarse, so its sweeps count towards MaxSweeps
	refined     bool   // it has more points than the one before
	sharp       bool   // Newton's steps pay from the start
	warm        bool   // it started from the caller's guess

	goal         Goal
	tol          float64 // of the next sweep's sums
	finalTol     float64 // what that must come down to
	leastTol     float64 // what it cannot go below
	lastResidual float64 // about the residual at which the goal will be met
	proof        proof

	newton      *newton.Step // while its steps are taken
	wasStranded bool         // some mass has been found behind links that are too weak for it
	triedNewton bool         // Newton's steps have not fitted in memory, or have stopped helping

	sweeps  int        // so far
	first   dual.Point // what the first sweep found
	lowest  float64    // of the objective
	best    float64    // the residual at the last clear progress
	stalled int        // sweeps since then
}

func (s *Solver) newStage(t dual.Terms) *Stage {
	st := &Stage{solver: s, onAllPoints: t.X.Input != nil && t.Y.Input != nil}
	if !st.onAllPoints {
		t.Options = t.Inner(job.Auto)
	}
	t.MaxMemory /= 3 // a third for the sum in each direction, and a third for Newton's steps
	st.Problem = dual.New(t)
	st.proof = proof{price: 1 + t.Lambda*s.TypicalCost(), underestimate: 1}
	st.sharp = !s.Plain && !t.Symmetric() && s.stiffness(t.Lambda) > sharpFrom
	return st
}

// pairs returns the number of the plan's entries.
func (st *Stage) pairs() int { return st.X.N * st.Y.N }

// setGoal gives a new stage its goal, and the tolerance to which its sums must come down at least.
func (st *Stage) setGoal(g Goal, sumTol float64) {
	st.goal = g
	st.lastResidual = g.Residual
	st.finalTol = sumTol
	st.ValueTol = sumTol
	st.leastTol = lastBit
}

// iterate sweeps until the goal is met or its sweeps are spent.
// The last sweep is at the final v. If the goal has a value, that value's error has a finite bound.
func (st *Stage) iterate(ctx context.Context) error {
	st.best = math.Inf(1)
	st.stalled = 0
	if err := st.minimise(ctx); err != nil {
		return err
	}
	if !st.goal.hasValue() || !st.repairable() {
		return nil
	}
	proved := st.Settled && !st.exhausted() && !math.IsInf(st.ShortNats(), 1)
	if proved {
		return nil
	}
	return st.proveStraight(ctx)
}

// Evaluate takes a sweep, checks the goal, and sets the next sums' tolerance. It implements minimise.Objective.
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
	goesOn := !st.Settled && st.goal.Sweeps > 0
	if goesOn && st.goal.GiveUp != nil && st.goal.GiveUp(st) {
		return minimise.Point{}, errGaveUp
	}
	st.tol = st.nextTol(before)
	at := minimise.Point{Value: st.J, Noise: st.Noise, Residual: st.Residual, Stalled: st.stalled}
	if goesOn {
		at.Left = st.goal.Sweeps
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
	if !st.onAllPoints {
		return
	}
	s := st.solver
	s.Sweeps++
	if s.Progress != nil {
		s.Progress(s.Sweeps, st.Lambda, st.Residual)
	}
}

// Refine goes on to a goal that may be stricter than the one that was met.
// It reports whether that at least halved the error.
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
