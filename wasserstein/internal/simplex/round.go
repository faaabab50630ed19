package simplex

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/wasserstein/internal/forest"
)

// Pivots come in rounds, and only the gains at the start of a round are found to 32 digits. Within it, the forest
// keeps the change of each potential in a plain float, as the node's height. Gains that the heights are too
// coarse to show are left for the next round, which starts from heights of zero.

// resolution is the least gain that a round of pivots trusts, as a share of
// its greatest. The heights gather about 1e-13 of that in rounding.
const resolution = 0x1p-32

// These were tuned on images and on scattered points, from 20,000 to 65,000 a
// side. None is sensitive.
const (
	// A block is the candidates that compete for a pivot. There are minBlock, and
	// blockShare times the root of the number of candidates.
	minBlock   = 16
	blockShare = 0.25

	pivotsPerBlock     = 3  // in a row, since the next gain is often close by
	blocksPerGroup     = 4  // which share a count of the sweeps that found no gain
	maxBackoff         = 5  // a group without gains is still searched every 2⁵ sweeps
	slowBlocksPerPivot = 20 // at which a round ends, if it may stop early
)

// pricedArc is a candidate, with its gain at the start of a round.
type pricedArc struct {
	from, to int32
	gain     float64
}

// pivotOnCandidates pivots until no candidate gains or, with stopEarly, until few do.
func (s *solver) pivotOnCandidates(ctx context.Context, stopEarly bool) error {
	for s.priceCandidates() {
		s.ResetHeights()
		err := s.round(ctx, stopEarly)
		if err != nil && !errors.Is(err, errStalled) {
			return err
		}
		s.applyHeights()
		if err != nil || stopEarly {
			return err
		}
	}
	return nil
}

// priceCandidates fills in s.priced, and reports whether any candidate gains.
func (s *solver) priceCandidates() bool {
	s.priced = slices.Grow(s.priced[:0], len(s.candidates))[:len(s.candidates)]
	balanced := s.Balanced()
	chunkGains := par.Map(s.Threads, len(s.candidates), func(_, lo, hi int) (gains bool) {
		for k, a := range s.candidates[lo:hi] {
			gain := s.gain(a)
			// A lone node has no marginal to keep, and a potential that would drag all others along.
			if !balanced && (s.Lone(a.From) || s.Lone(a.To)) {
				gain = math.Inf(-1)
			}
			s.priced[lo+k] = pricedArc{from: a.From, to: a.To, gain: gain}
			gains = gains || gain > 0
		}
		return gains
	})
	return slices.Contains(chunkGains, true)
}

// applyHeights brings the potentials up to date after a round.
func (s *solver) applyHeights() {
	roots := s.Roots()
	for _, root := range roots {
		pot := s.duals[root].pot
		// A root's height matters only against other trees. The root of a single one keeps its potential.
		if len(roots) > 1 {
			pot = pot.Plus(s.Height(root) * Sign(s.side(root)))
		}
		s.setPotentials(root, pot)
	}
}

// round sweeps over the candidates, and pivots on the best of each block. Late gains
// crowd in a few places, so a group of blocks that keeps having none is searched less
// and less often. The round ends when a sweep of all groups finds nothing.
func (s *solver) round(ctx context.Context, stopEarly bool) error {
	n := len(s.priced)
	block := minBlock + int(blockShare*math.Sqrt(float64(n)))
	group := blocksPerGroup * block
	misses := make([]int, (n-1)/group+1) // by group: the searches in a row that found no gain
	s.leastGain = 0
	allGroups := true
	for sweep := 0; ; sweep++ {
		beforeSweep := s.pivots
		for k := range misses {
			period := 1 << min(misses[k]/2, maxBackoff)
			if !allGroups && sweep%period != 0 {
				continue
			}
			beforeGroup := s.pivots
			for lo := k * group; lo < min((k+1)*group, n); lo += block {
				if err := s.pivotInBlock(ctx, lo, min(lo+block, n)); err != nil {
					return err
				}
			}
			if s.pivots > beforeGroup {
				misses[k] = 0
			} else {
				misses[k]++
			}
		}
		made := s.pivots - beforeSweep
		finished := allGroups && made == 0
		slow := made*slowBlocksPerPivot*block < n
		if finished || stopEarly && slow {
			return nil
		}
		allGroups = made == 0
	}
}

// pivotInBlock pivots on the best few of the candidates lo to hi − 1.
func (s *solver) pivotInBlock(ctx context.Context, lo, hi int) error {
	for range pivotsPerBlock {
		k, gain := greatestGain(s.Forest, s.priced[lo:hi], s.leastGain)
		if k < 0 {
			break
		}
		a := s.candidates[lo+k]
		gain += s.noise(a) // the potentials change by the whole gain
		s.Pivot(a, gain)
		s.leastGain = max(s.leastGain, resolution*gain)
		if err := s.countPivot(ctx); err != nil {
			return err
		}
	}
	return nil
}

// greatestGain returns the index and the present gain of the best arc. The index is −1 if no gain is above floor.
func greatestGain(f *forest.Forest, arcs []pricedArc, floor float64) (index int, greatest float64) {
	index, greatest = -1, floor
	for k, a := range arcs {
		gain := f.Height(a.from) - f.Height(a.to) + a.gain
		if gain > greatest {
			index, greatest = k, gain
		}
	}
	return index, greatest
}
