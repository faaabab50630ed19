package simplex

import (
	"context"
	"math"

	"github.com/massdist/massdist/internal/par"
)

// perNode is the most arcs that one search of all pairs takes from a node.
const perNode = 4

// maxArcs, per node, is where the list of candidates starts afresh.
const maxArcs = 64

// choose returns the best arc of the next block of candidates that has a gain.
func (s *solver) choose(gain func(arc) float64) (best arc, ok bool) {
	block := 16 + int(math.Sqrt(float64(len(s.arcs))))
	var most float64
	for seen := 0; seen < len(s.arcs) && most == 0; {
		if s.cursor >= len(s.arcs) {
			s.cursor = 0
		}
		arcs := s.arcs[s.cursor:min(s.cursor+block, len(s.arcs))]
		for _, a := range arcs {
			if g := gain(a); g > most {
				best, most = a, g
			}
		}
		s.cursor += len(arcs)
		seen += len(arcs)
	}
	return best, most > 0
}

// offers holds the best arcs of a node, best first.
type offers struct {
	arcs  [perNode]arc
	gains [perNode]float64
}

func (o *offers) add(a arc, gain float64) {
	for k := range perNode {
		if gain > o.gains[k] {
			o.arcs[k], a = a, o.arcs[k]
			o.gains[k], gain = gain, o.gains[k]
		}
	}
}

// price searches all pairs, adds each node's best arcs to the candidates, and
// returns their number. None means that the potentials are feasible.
func (s *solver) price(ctx context.Context) (int, error) {
	// The index works in plain floats, so it gets potentials rounded well up.
	generous := func(v int32) float64 { return s.nodes[v].pot.Hi + 0x1p-51*math.Abs(s.nodes[v].pot.Hi) }
	first := [2]int32{0, s.sources}
	for side, ix := range s.index {
		ix.Load(func(j int) float64 { return generous(first[side] + int32(j)) })
	}
	found := make([]offers, len(s.nodes))
	err := par.For(ctx, s.Threads, len(s.nodes), func(_, k int) error {
		v, best := int32(k), &found[k]
		other, limit := 1-s.side(v), generous(v)
		s.index[other].Scan(s.point(v), limit, func(j int, cost float64) float64 {
			u := first[other] + int32(j)
			a := arc{min(u, v), max(u, v), cost}
			best.add(a, s.gain(a))
			return limit - best.gains[perNode-1]
		})
		return nil
	})
	if len(s.arcs) > maxArcs*len(s.nodes) {
		s.arcs = s.arcs[:0]
	}
	before := len(s.arcs)
	for _, best := range found {
		for k, a := range best.arcs {
			if best.gains[k] > 0 {
				s.arcs = append(s.arcs, a)
			}
		}
	}
	return len(s.arcs) - before, err
}
