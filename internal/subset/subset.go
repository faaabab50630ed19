// Package subset draws the random subsets that a permutation test needs.
package subset

import (
	"math/bits"
	"math/rand/v2"
)

// Drawer draws subsets of 0, …, n − 1. It is for one goroutine, and what it returns is valid until its next draw.
type Drawer struct {
	n       int
	words   []uint32
	members []int32
}

// NewDrawer returns one for so many items.
func NewDrawer(n int) *Drawer { return &Drawer{n: n, words: make([]uint32, (n+31)/32)} }

// Bits returns the k-th subset of a seed, with item i as bit i%32 of word i/32.
// Each subset has a stream of its own, so threads may draw them in any order.
func (d *Drawer) Bits(seed uint64, k, size int) []uint32 {
	// Streams whose states differ in a few bits would start alike, so the two numbers are mixed first.
	mixer := rand.NewPCG(seed, uint64(k)*0x9e3779b97f4a7c15)
	stream := rand.NewPCG(mixer.Uint64(), mixer.Uint64())
	clear(d.words)
	// Floyd's method takes one draw for each member.
	for top := d.n - size; top < d.n; top++ {
		// The high word favours some items, by under n/2⁶⁴.
		pick, _ := bits.Mul64(stream.Uint64(), uint64(top+1))
		if d.words[pick/32]>>(pick%32)&1 == 1 {
			pick = uint64(top)
		}
		d.words[pick/32] |= 1 << (pick % 32)
	}
	return d.words
}

// Members is Bits as a list in rising order.
func (d *Drawer) Members(seed uint64, k, size int) []int32 {
	d.members = d.members[:0]
	for w, word := range d.Bits(seed, k, size) {
		for ; word != 0; word &= word - 1 {
			d.members = append(d.members, int32(32*w+bits.TrailingZeros32(word)))
		}
	}
	return d.members
}

// Shuffled returns 0, …, n − 1 in a random order. Any start of it is a random sample.
func Shuffled(seed uint64, n int) []int { return rand.New(rand.NewPCG(seed, uint64(n))).Perm(n) }
