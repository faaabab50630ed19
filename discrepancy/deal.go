package discrepancy

import (
	"context"
	"math/bits"
	"math/rand/v2"
	"slices"
)

// A deal has a bit for each point's slot, which is set if the point goes to μ.
type deal = []uint32

// dealer shuffles the points. Each deal goes on from the last one's order.
type dealer struct {
	rng   rand.PCG
	deck  []int32 // slots, of which μ gets the first
	dealt int
}

// newDealer takes the slots of μ's points, then of ν's.
func newDealer(slots []int32, first int, seed uint64) *dealer {
	return &dealer{*rand.NewPCG(seed, 0), slices.Clone(slots), first}
}

func (d *dealer) clone() *dealer { return &dealer{d.rng, slices.Clone(d.deck), d.dealt} }

// current returns the last deal, or at first the observed one.
func (d *dealer) current() deal {
	words := make(deal, (len(d.deck)+31)/32)
	for _, slot := range d.deck[:d.dealt] {
		words[slot>>5] |= 1 << (slot & 31)
	}
	return words
}

func (d *dealer) draw(ctx context.Context, count int) ([]deal, error) {
	deals := make([]deal, count)
	for k := 0; k < count && ctx.Err() == nil; k++ {
		d.shuffle()
		deals[k] = d.current()
	}
	return deals, ctx.Err()
}

// shuffle is Fisher and Yates's, with the draws of rand.Rand.IntN (Lemire's
// method) written out. Calling that would double the time, which no thread can share.
func (d *dealer) shuffle() {
	rng, deck := d.rng, d.deck
	var picks [256]uint32 // drawn ahead, so that many cache misses are in flight at once
	for lo := 0; lo < d.dealt; lo += len(picks) {
		run := picks[:min(len(picks), d.dealt-lo)]
		for k := range run {
			n, random := uint64(len(deck)-lo-k), rng.Uint64()
			pick, rest := bits.Mul64(random, n)
			if n&(n-1) == 0 {
				pick = random & (n - 1)
			}
			for rest < n && rest < -n%n {
				pick, rest = bits.Mul64(rng.Uint64(), n)
			}
			run[k] = uint32(pick)
		}
		for k, pick := range run {
			i, j := lo+k, lo+k+int(pick)
			deck[i], deck[j] = deck[j], deck[i]
		}
	}
	d.rng = rng
}
