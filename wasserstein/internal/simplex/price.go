package simplex

import (
	"context"
	"math"
	"slices"

	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/wasserstein/internal/forest"
	"github.com/massdist/massdist/wasserstein/internal/search"
)

// These are arcs per node. Fewer took more searches, and more took longer sweeps.
const (
	firstArcs = 6  // that the start picks, from each side
	moreArcs  = 8  // that a later search may add
	maxArcs   = 12 // past which the candidates are pruned
)

// price searches all pairs, adds each node's best arcs to the candidates, and
// reports whether there were any. If not, the potentials are feasible, and that
// proves the plan optimal.
func (s *solver) price(ctx context.Context) (bool, error) {
	// A search from either side sees all pairs. The sides take turns, the larger first, as their best arcs differ.
	side := s.pricings % 2
	if len(s.Sides[0].Weights) < len(s.Sides[1].Weights) {
		side = 1 - side
	}
	s.pricings++
	s.reportProgress()
	lists, err := s.bestArcs(ctx, side, moreArcs, 0)
	if err != nil {
		return false, err
	}
	found := slices.ContainsFunc(lists, func(arcs []forest.Arc) bool { return len(arcs) > 0 })
	if !found {
		return false, nil
	}
	if len(s.candidates) > maxArcs*s.Size() {
		s.pruneCandidates()
	}
	s.addCandidates(lists)
	return true, nil
}

// bestArcs finds, for each node of a side, up to perNode arcs of the greatest gain above floor.
// It returns one list for each batch of nodes, and one of all such arcs at the slack nodes.
func (s *solver) bestArcs(ctx context.Context, side, perNode int, floor float64) ([][]forest.Arc, error) {
	first, _ := s.span(side)
	end := first + int32(s.Points(side))
	firstOther, _ := s.span(1 - side)
	err := s.pairs.Load(ctx, side, func(j int) (float64, []float64) {
		v := firstOther + int32(j)
		return s.roundedUp(v), s.point(s.Neighbour(v))
	})
	if err != nil {
		return nil, err
	}
	found := make([][]forest.Arc, (end-first+search.Batch-1)/search.Batch)
	err = par.For(ctx, s.Threads, len(found), func(_, batch int) error {
		from := first + int32(batch)*search.Batch
		// An arc gains more than g if its cost, less the other end's potential, is below this end's less g.
		limits := make([]float64, min(search.Batch, end-from))
		for k := range limits {
			limits[k] = s.roundedUp(from+int32(k)) - floor
		}
		var best [search.Batch]shortlist
		s.pairs.Scan(ctx, batch*search.Batch, limits, func(k, j int, cost float64) float64 {
			v, other := from+int32(k), firstOther+int32(j)
			a := forest.Arc{From: min(v, other), To: max(v, other), Cost: cost}
			gainToBeat := best[k].add(a, s.gain(a), floor, perNode)
			return s.roundedUp(v) - gainToBeat
		})
		for k := range limits {
			found[batch] = append(found[batch], best[k].arcs[:best[k].n]...)
		}
		return ctx.Err()
	})
	return append(found, s.slackArcs(floor)), err
}

// roundedUp returns the potential of a node, raised by a few units in the last place.
// The search works in plain floats, and must miss no arc that gains.
func (s *solver) roundedUp(v int32) float64 {
	pot := s.duals[v].pot.Hi
	return pot + 0x1p-51*math.Abs(pot)
}

// shortlist holds the best arcs of a node, best first.
type shortlist struct {
	arcs  [moreArcs]forest.Arc
	gains [moreArcs]float64
	n     int
}

// add keeps a if its gain is above floor and among the best so many. It returns the gain that the next must exceed.
func (l *shortlist) add(a forest.Arc, gain, floor float64, capacity int) float64 {
	if gain > l.gainToBeat(floor, capacity) {
		l.n = min(l.n+1, capacity)
		k := l.n - 1
		for ; k > 0 && gain > l.gains[k-1]; k-- {
			l.arcs[k], l.gains[k] = l.arcs[k-1], l.gains[k-1]
		}
		l.arcs[k], l.gains[k] = a, gain
	}
	return l.gainToBeat(floor, capacity)
}

func (l *shortlist) gainToBeat(floor float64, capacity int) float64 {
	if l.n < capacity {
		return floor
	}
	return l.gains[capacity-1]
}

// pruneCandidates drops the worse half of the candidates, by the median gain of a sample.
func (s *solver) pruneCandidates() {
	const sampleSize = 1000
	var sample []float64
	for k := 0; k < len(s.candidates); k += 1 + len(s.candidates)/sampleSize {
		sample = append(sample, s.gain(s.candidates[k]))
	}
	slices.Sort(sample)
	s.candidates = slices.DeleteFunc(s.candidates, func(a forest.Arc) bool {
		return s.gain(a) <= sample[len(sample)/2]
	})
}

// addCandidates adds arcs to the candidates, which it keeps in the order of their sources and free of repeats.
func (s *solver) addCandidates(lists [][]forest.Arc) {
	lists = append(lists, s.candidates)

	// This is a counting sort.
	next := make([]int32, s.sources+1) // by source: where its next arc goes
	for _, arcs := range lists {
		for _, a := range arcs {
			next[a.From+1]++
		}
	}
	for v := range s.sources {
		next[v+1] += next[v]
	}
	sorted := make([]forest.Arc, next[s.sources])
	for _, arcs := range lists {
		for _, a := range arcs {
			sorted[next[a.From]] = a
			next[a.From]++
		}
	}

	seen := make([]int32, s.Size()) // by target: its last source, plus 1
	s.candidates = slices.DeleteFunc(sorted, func(a forest.Arc) bool {
		repeat := seen[a.To] == a.From+1
		seen[a.To] = a.From + 1
		return repeat
	})
}
