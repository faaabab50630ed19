package simplex

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/massdist/massdist/internal/twofold"
	"github.com/massdist/massdist/wasserstein/internal/forest"
)

// start sets up the basis and the candidates from the solution for coarser clouds.
func (s *solver) start(ctx context.Context) error {
	plan, guess, err := s.coarsePlan(ctx)
	if err != nil {
		return err
	}
	return s.startFrom(ctx, plan, guess)
}

// startFrom takes a plan without cycles as the basis, and picks candidates by a guess at the potentials.
func (s *solver) startFrom(ctx context.Context, plan []Edge, guess [2][]float64) error {
	arcs := make([]forest.Arc, len(plan))
	edges := make([]forest.Edge, len(plan))
	for k, e := range plan {
		arcs[k] = s.arc(int32(e.I), s.sources+int32(e.J))
		edges[k] = forest.Edge{Arc: arcs[k], Flow: e.Flow}
	}
	s.Forest = forest.New(len(guess[0]), len(guess[1]), edges)

	// The potentials of that forest are jagged. The coarse ones tell better which arcs will matter.
	for v, pot := range slices.Concat(guess[0], guess[1]) {
		s.duals[v].pot = twofold.Of(pot)
	}
	lists := [][]forest.Arc{arcs}
	for side := range s.Sides {
		found, err := s.bestArcs(ctx, side, firstArcs, math.Inf(-1))
		if err != nil {
			return err
		}
		lists = append(lists, found...)
	}
	s.addCandidates(lists)
	s.rootAtHeaviest()
	return nil
}

// coarsePlan solves the problem with neighbours merged two by two. From that it makes a plan
// without cycles for the given points, and a guess at their potentials.
// A side with at most half the points of the other is not merged.
func (s *solver) coarsePlan(ctx context.Context) (plan []Edge, guess [2][]float64, err error) {
	if s.Points(0) == 1 && s.Points(1) == 1 {
		guess = [2][]float64{make([]float64, s.sources), make([]float64, len(s.Sides[1].Weights))}
		return s.firstPlan(), guess, ctx.Err()
	}
	p := s.Problem
	var merged [2]bool
	for side, c := range s.Sides {
		merged[side] = 2*s.Points(side) > s.Points(1-side)
		if merged[side] {
			p.Sides[side] = c.coarsen(p.Dim)
		}
	}
	coarse := newSolver(p, s.totals)
	if err := coarse.solve(ctx); err != nil && !errors.Is(err, errStalled) {
		return nil, guess, err
	}
	plan, guess = coarse.plan(), coarse.potentials()
	for side, fine := range s.Sides {
		if merged[side] {
			plan, guess[side] = p.refine(side, fine, plan, guess)
			p.Sides[side] = fine
		}
	}
	return plan, guess, ctx.Err()
}

// coarsen merges the points 2k and 2k+1 at their centre of mass. In k-d order they are neighbours.
func (c Cloud) coarsen(dim int) Cloud {
	points := len(c.Coords) / dim
	n := (points + 1) / 2
	coarse := Cloud{Coords: make([]float64, n*dim), Weights: make([]twofold.Num, n), Eta: c.Eta, Keep: c.Keep}
	coarse.Weights = append(coarse.Weights, c.Weights[points:]...) // any slack node
	for i, w := range c.Weights[:points] {
		k := i / 2
		coarse.Weights[k] = coarse.Weights[k].Add(w)
		share := w.Hi / coarse.Weights[k].Hi
		centre := coarse.Coords[k*dim:][:dim]
		for a, x := range c.Coords[i*dim:][:dim] {
			centre[a] += share * (x - centre[a])
		}
	}
	return coarse
}

// refine undoes coarsen on one side. It turns a plan for p into one for the fine points, and guesses
// their potentials. The two points of each merged one share out its flows as cheaply as they can.
func (p *Problem) refine(side int, fine Cloud, plan []Edge, pots [2][]float64) (refined []Edge, guess []float64) {
	other := 1 - side
	refined = make([]Edge, 0, len(plan)+len(fine.Weights)/2)
	guess = make([]float64, len(fine.Weights))
	extraCost := make([]float64, len(pots[other])) // by partner: the first point's cost less the second's
	points := len(fine.Coords) / p.Dim
	for k, edges := range groupByEnd(plan, side, len(pots[side])) {
		if k == p.Points(side) { // the slack node
			guess[points] = pots[side][k]
			refined = p.shareOut(refined, side, edges, fine, []int{points})
			continue
		}
		pair := []int{2 * k, min(2*k+1, points-1)} // the same point twice, if it is the odd one out
		fine.heaviestLast(pair)

		// Each point gets the highest potential that the merged point's partners allow.
		first, second := math.Inf(1), math.Inf(1)
		if len(edges) == 0 {
			first, second = pots[side][k], pots[side][k]
		}
		for _, e := range edges {
			j := e.End(other)
			firstCost, secondCost := fine.Keep, fine.Keep
			if j < p.Points(other) {
				partner := p.Point(other, j)
				firstCost = p.R.Cost(partner, fine.Coords[pair[0]*p.Dim:])
				secondCost = p.R.Cost(partner, fine.Coords[pair[1]*p.Dim:])
			}
			first = min(first, firstCost-pots[other][j])
			second = min(second, secondCost-pots[other][j])
			extraCost[j] = firstCost - secondCost
		}
		guess[pair[0]], guess[pair[1]] = first, second

		slices.SortFunc(edges, func(a, b Edge) int {
			return cmp.Compare(extraCost[a.End(other)], extraCost[b.End(other)])
		})
		refined = p.shareOut(refined, side, edges, fine, slices.Compact(pair))
	}
	return refined, guess
}
