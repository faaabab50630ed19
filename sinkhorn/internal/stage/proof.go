package stage

import (
	"context"
	"math"
	"slices"

	"github.com/massdist/massdist/sinkhorn/internal/repair"
)

const (
	// sweepPairs is how many pairs of cells a repair's tree can look at in the time of a sweep, for each point.
	sweepPairs = 15
	// mostPairs take the tree about ten seconds. It gets them only where sweeps alone cannot meet the goal.
	mostPairs = 2e9
	// CostTol is the error that the sums may add to the mean cost, in units of the tolerance.
	// The plan's residual adds as much.
	CostTol = 4
)

// proof is a stage's search for a feasible plan that is close enough to its own. See package repair.
type proof struct {
	price         float64 // about the nats that the straight repair takes for each unit of misplaced mass
	guess         float64 // the last guess at that repair's cost
	underestimate float64 // how many times its guess the last true cost was, and at least 1

	tree       *repair.Tree // nil if there is none
	treeSought bool         // whether repair.NewTree has been called
	treeFailed bool         // whether its bound has ever been too large
	waited     int          // the sweeps so far that lacked only a proof
	nextTree   int          // after how many of those the tree is tried again
	lastTree   int          // the sweep at which the tree last had all the time that it can have
}

// repairable reports whether the stage may need a repair, and can have one.
// The paper's iteration leaves the plan's mass off, unless the problem is balanced.
func (st *Stage) repairable() bool {
	balanced := math.IsInf(st.EtaY, 1)
	return !st.Definite() && !st.Capped() && (balanced || !st.solver.Plain)
}

// provableResidual returns about the residual at which some bound on the gap comes down to so many nats.
func (st *Stage) provableResidual(nats float64) float64 {
	if st.Capped() {
		return nats / st.RepairPrice()
	}
	if st.Definite() {
		return math.Inf(1)
	}
	residual := 2.5 * math.Sqrt(nats/st.RhoY()) // by the primal objective of the plan itself
	if !st.repairable() || residual > st.goal.Residual {
		return residual
	}
	residual = max(residual, nats/st.proof.price)
	// The tree's bound falls as the residual's square, so it needs no more than the goal's own residual.
	if residual < st.goal.Residual && !st.proof.treeFailed && st.treeFits(st.treePairs()) {
		return math.Inf(1)
	}
	return residual
}

// treePairs returns how many pairs the tree may look at: about the time of the sweeps that have waited for it.
func (st *Stage) treePairs() float64 {
	return sweepPairs * float64(st.X.N+st.Y.N) * float64(1+st.proof.waited)
}

// treeFits reports whether there is a tree, and whether it would look at no more than so many pairs.
func (st *Stage) treeFits(pairs float64) bool {
	if !st.proof.treeSought && !st.Symmetric() {
		st.proof.tree = repair.NewTree(&st.Terms)
		st.proof.treeSought = true
	}
	return st.proof.tree != nil && st.proof.tree.Pairs() <= pairs
}

// prove tries to bring the bound on the gap down to so many nats, by the repairs that are worth their time.
func (st *Stage) prove(ctx context.Context, enough float64) error {
	if st.ShortNats() <= enough || !st.repairable() {
		return nil
	}
	if st.guessStraight() <= enough {
		if err := st.proveStraight(ctx); err != nil {
			return err
		}
		if st.ShortNats() <= enough {
			return nil
		}
	}
	return st.proveByTree(ctx, enough)
}

// proveByTree certifies the last sweep by the tree, if that is due. The tree gets about as much time as
// the sweeps that have waited for it, and all that it can use where sweeps alone will not do.
func (st *Stage) proveByTree(ctx context.Context, enough float64) error {
	p := &st.proof
	pairs := st.treePairs()
	due := p.waited >= p.nextTree
	leastMoved := 2*st.finestTol() + 2*st.Rounding // by the straight repair, at a residual of 0
	if p.price*leastMoved > enough {
		pairs = mostPairs
	}
	if st.exhausted() {
		pairs = mostPairs
		due = p.lastTree != st.sweeps
		p.lastTree = st.sweeps
	}
	p.waited++
	if !due || !st.treeFits(pairs) {
		return nil
	}
	nats, err := p.tree.Nats(ctx, st.Problem, enough, pairs)
	if err != nil {
		return err
	}
	st.Certify(nats)
	if nats > enough {
		p.treeFailed = true
		p.nextTree = 2 * p.waited
	}
	return nil
}

// guessStraight returns about what proveStraight would find, without its sum.
func (st *Stage) guessStraight() float64 {
	v := st.Value()
	// The value for each unit of mass stands in for the mean cost under each column.
	typical := min(max(v.Whole/math.Exp(v.LogMass), 0), st.solver.TypicalCost())
	if math.IsNaN(typical) {
		typical = st.solver.TypicalCost()
	}
	bound := st.straight(slices.Repeat([]float64{typical}, st.Y.N))
	st.proof.price = bound.Price * st.proof.underestimate
	st.proof.guess = bound.Nats
	return bound.Nats * st.proof.underestimate
}

// proveStraight certifies the last sweep by the repair that is always finite.
func (st *Stage) proveStraight(ctx context.Context) (err error) {
	var costs []float64
	if !st.Symmetric() {
		if costs, err = st.ColumnCosts(ctx, st.CostTol()); err != nil {
			return err
		}
	}
	bound := st.straight(costs)
	st.Certify(bound.Nats)
	if st.proof.guess > 0 {
		st.proof.underestimate = max(bound.Nats/st.proof.guess, 1)
	}
	return nil
}

func (st *Stage) straight(costs []float64) repair.Bound {
	if st.Symmetric() {
		return repair.Diagonal(st.Problem)
	}
	return repair.Straight(st.Problem, costs)
}

// CostTol returns the tolerance for the sum that finds the mean cost under the last sweep's plan.
func (st *Stage) CostTol() float64 {
	if st.Sums.Planned { // another tolerance would cost a new plan
		return st.SumTol
	}
	return max(st.SumTol, CostTol*st.solver.Tol)
}
