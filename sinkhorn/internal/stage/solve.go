package stage

import (
	"context"
	"errors"
	"math"

	"github.com/massdist/massdist/sinkhorn/internal/cloud"
	"github.com/massdist/massdist/sinkhorn/internal/dual"
)

// Guess sets v in a problem. Any sum that it takes need be good only to tol.
type Guess func(ctx context.Context, p *dual.Problem, tol float64) error

// Start is how a solve begins.
type Start struct {
	// Coarse solves with fewer points and smaller λ first.
	Coarse bool
	// Lambdas are to be solved for first, on all the points.
	Lambdas []float64
	// Guess, unless nil, starts the first stage.
	// If Coarse is set too, the coarse stages take over from a guess that proves stale.
	Guess Guess
}

// errGaveUp ends a stage whose start was so poor that another way to the goal is quicker.
var errGaveUp = errors.New("the stage was given up")

// continuation is a solve on its way through the stages.
type continuation struct {
	*Solver
	stage     *Stage // the latest
	guess     Guess
	allPoints bool // no cloud is to be coarsened
}

// Solve returns the last stage, which the caller must close.
func (s *Solver) Solve(ctx context.Context, start Start) (*Stage, error) {
	c := &continuation{Solver: s, guess: start.Guess}
	if err := c.solve(ctx, start); err != nil {
		c.stage.Close()
		return nil, err
	}
	return c.stage, nil
}

// solve tries up to four ways to the goal: from Chebyshev nodes, straight from the guess, by coarse clouds, and by
// rising λ on all the points. Each takes over if the one before is given up.
func (c *continuation) solve(ctx context.Context, start Start) error {
	if !start.Coarse {
		return c.followLambdas(ctx, start.Lambdas)
	}
	if err := c.lastStageFromNodes(ctx); !errors.Is(err, errGaveUp) {
		return err
	}
	if start.Guess != nil {
		if err := c.lastStage(ctx, (*Stage).stale); !errors.Is(err, errGaveUp) {
			return err
		}
		c.startOver()
	}
	if err := c.followSchedule(ctx); !errors.Is(err, errGaveUp) {
		return err
	}
	c.startOver()
	c.allPoints = true
	return c.followSchedule(ctx)
}

func (c *continuation) startOver() {
	c.stage.Close()
	c.stage = nil
	c.guess = nil
}

// followLambdas takes the caller's values of λ, and then the problem's.
func (c *continuation) followLambdas(ctx context.Context, lambdas []float64) error {
	for _, lambda := range lambdas {
		if lambda >= c.Lambda {
			break
		}
		g := Goal{Residual: max(c.Tol, handOver), Sweeps: c.MaxSweeps}
		if err := c.advance(ctx, c.X, c.Y, lambda, g); err != nil {
			return err
		}
	}
	return c.lastStage(ctx, nil)
}

// lastStage solves the problem itself.
func (c *continuation) lastStage(ctx context.Context, giveUp func(*Stage) bool) error {
	return c.advance(ctx, c.X, c.Y, c.Lambda, c.lastGoal(giveUp))
}

// lastGoal returns the goal of the problem itself.
func (c *continuation) lastGoal(giveUp func(*Stage) bool) Goal {
	g := Goal{Residual: c.Tol, Sweeps: c.MaxSweeps - c.Sweeps, Allowed: c.Allowed, GiveUp: giveUp}
	if g.Allowed == nil {
		g.Allowed = func(v dual.Value) float64 { return c.Tol * v.Whole }
	}
	return g
}

// areAllPoints reports whether two clouds are the problem's own, so that neither is coarse.
func (s *Solver) areAllPoints(x, y *cloud.Cloud) bool { return x == s.X && y == s.Y }

// advance hands the potentials on to new clouds or a new λ, and iterates there.
func (c *continuation) advance(ctx context.Context, x, y *cloud.Cloud, lambda float64, g Goal) error {
	if !g.hasValue() && c.areAllPoints(x, y) { // these sweeps count, and the last stage needs one
		g.Sweeps = min(g.Sweeps, c.MaxSweeps-c.Sweeps-1)
		if g.Sweeps < 1 {
			return nil
		}
	}
	t := c.Terms
	t.X, t.Y = x, y
	t.Lambda = lambda
	next := c.newStage(t)
	err := next.inherit(ctx, c.stage, c.guess, g)
	c.stage.Close()
	c.stage = next
	if err != nil {
		return err
	}
	return next.iterate(ctx)
}

// SolveSelf solves the problem of one of the clouds with itself, from v if that
// is not nil, with sums that are good to at least sumTol. It needs no easier
// ones: the plan lies near the diagonal, where the plain step is nearly Newton's.
func (s *Solver) SolveSelf(ctx context.Context, v []float64, sumTol float64, g Goal) (*Stage, error) {
	st := s.newStage(s.Terms)
	st.setGoal(g, sumTol)
	st.tol = st.firstTol()
	if v != nil {
		copy(st.V, v)
		st.tol = sumTol
	}
	if err := st.iterate(ctx); err != nil {
		st.Close()
		return nil, err
	}
	return st, nil
}

const (
	// A guess is given up when its best residual exceeds staleResidual, which shrinks by staleRate with each
	// sweep, down to freshResidual. The easier problems reach about those residuals in the same time.
	staleResidual, staleRate, freshResidual = 0.8, 0.6, 0.02
	// costlyStaleResidual takes its place where sweeps are costly. The easier problems then take about two of those.
	costlyStaleResidual = 0.2
	// staleFactor is how far from the tolerance a blurry problem's first sweep may be: the coarse stages end nearer.
	staleFactor = 300
	// staleSweeps are about what the easier problems take on data with gaps or heavy tails, where a guess can be
	// thousands of nats off at a small residual.
	staleSweeps = 60
)

// stale reports whether the easier problems would now bring a stage that started from a guess to its goal sooner.
func (st *Stage) stale() bool {
	s := st.solver
	if !st.sharp {
		startedFarOff := st.sweeps == 1 && st.Residual > staleFactor*s.Tol
		return startedFarOff && s.lastSide() > 0 // without coarse clouds, nothing is quicker
	}
	first := staleResidual
	if st.sweepsAreCostly() {
		first = costlyStaleResidual
	}
	fresh := max(first*math.Pow(staleRate, float64(st.sweeps-1)), freshResidual)
	timeToStartOver := st.sweeps == staleSweeps && st.goal.Sweeps > staleSweeps
	return st.best > fresh || timeToStartOver
}

// A stage on finer clouds is given up after misledSweeps, if its objective has fallen by misledNats since its start.
// On images, scans and tails it starts within half a nat.
const misledSweeps, misledNats = 15, 2

// misled reports whether the coarser clouds misled a stage. They do where mass crosses a wide gap. A cell's nearest
// points are then thousands of nats cheaper to reach than its centre, so they all take mass that only one should.
// Each step gives one of them back, and it is quicker to raise λ on all the points.
func (st *Stage) misled() bool {
	return st.refined && st.sweeps == misledSweeps && st.first.J-st.J > misledNats
}
