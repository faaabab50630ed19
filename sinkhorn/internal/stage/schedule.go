package stage

import (
	"context"
	"math"
	"slices"

	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/tree"
	"github.com/massdist/massdist/sinkhorn/internal/cloud"
	"github.com/massdist/massdist/sinkhorn/internal/dual"
)

// These were tuned on the paper's problems, images, scans, colours and clustered clouds.
const (
	// λ grows by lambdaStep, and between sharp stages by sharpStep, so that Newton's steps start where they converge.
	lambdaStep, sharpStep = 4.0, 2.0
	// handOver and sharpHandOver are the residuals at which a stage hands on. The next λ spoils anything finer.
	handOver, sharpHandOver = 2e-3, 1e-2
	// From the stiffness tornFrom, handOver holds again: tears that a stage leaves out of place took the last a dozen sweeps more.
	tornFrom = 10_000
	// coarseCell is the largest side, in blurs, of the cells that stand for the points before the last stage.
	coarseCell = 0.7
	// The automatic values of λ start where λ times the typical cost, or λ times η, is at most this.
	easyCost, easyEta = 20, 8
	// mostStages bounds those values, for an η or a distance that is all but infinite.
	mostStages = 40
	// stageSweeps limits the sweeps of an automatic stage before the last.
	stageSweeps = 150
	// fewPoints is where a coarser cloud would save less than it costs.
	fewPoints = 400
	// Cells must leave coarseShrink times fewer points. Their centres lie on no grid, so for grids of up to smallGrid
	// points it takes gridShrink. That saves up to a third on DOTmark from 32² to 128², but costs sweeps at 500².
	coarseShrink, gridShrink, smallGrid = 3, 8, 1 << 15
	// The last coarse problem has cells of at most lastCell blurs, and at least lastShrink times fewer points than the real one.
	lastCell, lastShrink = 0.35, 24
	// blurred is the residual that cells leave, for each unit of λ times the cost across one.
	blurred = 1e-3
)

// Start is how a solve begins.
type Start struct {
	// Coarse solves with fewer points and smaller λ first.
	Coarse bool
	// Lambdas are to be solved for first, on all the points.
	Lambdas []float64
	// Guess, unless nil, sets v in the first stage. If Coarse is set too, that takes over from a guess that proves stale.
	Guess func(ctx context.Context, p *dual.Problem, tol float64) error
}

// Solve returns the last stage, which the caller must close.
func (s *Solver) Solve(ctx context.Context, start Start) (_ *Stage, err error) {
	c := &climb{Solver: s, guess: start.Guess}
	defer func() {
		if err != nil {
			c.stage.Close()
		}
	}()
	last := Goal{Residual: s.Tol, Allowed: func(v dual.Value) float64 { return s.Tol * v.Whole }}
	if start.Coarse && start.Guess != nil {
		if fresh, err := c.tryGuess(ctx, last); fresh || err != nil {
			return c.stage, err
		}
	}
	for _, lambda := range start.Lambdas {
		if lambda < s.Lambda && err == nil {
			err = c.advance(ctx, s.X, s.Y, lambda, Goal{Residual: max(s.Tol, handOver), Sweeps: s.MaxSweeps})
		}
	}
	if start.Coarse && err == nil {
		err = c.coarseStages(ctx)
	}
	if err == nil {
		err = c.advance(ctx, s.X, s.Y, s.Lambda, last)
	}
	return c.stage, err
}

// SolveSelf solves the problem of one of the clouds with itself, from v if that
// is not nil, with sums that are good to at least sumTol. It needs no easier
// ones: the plan lies near the diagonal, where the plain step is nearly Newton's.
func (s *Solver) SolveSelf(ctx context.Context, v []float64, sumTol float64, g Goal) (*Stage, error) {
	st := s.newStage(s.Terms)
	st.finalTol = sumTol
	if st.tol = st.firstTol(); copy(st.V, v) > 0 {
		st.tol = sumTol
	}
	if err := st.Pursue(ctx, g); err != nil {
		st.Close()
		return nil, err
	}
	return st, nil
}

// climb is a solve on its way through the stages.
type climb struct {
	*Solver
	stage *Stage // the latest
	guess func(ctx context.Context, p *dual.Problem, tol float64) error
}

// advance hands the potentials on to new clouds or a new λ, and iterates there. The last goal is the one with a value.
func (c *climb) advance(ctx context.Context, x, y *cloud.Cloud, lambda float64, g Goal) error {
	if left := c.MaxSweeps - c.Sweeps; g.Allowed != nil {
		g.Sweeps = left
	} else if x.Input != nil && y.Input != nil { // the last stage needs one sweep
		if g.Sweeps = min(g.Sweeps, left-1); g.Sweeps < 1 {
			return nil
		}
	}
	t := c.Terms
	t.X, t.Y, t.Lambda = x, y, lambda
	next := c.newStage(t)
	err := next.inherit(ctx, c.stage, c.guess, g)
	c.stage.Close()
	if c.stage = next; err != nil {
		return err
	}
	return next.Pursue(ctx, g)
}

