package stage

import (
	"context"
	"math"
	"slices"

	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/tree"
	"github.com/massdist/massdist/sinkhorn/internal/cloud"
)

// These were tuned on the paper's problems, images, scans, colours and clustered clouds.
const (
	// λ grows by lambdaStep, and between sharp stages by sharpStep, so that Newton's steps start where they converge.
	lambdaStep, sharpStep = 4.0, 2.0
	// handOver and sharpHandOver are the residuals at which a stage hands on. The next λ spoils anything finer.
	handOver, sharpHandOver = 2e-3, 1e-2
	// cappedHandOver takes their place in partial transport, at any tolerance. There a small imbalance moves a wide
	// region by many nats, which is cheap to find early.
	cappedHandOver = 3e-3
	// From the stiffness tornFrom, handOver holds again.
	// Tears that a stage leaves out of place took the last a dozen sweeps more.
	tornFrom = 10_000
	// It also holds at the problem's own λ, on cheapShrink times fewer points. For a million points in a volume, one
	// more sweep there saved one over all the points.
	cheapShrink = 10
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
	// The last coarse problem has cells of at most lastCell blurs, and at least lastShrink times fewer points.
	lastCell, lastShrink = 0.35, 24
	// cellResidual is the residual that cells leave, for each unit of λ times the cost across one.
	cellResidual = 1e-3
)

// followSchedule raises λ, with cells that shrink as the blur does, and then solves the problem itself.
func (c *continuation) followSchedule(ctx context.Context) error {
	skipped := false
	for _, lambda := range c.lambdas() {
		maySkip := !skipped && lambda < c.Lambda // never two in a row, and never the last
		skipped = maySkip && c.stage.wasEasy()
		if skipped {
			continue
		}
		if err := c.easierStage(ctx, lambda); err != nil {
			return err
		}
	}
	if err := c.lastCoarseStage(ctx); err != nil {
		return err
	}
	return c.lastStage(ctx, (*Stage).misled)
}

// A stage was easy if it started at easyResidual, or if it settled its weak links in easySweeps.
// That is so for many doublings of λ while the blur lies between the size of some clusters and their distance.
const easyResidual, easySweeps = 1e-3, 4

// wasEasy reports whether the next value of λ can be skipped after a stage, which may be nil.
func (st *Stage) wasEasy() bool {
	if st == nil || !st.sharp {
		return false
	}
	settledLinksQuickly := st.solver.weakLinks && st.sweeps <= easySweeps
	return st.first.Residual < easyResidual || settledLinksQuickly
}

// easierStage solves for one λ on clouds that are as coarse as its blur allows, unless that is the problem itself.
func (c *continuation) easierStage(ctx context.Context, lambda float64) error {
	shrink := coarseShrink
	if c.smallGrids() {
		shrink = gridShrink
	}
	// The kernel hardly tells the points of such a cell apart.
	// Failing that, larger cells still give a start, if they leave far fewer points.
	side := tree.PowerOfTwo(coarseCell * math.Pow(lambda, -1/c.R))
	x, y, err := c.coarsen(ctx, side, shrink)
	if err == nil && c.areAllPoints(x, y) {
		x, y, err = c.coarsen(ctx, 2*side, 2*coarseShrink)
	}
	if err != nil {
		return err
	}
	if lambda == c.Lambda && c.areAllPoints(x, y) {
		return nil
	}
	return c.advance(ctx, x, y, lambda, scheduledGoal(c.handOverAt(lambda, x, y)))
}

// handOverAt returns the residual at which an easier stage between two clouds hands on.
func (s *Solver) handOverAt(lambda float64, x, y *cloud.Cloud) float64 {
	if s.Capped() {
		return cappedHandOver
	}
	atLastLambda := lambda == s.Lambda
	farFewer := cheapShrink*(x.N+y.N) < s.X.N+s.Y.N
	savesFullSweeps := atLastLambda && farFewer
	residual := handOver
	if stiffness := s.stiffness(lambda); stiffness > sharpFrom && stiffness < tornFrom && !savesFullSweeps {
		residual = sharpHandOver
	}
	if atLastLambda && !s.weakLinks { // otherwise each stage has seen to the tails
		residual = min(residual, s.tailResidual())
	}
	return max(s.Tol, residual)
}

