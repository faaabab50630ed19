package radix

import (
	"cmp"
	"context"
	"math"
	"slices"
)

// Floats sorts numbers by their place within their range, two digits deep. That is ten times as quick
// as comparing them, and leaves few to be compared. It keeps its arrays for further lists of the same length.
type Floats struct {
	// Items has, in the low half of each, where the sorted numbers came from.
	Items []Item

	spare  []Item
	sorted []float64
	ctx    context.Context // if set, a sort gives up between two passes once it has ended
}

const (
	placeBits = 11
	places    = 1 << placeBits
	// A run of equal keys is left to insertion up to fewTies, and gets keys of its own from manyTies on.
	fewTies  = 12
	manyTies = 400
	// narrowest is the least range that can be divided into places without overflow.
	narrowest = 1e-290
)

// Sort returns x, which lies between lo and hi, in rising order. The range hi − lo must be finite.
// Equal numbers come in no particular order. The next call overwrites the result.
func (s *Floats) Sort(x []float64, lo, hi float64) []float64 {
	if s.Items == nil {
		s.Items = make([]Item, len(x))
		s.spare = make([]Item, len(x))
		s.sorted = make([]float64, len(x))
	}
	for i := range s.Items {
		s.Items[i] = Item(i)
	}
	s.byKeys(s.Items, x, lo, hi)
	if s.cancelled() {
		return nil
	}
	items := s.Items
	sorted := s.sorted[:len(items)]
	for k, item := range items {
		sorted[k] = x[uint32(item)]
	}
	for i := 1; i < len(sorted); i++ {
		for j := i; j > 0 && sorted[j] < sorted[j-1]; j-- {
			sorted[j], sorted[j-1] = sorted[j-1], sorted[j]
			items[j], items[j-1] = items[j-1], items[j]
		}
	}
	return sorted
}

// Stable sorts a list of indices by their values, which must lie within a finite range. Equal values keep
// their order, but −0 comes before +0. If ctx ends first, the list is unchanged.
func Stable(ctx context.Context, values []float64, indices []int) error {
	x := make([]float64, len(indices))
	lo, hi := math.Inf(1), math.Inf(-1)
	for k, i := range indices {
		x[k] = values[i]
		if x[k] < lo {
			lo = x[k]
		}
		if x[k] > hi {
			hi = x[k]
		}
	}
	s := Floats{ctx: ctx}
	sorted := s.Sort(x, lo, hi)
	if err := ctx.Err(); err != nil {
		return err
	}
	// Among equal numbers, the sign of a zero and then the place in the list decide.
	items := s.Items
	first := 0 // of the current run of equal numbers
	for k, v := range sorted {
		notMinus := ^math.Float64bits(v) >> 63
		items[k] = notMinus<<32 | Item(uint32(items[k]))
		runEnds := k+1 == len(sorted) || sorted[k+1] != v
		if runEnds {
			if k > first {
				slices.Sort(items[first : k+1])
			}
			first = k + 1
		}
	}
	for k, item := range items {
		items[k] = Item(indices[uint32(item)])
	}
	for k, index := range items {
		indices[k] = int(index)
	}
	return nil
}

func (s *Floats) cancelled() bool { return s.ctx != nil && s.ctx.Err() != nil }

// byKeys sorts the items, but for the order within short runs.
func (s *Floats) byKeys(items []Item, x []float64, lo, hi float64) {
	if len(items) < manyTies || hi-lo < narrowest {
		slices.SortFunc(items, func(a, b Item) int { return cmp.Compare(x[uint32(a)], x[uint32(b)]) })
		return
	}
	var low, high [places]uint32
	scale := (places*places - 1) / (hi - lo)
	for k, item := range items {
		key := uint64(int64((x[uint32(item)] - lo) * scale))
		items[k] = key<<32 | Item(uint32(item))
		low[key%places]++
		high[key>>placeBits%places]++
	}
	scatter(s.spare, items, &low, 32)
	if s.cancelled() {
		return
	}
	scatter(items, s.spare[:len(items)], &high, 32+placeBits)
	// Each long run of equal keys is sorted again, within its own narrower range.
	for first := 0; first+fewTies < len(items); first++ {
		if (items[first]^items[first+fewTies])>>32 != 0 {
			continue
		}
		end, lo, hi := equalKeys(items, first, x)
		if lo < hi {
			if s.cancelled() {
				return
			}
			s.byKeys(items[first:end], x, lo, hi)
		}
		first = end - 1
	}
}

// equalKeys returns where the run of items with the key of items[first] ends, and the range of its numbers.
func equalKeys(items []Item, first int, x []float64) (end int, lo, hi float64) {
	key := items[first] >> 32
	lo, hi = math.Inf(1), math.Inf(-1)
	for end = first; end < len(items) && items[end]>>32 == key; end++ {
		// These tests are quicker than min and max, which must look out for NaN.
		v := x[uint32(items[end])]
		if v < lo {
			lo = v
		}
		if v > hi {
			hi = v
		}
	}
	return end, lo, hi
}

// scatter is a stable counting sort by one digit, whose counts it uses up.
func scatter(dst, items []Item, counts *[places]uint32, shift uint) {
	var start uint32
	for digit, count := range counts {
		counts[digit] = start
		start += count
	}
	for _, item := range items {
		next := &counts[item>>(shift&63)%places]
		dst[*next] = item
		*next++
	}
}
