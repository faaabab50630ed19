package simplex

import (
	"context"

	"github.com/massdist/massdist/internal/twofold"
	"github.com/massdist/massdist/wasserstein/internal/forest"
)

// coarseNodesPerPivot ends a coarse level, which only serves as a start. It is
// good enough once a pricing has led to less than one pivot for so many nodes.
const coarseNodesPerPivot = 4

// solveBalanced finds the cheapest plan with the marginals of the present one.
func (s *solver) solveBalanced(ctx context.Context) error {
	coarse := s.Size() < s.finestSize
	for first := true; ; first = false {
		before := s.pivots
		// The first candidates are only a guess, so their last small gains are not worth the time.
		if err := s.pivotOnCandidates(ctx, first); err != nil {
			return err
		}
		fewPivots := (s.pivots-before)*coarseNodesPerPivot < s.Size()
		if coarse && !first && fewPivots {
			return nil
		}
		if found, err := s.price(ctx); err != nil || !found {
			return err
		}
	}
}

const (
	// The shares of the cost that rounding may leave unproved: without a restart,
	// and after one that has not halved the cost. The second is a tenth of what the result promises.
	harmlessRounding  = 1e-20
	tolerableRounding = 1e-13

	maxRestarts = 40
)

// reduceRounding makes sure that the rounding in the potentials is small beside the
// cost. An empty edge to a far outlier can make them so large that it is not.
// The search then restarts from the same plan, with potentials near zero.
func (s *solver) reduceRounding(ctx context.Context) error {
	for range maxRestarts {
		s.dropNegligibleFlows()
		cost, unproved := s.planCost()
		if cost == 0 {
			clear(s.duals)
			return nil
		}
		if unproved <= harmlessRounding*cost {
			return nil
		}
		s.resetBasis(s.Edges())
		if err := s.solveBalanced(ctx); err != nil {
			return err
		}
		s.dropNegligibleFlows()
		newCost, unproved := s.planCost()
		if newCost > cost/2 && unproved <= tolerableRounding*newCost {
			return nil
		}
	}
	return errStalled
}

func (s *solver) dropNegligibleFlows() {
	for v := range int32(s.Size()) {
		parent := s.Parent(v)
		if parent != forest.None && s.Flow[v].Hi < NegligibleFlow*min(s.weights[v].Hi, s.weights[parent].Hi) {
			s.Flow[v] = twofold.Num{}
		}
	}
}

// planCost returns the cost of the plan, and how much of it the rounding in the potentials leaves unproved.
func (s *solver) planCost() (cost, unproved float64) {
	for v, d := range s.duals {
		if s.Parent(int32(v)) != forest.None {
			cost += s.Flow[v].Hi * s.Cost[v]
			unproved += s.weights[v].Hi * d.err
		}
	}
	return cost, unproved
}

// resetBasis makes a basis of edges that have flow and no cycle, with potentials near zero.
func (s *solver) resetBasis(edges []forest.Edge) {
	s.Forest = forest.New(len(s.Sides[0].Weights), len(s.Sides[1].Weights), edges)
	clear(s.duals)
	s.rootAtHeaviest()
}