// coarseStages raises λ, with cells that shrink as the blur does.
func (c *climb) coarseStages(ctx context.Context) error {
	shrink := coarseShrink
	if c.smallGrids() {
		shrink = gridShrink
	}
	for _, lambda := range c.lambdas() {
		// The kernel hardly tells the points of such a cell apart.
		// Failing that, larger cells still give a start, if they leave far fewer points.
		side := tree.PowerOfTwo(coarseCell * math.Pow(lambda, -1/c.R))
		x, y, err := c.coarsen(ctx, side, shrink)
		if err == nil && x == c.X && y == c.Y {
			x, y, err = c.coarsen(ctx, 2*side, 2*coarseShrink)
		}
		residual := handOver
		if stiffness := c.stiffness(lambda); stiffness > sharpFrom && stiffness < tornFrom {
			residual = sharpHandOver
		}
		if err == nil && (lambda < c.Lambda || x != c.X || y != c.Y) {
			err = c.advance(ctx, x, y, lambda, Goal{Residual: max(c.Tol, residual), Sweeps: stageSweeps})
		}
		if err != nil {
			return err
		}
	}
	side := c.lastSide()
	if c.stage == nil || c.stage.counted || side == 0 {
		return nil
	}
	x, y, err := c.coarsen(ctx, side, lastShrink)
	if err != nil || x.N+y.N <= 2*(c.stage.X.N+c.stage.Y.N) {
		return err
	}
	// Going further would only fit what the cells have blurred.
	residual := max(c.Tol/2, min(blurred*c.Lambda*math.Pow(side, c.R), handOver))
	return c.advance(ctx, x, y, c.Lambda, Goal{Residual: residual, Sweeps: stageSweeps})
}

// smallGrids reports whether both clouds are small, and are summed axis by axis.
func (s *Solver) smallGrids() bool {
	return s.R == 2 && (s.X.Dim == 2 || s.X.Dim == 3) && max(s.X.N, s.Y.N) <= smallGrid && s.X.Grid() != nil && s.Y.Grid() != nil
}

// lambdas lists the automatic values of λ, the problem's last.
func (s *Solver) lambdas() []float64 {
	lambdas, easy := []float64{s.Lambda}, max(easyCost/s.typicalCost(), easyEta/min(s.EtaX, s.EtaY))
	if s.X.Dim > 3 { // no cloud is coarsened there, and each λ costs some ten sweeps for its kernel
		if easy *= lambdaStep; s.X.N*s.Y.N > 1e9 { // only a sharp kernel is small enough to be kept
			easy *= lambdaStep
		}
	}
	for lambda := s.Lambda; lambda > easy && len(lambdas) <= mostStages; {
		if lambda /= sharpStep; s.stiffness(lambda) <= sharpFrom || s.X.Dim > 3 {
			lambda *= sharpStep / lambdaStep
		}
		lambdas = append(lambdas, lambda)
	}
	slices.Reverse(lambdas)
	return lambdas
}

// typicalCost returns the cost of the root mean square distance between independent points of the two clouds.
func (s *Solver) typicalCost() float64 {
	if s.distance == 0 {
		s.distance = cloud.Distance(s.Threads, s.X, s.Y)
	}
	return math.Pow(s.distance, s.R)
}

// coarsen merges the points of each cell, on each side that this shrinks by the factor.
func (s *Solver) coarsen(ctx context.Context, side float64, factor int) (x, y *cloud.Cloud, err error) {
	clouds := [2]*cloud.Cloud{s.X, s.Y}
	err = par.For(ctx, s.Threads, 2, func(_, i int) (err error) {
		if c := clouds[i]; c.N > fewPoints {
			clouds[i], err = c.Coarsen(ctx, s.Threads, side, c.N/factor)
		}
		return err
	})
	return clouds[0], clouds[1], err
}

// lastSide returns the smallest cell of the last coarse problem that still shrinks the larger cloud enough, or 0.
func (s *Solver) lastSide() (best float64) {
	c := s.X
	if s.Y.N > c.N {
		c = s.Y
	}
	side := tree.PowerOfTwo(lastCell * math.Pow(s.Lambda, -1/s.R))
	for ; s.Lambda*math.Pow(side, s.R) > s.Tol && c.Shrinks(side, c.N/lastShrink); side /= 2 {
		best = side
	}
	return best
}
