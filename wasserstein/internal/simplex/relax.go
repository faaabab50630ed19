package simplex

import (
	"context"
	"math"

	"github.com/massdist/massdist/internal/twofold"
	"github.com/massdist/massdist/wasserstein/internal/forest"
)

// relax solves the unbalanced problem as an active-set method. On a given
// forest the best flows have a closed form, which settle moves to. An arc that
// gains then enters, and the objective falls, so no forest comes twice.
func (s *solver) relax(ctx context.Context) error {
	s.demand = make([]amount, len(s.duals))
	for _, w := range s.weights {
		s.logWeights = append(s.logWeights, math.Log(w.Hi))
	}
	if err := s.approach(ctx); err != nil {
		return err
	}
	for {
		a, ok := s.choose()
		if !ok {
			if found, err := s.price(ctx); err != nil || !found {
				return err
			}
			continue
		}
		s.Pivot(a, 0)
		if err := s.settle(ctx, s.Root(a.From)); err != nil {
			return err
		}
		if err := s.count(ctx); err != nil {
			return err
		}
	}
}

const (
	pricings = 2 // searches of all pairs between two settlings of approach
	patience = 3 // rounds without progress after which it ends
)

// approach does the bulk of the work cheaply, by many pivots at fixed marginals
// between settlings. That need not converge, so it ends when it slows down.
func (s *solver) approach(ctx context.Context) error {
	for fewest, misses := math.MaxInt, 0; misses < patience; {
		before := s.pivots
		clear(s.drift)
		for range pricings {
			if err := s.exhaust(ctx, false); err != nil {
				return err
			}
			if found, err := s.price(ctx); err != nil {
				return err
			} else if !found {
				break
			}
		}
		if err := s.settle(ctx, s.Roots()...); err != nil {
			return err
		}
		if made := s.pivots - before; made < fewest {
			fewest = made * 9 / 10
		} else {
			misses++
		}
	}
	return nil
}

// choose returns the best arc of the next block of candidates that has a gain.
func (s *solver) choose() (best forest.Arc, ok bool) {
	block := 16 + int(math.Sqrt(float64(len(s.arcs))))
	var most float64
	for seen := 0; seen < len(s.arcs) && most == 0; {
		if s.cursor >= len(s.arcs) {
			s.cursor = 0
		}
		arcs := s.arcs[s.cursor:min(s.cursor+block, len(s.arcs))]
		for _, a := range arcs {
			if g := s.gain(a); g > most {
				best, most = a, g
			}
		}
		s.cursor += len(arcs)
		seen += len(arcs)
	}
	return best, most > 0
}

// settle moves the flows of some trees towards their best values. Where a flow
// reaches zero on the way, the tree parts and both parts go on.
func (s *solver) settle(ctx context.Context, roots ...int32) error {
	for len(roots) > 0 {
		if err := ctx.Err(); err != nil {
			return err
		}
		root := roots[len(roots)-1]
		roots = roots[:len(roots)-1]
		if s.Lone(root) {
			s.retire(root)
			continue
		}
		root = s.aim(root)

		// The first flow to vanish has the largest ratio of deficit to flow.
		blocking, ratio := int32(forest.None), 0.0
		for _, v := range s.order[1:] {
			goal := s.demand[v].value()
			if goal > 0 {
				continue
			}
			var q float64
			if goal < 0 {
				q = -goal / s.Flow[v].Hi
			}
			if blocking == forest.None || q > ratio || q == ratio && goal < s.demand[blocking].value() {
				blocking, ratio = v, q
			}
		}
		if blocking == forest.None {
			for _, v := range s.order[1:] {
				s.Flow[v] = s.demand[v].base.Plus(s.demand[v].rest)
			}
			continue
		}
		keep, move := 1/(1+1/ratio), 1/(1+ratio)
		for _, v := range s.order[1:] {
			s.Flow[v] = twofold.Of(max(keep*s.Flow[v].Hi+move*s.demand[v].value(), 0))
		}
		s.Cut(blocking)
		roots = append(roots, root, blocking)
	}
	return nil
}

// retire gives a node without edges the potential at which its marginal nearly
// underflows. Arcs too dear to carry any mass then never enter.
func (s *solver) retire(v int32) {
	n := &s.duals[v]
	n.pot = twofold.Of(min(s.Sides[s.side(v)].Eta*(s.logWeights[v]+650), 1e305))
	n.root, n.err, s.drift[v] = v, 0, 0
}
