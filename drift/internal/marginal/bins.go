package marginal

import (
	"cmp"
	"math"
	"slices"

	"github.com/massdist/massdist/drift/internal/column"
)

// binning sorts the pooled cells of one column into a few bins. It treats both tables alike, so the test stays exact.
type binning struct {
	ordered bool  // whether the bins are ranges of numbers, in rising order
	sizes   []int // the pooled rows in each. The last holds the empty cells.
	// tops has the largest number in each ordered bin, and labels the category of each other one.
	// The bin before the empty one then holds all the rare categories.
	tops   []float64
	labels []string
}

const (
	// mostBins is what a byte can number.
	mostBins = 256
	// logitStep spaces the edges between ordered bins. The middle bins then hold a tenth of the
	// rows, and each bin of a tail two thirds as many as the one before.
	logitStep = 0.4
)

// value is one that either table has, with its level in each, or −1.
type value struct {
	levels [2]int
	count  int
}

// eachValue visits the values of two sorted lists in order.
func eachValue[T cmp.Ordered](lists [2][]T, sides [2]*column.Profile, visit func(x T, v value)) {
	var next [2]int
	for next[0] < len(lists[0]) || next[1] < len(lists[1]) {
		var least T
		if next[1] == len(lists[1]) || next[0] < len(lists[0]) && lists[0][next[0]] < lists[1][next[1]] {
			least = lists[0][next[0]]
		} else {
			least = lists[1][next[1]]
		}
		v := value{levels: [2]int{-1, -1}}
		for side, list := range lists {
			if next[side] < len(list) && list[next[side]] == least {
				v.levels[side] = next[side]
				v.count += sides[side].Counts[next[side]]
				next[side]++
			}
		}
		visit(least, v)
	}
}

// newBinning returns the bins of a column, and the bin of each row: first the reference's, and then the batch's.
func newBinning(pair Pair) (*binning, []uint8) {
	sides := [2]*column.Profile{pair.Reference, pair.Batch}
	binOf := [2][]uint8{make([]uint8, len(sides[0].Counts)), make([]uint8, len(sides[1].Counts))}
	b := &binning{ordered: pair.Kind == column.Numbers}
	put := func(v value, bin int) {
		b.sizes[bin] += v.count
		for side, level := range v.levels {
			if level >= 0 {
				binOf[side][level] = uint8(bin)
			}
		}
	}
	if b.ordered {
		b.binNumbers(sides, put)
	} else {
		b.binLabels(sides, put)
	}
	b.sizes = append(b.sizes, 0)
	put(value{[2]int{len(binOf[0]) - 1, len(binOf[1]) - 1}, sides[0].Empty() + sides[1].Empty()}, b.emptyBin())

	bins := make([]uint8, 0, len(sides[0].Level)+len(sides[1].Level))
	for side, profile := range sides {
		for _, level := range profile.Level {
			bins = append(bins, binOf[side][level])
		}
	}
	return b, bins
}

func (b *binning) emptyBin() int { return len(b.sizes) - 1 }

// binNumbers cuts at quantiles that crowd towards both ends. A value that spans a cut and is common gets a bin alone.
func (b *binning) binNumbers(sides [2]*column.Profile, put func(v value, bin int)) {
	filled := float64(len(sides[0].Level) + len(sides[1].Level) - sides[0].Empty() - sides[1].Empty())
	step := -math.Ceil(math.Log(filled+1) / logitStep)
	edge := func() float64 { return filled / (1 + math.Exp(-step*logitStep)) } // as a number of rows
	nextEdge, below := edge(), 0
	closed := true
	eachValue([2][]float64{sides[0].Numbers, sides[1].Numbers}, sides, func(x float64, v value) {
		below += v.count
		reachesEdge := float64(below) >= nextEdge
		outweighsBin := !closed && reachesEdge && v.count > b.sizes[len(b.sizes)-1]
		if (closed || outweighsBin) && len(b.sizes) < mostBins-1 {
			b.sizes = append(b.sizes, 0)
			b.tops = append(b.tops, 0)
		}
		put(v, len(b.sizes)-1)
		b.tops[len(b.tops)-1] = x
		closed = reachesEdge
		for float64(below) >= nextEdge && float64(below) < filled {
			step++
			nextEdge = edge()
		}
	})
}

// binLabels gives the commonest categories a bin each. Those that occur once share one, so that a flood of them shows.
func (b *binning) binLabels(sides [2]*column.Profile, put func(v value, bin int)) {
	type category struct {
		value
		label string
	}
	var all []category
	eachValue([2][]string{sides[0].Labels, sides[1].Labels}, sides, func(label string, v value) {
		all = append(all, category{v, label})
	})
	slices.SortStableFunc(all, func(p, q category) int { return q.count - p.count })
	for _, c := range all {
		if c.count > 1 && len(b.labels) < mostBins-2 {
			b.labels = append(b.labels, c.label)
		}
	}
	b.sizes = make([]int, len(b.labels)+1)
	for k, c := range all {
		put(c.value, min(k, len(b.labels)))
	}
}
