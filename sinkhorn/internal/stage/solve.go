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
	// Guess, unless nil, starts the first stage. If Coarse is set too, that takes over from a guess that proves stale.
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

func (c *continuation) solve(ctx context.Context, start Start) error {
	if !start.Coarse {
		return c.followLambdas(ctx, start.Lambdas)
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
	c.stage, c.guess = nil, nil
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
	g := Goal{Residual: c.Tol, Sweeps: c.MaxSweeps - c.Sweeps, Allowed: c.Allowed, GiveUp: giveUp}
	if g.Allowed == nil {
		g.Allowed = func(v dual.Value) float64 { return c.Tol * v.Whole }
	}
	return c.advance(ctx, c.X, c.Y, c.Lambda, g)
}

// advance hands the potentials on to new clouds or a new λ, and iterates there.
func (c *continuation) advance(ctx context.Context, x, y *cloud.Cloud, lambda float64, g Goal) error {
	if g.Allowed == nil && x == c.X && y == c.Y { // these sweeps count, and the last stage needs one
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
		return st.sweeps == 1 && st.Residual > staleFactor*s.Tol && s.lastSide() > 0
	}
	fresh := max(staleResidual*math.Pow(staleRate, float64(st.sweeps-1)), freshResidual)
	return st.best > fresh || st.sweeps == staleSweeps && st.goal.Sweeps > staleSweeps
}

// A stage on finer clouds is given up after tornSweeps, if it started tornNats above where its objective then is.
// On images, scans and tails it starts within half a nat.
const tornSweeps, tornNats = 15, 2

// torn reports whether the coarser clouds misled a stage. They do where mass crosses a wide gap. A cell's nearest
// points are then thousands of nats cheaper to reach than its centre, so they all take mass that only one should.
// Each step gives one of them back, and it is quicker to raise λ on all the points.
func (st *Stage) torn() bool {
	return st.refined && st.sweeps == tornSweeps && st.first.J-st.J > tornNats
}
