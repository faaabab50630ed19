package radix

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/massdist/massdist/internal/par"
)

func TestSort(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, n := range []int{0, shortRun + 1, 3000, 5 * par.Chunk} {
		for _, keys := range []uint64{1, 50, 1 << KeyBits} {
			items := make([]Item, n)
			for point := range items {
				items[point] = rng.Uint64N(keys)<<32 | Item(point)
			}
			want := slices.Sorted(slices.Values(items))
			Sort(3, items, make([]Item, n))
			if !slices.Equal(items, want) {
				t.Errorf("%d items with %d different keys are out of order", n, keys)
			}
		}
	}
}
