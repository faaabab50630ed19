package sliced

import (
	"cmp"
	"slices"
)

// sorter sorts numbers by their place within their range, two digits deep. That
// is ten times as quick as comparing them, and leaves few to be compared.
type sorter struct {
	items, spare []uint64 // a key in the high half, and a point in the low half
	sorted       []float64
}

const (
	digitBits = 11
	digits    = 1 << digitBits
	// A run of equal keys is left to insertion up to shortRun, and gets keys of its own from longRun on.
	shortRun, longRun = 12, 400
)

// sort returns x, which lies between lo and hi, in rising order. The items then list where each came from.
func (s *sorter) sort(x []float64, lo, hi float64) []float64 {
	if s.items == nil {
		s.items, s.spare = make([]uint64, len(x)), make([]uint64, len(x))
	}
	for i := range s.items {
		s.items[i] = uint64(i)
	}
	s.byKeys(s.items, x, lo, hi)
	s.sorted = reorder(s.sorted, x, s.items)
	items, sorted := s.items, s.sorted
	for i := 1; i < len(sorted); i++ {
		for j := i; j > 0 && sorted[j] < sorted[j-1]; j-- {
			sorted[j], sorted[j-1], items[j], items[j-1] = sorted[j-1], sorted[j], items[j-1], items[j]
		}
	}
	return sorted
}

// byKeys sorts the items, but for the order within short runs.
func (s *sorter) byKeys(items []uint64, x []float64, lo, hi float64) {
	if len(items) < longRun || hi-lo < 1e-290 {
		slices.SortFunc(items, func(a, b uint64) int { return cmp.Compare(x[uint32(a)], x[uint32(b)]) })
		return
	}
	var low, high [digits]uint32
	scale := (digits*digits - 1) / (hi - lo)
	for k, item := range items {
		key := uint64(int64((x[uint32(item)] - lo) * scale))
		items[k] = key<<32 | uint64(uint32(item))
		low[key%digits]++
		high[key>>digitBits%digits]++
	}
	scatter(s.spare, items, &low, 32)
	scatter(items, s.spare[:len(items)], &high, 32+digitBits)
	for first := 0; first+shortRun < len(items); first++ {
		if (items[first]^items[first+shortRun])>>32 != 0 {
			continue
		}
		end, lo, hi := first, x[uint32(items[first])], x[uint32(items[first])]
		for ; end < len(items) && (items[first]^items[end])>>32 == 0; end++ {
			lo, hi = min(lo, x[uint32(items[end])]), max(hi, x[uint32(items[end])])
		}
		if lo < hi {
			s.byKeys(items[first:end], x, lo, hi)
		}
		first = end - 1
	}
}

// scatter is a stable counting sort by one digit, whose counts it uses up.
func scatter(dst, items []uint64, counts *[digits]uint32, shift uint) {
	var start uint32
	for digit, count := range counts {
		counts[digit], start = start, start+count
	}
	for _, item := range items {
		next := &counts[item>>(shift&63)%digits]
		dst[*next] = item
		*next++
	}
}
