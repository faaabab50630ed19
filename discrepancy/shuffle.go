package discrepancy

import (
	"context"
	"math/bits"
	"math/rand/v2"
	"slices"

	"github.com/massdist/massdist/internal/sum"
)

// shuffler draws random permutations of the pooled points, each from the order that the last one left.
// It gives them as labellings, in which a point has the label 1 if it goes to μ.
type shuffler struct {
	rng   rand.PCG
	order []int32 // the points' slots in a labelling
	toMu  int     // how many of the first go to μ
}

// newShuffler takes the slots of μ's points, of which there are toMu, and then those of ν's.
func newShuffler(slots []int32, toMu int, seed uint64) *shuffler {
	return &shuffler{rng: *rand.NewPCG(seed, 0), order: slices.Clone(slots), toMu: toMu}
}

// clone returns a shuffler that draws what this one would.
func (s *shuffler) clone() *shuffler {
	return &shuffler{rng: s.rng, order: slices.Clone(s.order), toMu: s.toMu}
}

// current returns the last labelling, or at first the observed one.
func (s *shuffler) current() sum.Labelling {
	words := make(sum.Labelling, (len(s.order)+31)/32)
	for _, slot := range s.order[:s.toMu] {
		words[slot>>5] |= 1 << (slot & 31)
	}
	return words
}

// draw returns the next so many labellings.
func (s *shuffler) draw(ctx context.Context, count int) ([]sum.Labelling, error) {
	labellings := make([]sum.Labelling, count)
	for k := 0; k < count && ctx.Err() == nil; k++ {
		s.shuffle()
		labellings[k] = s.current()
	}
	return labellings, ctx.Err()
}

// shuffle is Fisher and Yates's, stopped once μ has its points. The draws of rand.Rand.IntN (Lemire's method) are
// written out: calling that would double the time, which no thread can share.
func (s *shuffler) shuffle() {
	rng, order := s.rng, s.order
	var picks [256]uint32 // drawn ahead, so that many cache misses are in flight at once
	for lo := 0; lo < s.toMu; lo += len(picks) {
		run := picks[:min(len(picks), s.toMu-lo)]
		for k := range run {
			n := uint64(len(order) - lo - k)
			random := rng.Uint64()
			pick, rest := bits.Mul64(random, n)
			if n&(n-1) == 0 { // a power of two
				pick = random & (n - 1)
			}
			for rest < n && rest < -n%n { // such a draw would favour some picks
				pick, rest = bits.Mul64(rng.Uint64(), n)
			}
			run[k] = uint32(pick)
		}
		for k, pick := range run {
			i, j := lo+k, lo+k+int(pick)
			order[i], order[j] = order[j], order[i]
		}
	}
	s.rng = rng
}
