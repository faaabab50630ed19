package simplex

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/wasserstein/internal/forest"
)

// resolution is the least gain that a round of pivots trusts, as a share of
// its greatest. The heights gather about 1e-13 of that in rounding.
const resolution = 0x1p-32

// These were tuned on images and on scattered points, from 20,000 to 65,000 a
// side. None is sensitive.
const (
	blockShare = 0.25 // the offers that compete for a pivot, over the root of their number
	repeats    = 3    // pivots in a row from one block: the next is often close by
	stretch    = 4    // blocks that share a count of misses
	maxRest    = 5    // a stretch without gains is searched at least every 2⁵ sweeps
	trickle    = 20   // blocks per pivot, at which a hasty round ends
)

// offer is a candidate, with its gain at the start of a round.
type offer struct {
	from, to int32
	gain     float64
}

// exhaust pivots until no candidate gains or, if hasty, until few do.
//
// Only the gains at the start of a round need 32 digits. Within it the pivots
// add heights to them, in plain floats. What those are too coarse to see is left
// for the next round, which starts from heights of zero.
func (s *solver) exhaust(ctx context.Context, hasty bool) error {
	for s.appraise() {
		s.Flatten()
		err := s.round(ctx, hasty)
		if err != nil && !errors.Is(err, errStalled) {
			return err
		}
		// Heights count only between trees. A single one keeps its root's potential.
		roots := s.Roots()
		for _, root := range roots {
			pot := s.duals[root].pot
			if len(roots) > 1 {
				pot = pot.Plus(s.Height(root) * float64(1-2*s.side(root)))
			}
			s.derive(root, pot)
		}
		if err != nil || hasty {
			return err
		}
	}
	return nil
}

// appraise makes an offer of each candidate, and reports whether any gains.
func (s *solver) appraise() bool {
	s.offers = slices.Grow(s.offers[:0], len(s.arcs))[:len(s.arcs)]
	balanced := s.balanced()
	return slices.Contains(par.Map(s.Threads, len(s.arcs), func(_, lo, hi int) (gains bool) {
		for k, a := range s.arcs[lo:hi] {
			gain := s.gain(a)
			// A lone node has no marginal to keep, and a potential that would drag all others along.
			if !balanced && (s.Lone(a.From) || s.Lone(a.To)) {
				gain = math.Inf(-1)
			}
			s.offers[lo+k], gains = offer{a.From, a.To, gain}, gains || gain > 0
		}
		return gains
	}), true)
}

// round sweeps over the offers, and takes the best of each block. Late gains
// crowd in a few places, so a stretch that keeps having none is searched less
// and less often. The round ends after a sweep of all finds nothing.
func (s *solver) round(ctx context.Context, hasty bool) error {
	block := 16 + int(blockShare*math.Sqrt(float64(len(s.offers))))
	misses := make([]int, (len(s.offers)-1)/(stretch*block)+1)
	s.floor = 0
	for sweep, all := 0, true; ; sweep++ {
		before := s.pivots
		for k := range misses {
			if rest := min(misses[k]/2, maxRest); !all && sweep%(1<<rest) != 0 {
				continue
			}
			pivots := s.pivots
			for at := k * stretch * block; at < min((k+1)*stretch*block, len(s.offers)); at += block {
				if err := s.take(ctx, at, min(at+block, len(s.offers))); err != nil {
					return err
				}
			}
			if misses[k]++; s.pivots > pivots {
				misses[k] = 0
			}
		}
		made := s.pivots - before
		if all && made == 0 || hasty && made*trickle*block < len(s.offers) {
			return nil
		}
		all = made == 0
	}
}

// take pivots on the best offers of a block.
func (s *solver) take(ctx context.Context, lo, hi int) error {
	for range repeats {
		k, gain := best(s.Forest, s.offers[lo:hi], s.floor)
		if k < 0 {
			break
		}
		a := s.arcs[lo+k]
		gain += s.noise(a)
		s.Pivot(a, gain)
		s.floor = max(s.floor, resolution*gain)
		if err := s.count(ctx); err != nil {
			return err
		}
	}
	return nil
}

// best returns the offer of the greatest gain above floor, or −1.
func best(f *forest.Forest, offers []offer, floor float64) (at int, most float64) {
	at, most = -1, floor
	for k, o := range offers {
		if gain := f.Height(o.from) - f.Height(o.to) + o.gain; gain > most {
			at, most = k, gain
		}
	}
	return at, most
}
