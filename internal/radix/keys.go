// Package radix sorts by counting digits.
//
// [Sort] takes integer keys from their most significant digit, which lets threads share the work.
// [Floats] takes numbers from their least significant digit, which on one thread is up to 1.7 times as fast.
package radix

import (
	"math/bits"

	"github.com/massdist/massdist/internal/par"
)

// Item has a key of at most KeyBits bits in its high half, and the number of a point in its low half.
type Item = uint64

// KeyBits is the width of a key.
const KeyBits = 30

const (
	digitBits = 10
	shortRun  = 24 // insertion sort is faster up to here
	topShift  = 32 + KeyBits
)

// Sort sorts items by key. Those with equal keys must come in the order of their points, and stay so.
// It overwrites spare, which must be as long. The first digit is split among the threads, and leaves
// buckets that fit the cache.
func Sort(threads int, items, spare []Item) {
	if len(items) < 4*par.Chunk {
		copy(spare, items)
		sortInto(items, spare, topShift)
		return
	}
	const shift = topShift - digitBits
	share := func(t int) []Item { return items[t*len(items)/threads : (t+1)*len(items)/threads] }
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
			count := next[t][digit]
			next[t][digit] = at
			at += count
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

// sortInto sorts src, whose bits from top on are equal, into dst. It overwrites src.
func sortInto(dst, src []Item, top int) {
	width := min(digitBits, bits.Len(uint(len(src))), top-32)
	if len(src) <= shortRun || width == 0 {
		copy(dst, src)
		insertionSort(dst)
		return
	}
	shift := top - width
	mask := Item(1)<<width - 1
	var end [1 << digitBits]int32
	for _, it := range src {
		end[it>>shift&mask]++
	}
	var at int32
	for digit, count := range end[:1<<width] {
		end[digit] = at
		at += count
	}
	for _, it := range src {
		digit := it >> shift & mask
		dst[end[digit]] = it
		end[digit]++
	}
	// Long buckets are sorted by their next digit. The short ones between them share one insertion sort.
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

// insertionSort compares whole items, so equal keys stay in the order of their points.
func insertionSort(items []Item) {
	for i := 1; i < len(items); i++ {
		it := items[i]
		j := i
		for ; j > 0 && items[j-1] > it; j-- {
			items[j] = items[j-1]
		}
		items[j] = it
	}
}
