package simplex

import (
	"context"
	"math"

	"github.com/massdist/massdist/internal/twofold"
	"github.com/massdist/massdist/wasserstein/internal/forest"
)

// solveUnbalanced is an active-set method. On a given forest the best flows have
// a closed form, which optimiseFlows moves to. An arc that gains then enters, and
// the objective falls, so no forest comes twice.
func (s *solver) solveUnbalanced(ctx context.Context) error {
	s.optimal = make([]amount, s.Size())
	for _, w := range s.weights {
		s.logWeights = append(s.logWeights, math.Log(w.Hi))
	}
	if err := s.alternate(ctx); err != nil {
		return err
	}
	for {
		a, ok := s.enteringArc()
		if !ok {
			if found, err := s.price(ctx); err != nil || !found {
				return err
			}
			continue
		}
		s.Pivot(a, 0) // the heights are not needed, since optimiseFlows sets the potentials
		if err := s.optimiseFlows(ctx, s.Root(a.From)); err != nil {
			return err
		}
		if err := s.countPivot(ctx); err != nil {
			return err
		}
	}
}

const (
	pricingsPerPass = 2 // searches of all pairs in one pass of alternate
	patience        = 3 // passes without progress after which it ends
)

// alternate does the bulk of the work cheaply. Each pass makes many pivots at fixed marginals, and only then
// optimises the flows. That need not converge, so it ends when the pivots of a pass stop falling by a tenth.
func (s *solver) alternate(ctx context.Context) error {
	pivotsToBeat := math.MaxInt
	for misses := 0; misses < patience; {
		before := s.pivots
		clear(s.drift)
		for range pricingsPerPass {
			if err := s.pivotOnCandidates(ctx, false); err != nil {
				return err
			}
			found, err := s.price(ctx)
			if err != nil {
				return err
			}
			if !found {
				break
			}
		}
		if err := s.optimiseFlows(ctx, s.Roots()...); err != nil {
			return err
		}
		made := s.pivots - before
		if made < pivotsToBeat {
			pivotsToBeat = made * 9 / 10
		} else {
			misses++
		}
	}
	return nil
}

// enteringArc returns the best arc of the next block of candidates that has a gain.
func (s *solver) enteringArc() (best forest.Arc, ok bool) {
	n := len(s.candidates)
	block := minBlock + int(math.Sqrt(float64(n)))
	var greatest float64
	for seen := 0; seen < n && greatest == 0; {
		if s.cursor >= n {
			s.cursor = 0
		}
		arcs := s.candidates[s.cursor:min(s.cursor+block, n)]
		for _, a := range arcs {
			if gain := s.gain(a); gain > greatest {
				best, greatest = a, gain
			}
		}
		s.cursor += len(arcs)
		seen += len(arcs)
	}
	return best, greatest > 0
}

// optimiseFlows moves the flows of some trees straight towards their optimal values.
// Where a flow reaches zero on the way, its edge leaves, and both parts of the tree go on.
func (s *solver) optimiseFlows(ctx context.Context, roots ...int32) error {
	for len(roots) > 0 {
		if err := ctx.Err(); err != nil {
			return err
		}
		root := roots[len(roots)-1]
		roots = roots[:len(roots)-1]
		if s.Lone(root) {
			s.setLonePotential(root)
			continue
		}
		root = s.solveTree(root)
		blocking, ratio := s.ratioTest()
		if blocking == forest.None {
			for _, v := range s.order[1:] {
				s.Flow[v] = s.optimal[v].base.Plus(s.optimal[v].rest)
			}
			continue
		}
		step := 1 / (1 + ratio)
		keep := 1 / (1 + 1/ratio) // 1 − step, without cancellation
		for _, v := range s.order[1:] {
			s.Flow[v] = twofold.Of(max(keep*s.Flow[v].Hi+step*s.optimal[v].value(), 0))
		}
		s.Cut(blocking)
		roots = append(roots, root, blocking)
	}
	return nil
}

// ratioTest finds the flow in the tree s.order that vanishes first on the way to the optimal flows.
// It is the one with the largest ratio of −optimal to present flow, and of equal ones the most negative.
// The result is the node below its edge, or None if all optimal flows are positive.
func (s *solver) ratioTest() (blocking int32, largest float64) {
	blocking = forest.None
	for _, v := range s.order[1:] {
		optimal := s.optimal[v].value()
		if optimal > 0 {
			continue
		}
		var ratio float64
		if optimal < 0 {
			ratio = -optimal / s.Flow[v].Hi
		}
		switch {
		case blocking == forest.None, ratio > largest:
			blocking, largest = v, ratio
		case ratio == largest && optimal < s.optimal[blocking].value():
			blocking = v
		}
	}
	return blocking, largest
}

// setLonePotential gives a node without edges the potential at which its marginal nearly
// underflows. Arcs that cost too much to carry any mass then never enter.
func (s *solver) setLonePotential(v int32) {
	const (
		logMarginal  = -650  // e⁻⁶⁵⁰ is about 1e-282
		maxPotential = 1e305 // sums of a few stay finite
	)
	pot := min(s.Sides[s.side(v)].Eta*(s.logWeights[v]-logMarginal), maxPotential)
	s.duals[v] = dual{pot: twofold.Of(pot), root: v}
	s.drift[v] = 0
}
