package tree

import (
	"math/bits"

	"github.com/massdist/massdist/internal/par"
)

const (
	digitBits = 10
	shortRun  = 24 // insertion sort is faster up to here
	topShift  = 32 + keyBits
)

// radixSort sorts items by key, stably. The first digit is split among the
// threads, and leaves buckets that fit the cache.
func radixSort(threads int, items, spare []item) {
	if len(items) < 4*par.Chunk {
		copy(spare, items)
		sortInto(items, spare, topShift)
		return
	}
	const shift = topShift - digitBits
	share := func(t int) []item { return items[t*len(items)/threads : (t+1)*len(items)/threads] }
	next := make([][1 << digitBits]int32, threads)
	par.Each(threads, threads, func(_, t int) {
		for _, it := range share(t) {
			next[t][it>>shift]++
		}
	})
	var start [1<<digitBits + 1]int32
	for digit := range 1 << digitBits {
		at := start[digit]
		for t := range next {
			next[t][digit], at = at, at+next[t][digit]
		}
		start[digit+1] = at
	}
	par.Each(threads, threads, func(_, t int) {
		for _, it := range share(t) {
			spare[next[t][it>>shift]] = it
			next[t][it>>shift]++
		}
	})
	par.Each(threads, 1<<digitBits, func(_, digit int) {
		lo, hi := start[digit], start[digit+1]
		sortInto(items[lo:hi], spare[lo:hi], shift)
	})
}

// sortInto sorts src, whose bits from top on are equal, into dst. It spoils src.
func sortInto(dst, src []item, top int) {
	width := min(digitBits, bits.Len(uint(len(src))), top-32)
	if len(src) <= shortRun || width == 0 {
		copy(dst, src)
		insertionSort(dst)
		return
	}
	shift, mask := top-width, item(1)<<width-1
	var end [1 << digitBits]int32
	for _, it := range src {
		end[it>>shift&mask]++
	}
	var at int32
	for digit, count := range end[:1<<width] {
		end[digit], at = at, at+count
	}
	for _, it := range src {
		digit := it >> shift & mask
		dst[end[digit]] = it
		end[digit]++
	}
	var lo, sorted int32
	for _, hi := range end[:1<<width] {
		if hi-lo > shortRun {
			insertionSort(dst[sorted:lo])
			copy(src[lo:hi], dst[lo:hi])
			sortInto(dst[lo:hi], src[lo:hi], shift)
			sorted = hi
		}
		lo = hi
	}
	insertionSort(dst[sorted:])
}

// insertionSort also orders equal keys, by input point, which they already are.
func insertionSort(items []item) {
	for i := 1; i < len(items); i++ {
		it, j := items[i], i
		for ; j > 0 && items[j-1] > it; j-- {
			items[j] = items[j-1]
		}
		items[j] = it
	}
}
