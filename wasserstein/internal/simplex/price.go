package simplex

import (
	"context"
	"math"
	"slices"

	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/wasserstein/internal/forest"
	"github.com/massdist/massdist/wasserstein/internal/search"
)

const (
	// Arcs per node. Fewer took more searches, and more took longer sweeps.
	firstArcs = 6  // that the start picks, from each side
	moreArcs  = 8  // that a later search may add
	maxArcs   = 12 // past which the candidates are pruned
)

// shortlist holds the best arcs of a node, best first.
type shortlist struct {
	arcs  [moreArcs]forest.Arc
	gains [moreArcs]float64
	n     int
}

// add keeps a if it is among the best, and returns the gain that the next must exceed.
func (l *shortlist) add(a forest.Arc, gain, floor float64, most int) float64 {
	if l.n < most && gain > floor || l.n == most && gain > l.gains[most-1] {
		l.n = min(l.n+1, most)
		k := l.n - 1
		for ; k > 0 && gain > l.gains[k-1]; k-- {
			l.arcs[k], l.gains[k] = l.arcs[k-1], l.gains[k-1]
		}
		l.arcs[k], l.gains[k] = a, gain
	}
	if l.n < most {
		return floor
	}
	return l.gains[most-1]
}

// search lists, for each node of a side, up to most arcs of the greatest gain above floor.
func (s *solver) search(ctx context.Context, side, most int, floor float64) ([][]forest.Arc, error) {
	// The search works in plain floats, so it gets potentials rounded well up.
	generous := func(v int32) float64 { return s.duals[v].pot.Hi + 0x1p-51*math.Abs(s.duals[v].pot.Hi) }
	first, end := s.span(side)
	others, _ := s.span(1 - side)
	err := s.pairs.Load(ctx, side, func(j int) (float64, []float64) {
		v := others + int32(j)
		return generous(v), s.point(s.Neighbour(v))
	})
	if err != nil {
		return nil, err
	}
	found := make([][]forest.Arc, (end-first+search.Batch-1)/search.Batch)
	err = par.For(ctx, s.Threads, len(found), func(_, task int) error {
		var lists [search.Batch]shortlist
		from := first + int32(task)*search.Batch
		limits := make([]float64, min(search.Batch, end-from))
		for k := range limits {
			limits[k] = generous(from+int32(k)) - floor
		}
		s.pairs.Scan(ctx, task*search.Batch, limits, func(k, j int, cost float64) float64 {
			v, u := from+int32(k), others+int32(j)
			a := forest.Arc{From: min(u, v), To: max(u, v), Cost: cost}
			return generous(v) - lists[k].add(a, s.gain(a), floor, most)
		})
		for k := range limits {
			found[task] = append(found[task], lists[k].arcs[:lists[k].n]...)
		}
		return ctx.Err()
	})
	return found, err
}

// price searches all pairs, adds each node's best arcs to the candidates, and
// reports whether there were any. If not, the potentials are feasible, and that
// proves the plan optimal.
func (s *solver) price(ctx context.Context) (bool, error) {
	// Either side sees all pairs. They take turns, as each has other arcs to offer.
	side := s.searches % 2
	if 2*int(s.sources) < len(s.duals) {
		side = 1 - side
	}
	s.searches++
	s.tell()
	found, err := s.search(ctx, side, moreArcs, 0)
	if err != nil || !slices.ContainsFunc(found, func(arcs []forest.Arc) bool { return len(arcs) > 0 }) {
		return false, err
	}
	if len(s.arcs) > maxArcs*len(s.duals) {
		s.prune()
	}
	s.admit(found)
	return true, nil
}

// prune drops the worse half of the candidates.
func (s *solver) prune() {
	var sample []float64
	for k := 0; k < len(s.arcs); k += 1 + len(s.arcs)/1000 {
		sample = append(sample, s.gain(s.arcs[k]))
	}
	slices.Sort(sample)
	s.arcs = slices.DeleteFunc(s.arcs, func(a forest.Arc) bool { return s.gain(a) <= sample[len(sample)/2] })
}

// admit adds arcs to the candidates, which it keeps in the order of their sources and free of repeats.
func (s *solver) admit(lists [][]forest.Arc) {
	lists = append(lists, s.arcs)
	next := make([]int32, s.sources+1)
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
	seen := make([]int32, len(s.duals)) // by target: its last source, plus 1
	s.arcs = slices.DeleteFunc(sorted, func(a forest.Arc) bool {
		repeat := seen[a.To] == a.From+1
		seen[a.To] = a.From + 1
		return repeat
	})
}