// Clouds have tails if the stiffness across their whole box is tailFactor times the typical one.
// A million normal points reach a quarter of that.
const tailFactor = 200

// tailResidual returns the residual at which a coarse solution has placed the points of the tails, or +Inf if there
// are none. Each has a cell to itself, and is far from any other, so placing it takes dozens of sweeps at any size.
func (s *Solver) tailResidual() float64 {
	const misplacedPoints = 0.5
	jointEta := 1 / (1/s.EtaX + 1/s.EtaY)
	widest := s.Lambda * min(math.Pow(s.Diameter, s.R), jointEta)
	if widest < tailFactor*max(s.stiffness(s.Lambda), 1) {
		return math.Inf(1)
	}
	return misplacedPoints / float64(max(s.X.N, s.Y.N))
}

// scheduledGoal returns the goal of an automatic stage before the last.
func scheduledGoal(residual float64) Goal {
	return Goal{Residual: residual, Sweeps: stageSweeps, GiveUp: (*Stage).misled}
}

// lastCoarseStage solves at the problem's λ on the finest cells that still leave far fewer points, if there are any.
func (c *continuation) lastCoarseStage(ctx context.Context) error {
	side := c.lastSide()
	if c.stage == nil || c.stage.onAllPoints || side == 0 {
		return nil
	}
	x, y, err := c.coarsen(ctx, side, lastShrink)
	if err != nil {
		return err
	}
	if x.N+y.N <= 2*(c.stage.X.N+c.stage.Y.N) { // hardly finer than the stage before
		return nil
	}
	// Going further would only fit what the cells have blurred.
	residual := max(c.Tol/2, min(cellResidual*c.Lambda*math.Pow(side, c.R), handOver))
	return c.advance(ctx, x, y, c.Lambda, scheduledGoal(residual))
}

// smallGrids reports whether both clouds are small, and are summed axis by axis.
func (s *Solver) smallGrids() bool {
	byAxes := s.R == 2 && (s.X.Dim == 2 || s.X.Dim == 3)
	small := max(s.X.N, s.Y.N) <= smallGrid
	return byAxes && small && s.X.Grid() != nil && s.Y.Grid() != nil
}

// keptPairs is the size past which only a sharp kernel is small enough to be kept, above three dimensions.
const keptPairs = 1e9

// lambdas lists the automatic values of λ, the problem's last.
func (s *Solver) lambdas() []float64 {
	easy := max(easyCost/s.TypicalCost(), easyEta/min(s.EtaX, s.EtaY)) // a λ that needs no easier one before it
	// A cloud that fills many dimensions is never coarsened, and each λ costs some ten sweeps for its kernel. So it gets fewer.
	wide := !s.X.Searchable()
	if wide {
		easy *= lambdaStep
	}
	if wide && s.X.N*s.Y.N > keptPairs {
		easy *= lambdaStep
	}
	lambdas := []float64{s.Lambda}
	for lambda := s.Lambda; lambda > easy && len(lambdas) <= mostStages; {
		if wide || s.stiffness(lambda/sharpStep) <= sharpFrom {
			lambda /= lambdaStep
		} else {
			lambda /= sharpStep
		}
		lambdas = append(lambdas, lambda)
	}
	slices.Reverse(lambdas)
	return lambdas
}

// coarsen merges the points of each cell, on each side that this shrinks by the factor.
func (c *continuation) coarsen(ctx context.Context, side float64, factor int) (x, y *cloud.Cloud, err error) {
	clouds := [2]*cloud.Cloud{c.X, c.Y}
	err = par.For(ctx, c.Threads, 2, func(_, i int) (err error) {
		fine := clouds[i]
		if fine.N > fewPoints && !c.allPoints {
			clouds[i], err = fine.Coarsen(ctx, c.Threads, side, fine.N/factor)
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
	// A cell across which the kernel changes by less than the tolerance is as good as its points.
	for s.Lambda*math.Pow(side, s.R) > s.Tol && c.Shrinks(side, c.N/lastShrink) {
		best = side
		side /= 2
	}
	return best
}
