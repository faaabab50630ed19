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

// start sets up a plan and candidates from the solution for coarser clouds.
func (s *solver) start(ctx context.Context) error {
	plan, guess, err := s.coarsePlan(ctx)
	if err != nil {
		return err
	}
	return s.startFrom(ctx, plan, guess)
}

// startFrom takes a plan without cycles as the basis, and picks candidates by a guess at the potentials.
func (s *solver) startFrom(ctx context.Context, plan []Edge, guess [2][]float64) error {
	edges, arcs := make([]forest.Edge, len(plan)), make([]forest.Arc, len(plan))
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
		found, err := s.search(ctx, side, firstArcs, math.Inf(-1))
		if err != nil {
			return err
		}
		lists = append(lists, found...)
	}
	s.admit(lists)
	s.hang()
	return nil
}

// coarsePlan solves the problem with neighbours merged two by two, and makes of
// that a plan without cycles and a guess at the potentials. A side with under
// half the points of the other stays as it is.
func (s *solver) coarsePlan(ctx context.Context) (plan []Edge, guess [2][]float64, err error) {
	if s.size() == 2 {
		return []Edge{{0, 0, s.weights[0]}}, [2][]float64{{0}, {0}}, ctx.Err()
	}
	p, merged := s.Problem, [2]bool{}
	for side, c := range s.Sides {
		if merged[side] = 2*len(c.Weights) > len(s.Sides[1-side].Weights); merged[side] {
			p.Sides[side] = c.coarsen(p.Dim)
		}
	}
	coarse := newSolver(p, s.effort)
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

// coarsen merges each two points at their centre of mass.
func (c Cloud) coarsen(dim int) Cloud {
	n := (len(c.Weights) + 1) / 2
	out := Cloud{make([]float64, n*dim), make([]twofold.Num, n), c.Eta}
	for i, w := range c.Weights {
		k := i / 2
		out.Weights[k] = out.Weights[k].Add(w)
		share, centre := w.Hi/out.Weights[k].Hi, out.Coords[k*dim:][:dim]
		for a, x := range c.Coords[i*dim:][:dim] {
			centre[a] += share * (x - centre[a])
		}
	}
	return out
}

// refine turns a plan for p into one for the fine points of a side, and guesses
// their potentials. The two points of each merged one share out its flows as
// cheaply as they can.
func (p *Problem) refine(side int, fine Cloud, plan []Edge, pots [2][]float64) (refined []Edge, guess []float64) {
	refined, guess = make([]Edge, 0, len(plan)+len(fine.Weights)/2), make([]float64, len(fine.Weights))
	extra := make([]float64, len(pots[1-side])) // by partner: the first point's cost less the second's
	for c, edges := range byEnd(plan, side, len(pots[side])) {
		pair := []int{2 * c, min(2*c+1, len(fine.Weights)-1)}
		fine.heaviestLast(pair)
		first, second := math.Inf(1), math.Inf(1)
		if len(edges) == 0 {
			first, second = pots[side][c], pots[side][c]
		}
		for _, e := range edges {
			j := e.end(1 - side)
			y := p.Sides[1-side].Coords[j*p.Dim:][:p.Dim]
			a, b := p.R.Cost(y, fine.Coords[pair[0]*p.Dim:]), p.R.Cost(y, fine.Coords[pair[1]*p.Dim:])
			first, second, extra[j] = min(first, a-pots[1-side][j]), min(second, b-pots[1-side][j]), a-b
		}
		guess[pair[0]], guess[pair[1]] = first, second
		slices.SortFunc(edges, func(a, b Edge) int { return cmp.Compare(extra[a.end(1-side)], extra[b.end(1-side)]) })
		refined = p.deal(refined, side, edges, fine, slices.Compact(pair))
	}
	return refined, guess
}

// plant makes a basis of edges that have flow and no cycle, with potentials near zero.
func (s *solver) plant(edges []forest.Edge) {
	s.Forest = forest.New(int(s.sources), len(s.duals)-int(s.sources), edges)
	clear(s.duals)
	s.hang()
}

// hang roots each tree at its heaviest node, which keeps its potential.
func (s *solver) hang() {
	for _, root := range s.Roots() {
		s.order = s.Tree(root, s.order[:0])
		for _, v := range s.order {
			if s.weights[root].Less(s.weights[v]) {
				root = v
			}
		}
		s.Evert(root)
		s.derive(root, s.duals[root].pot)
	}
}
