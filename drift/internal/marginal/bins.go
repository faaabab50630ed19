package marginal

import (
	"cmp"
	"math"
	"slices"
	"sort"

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

// sides are a column's profiles: the reference's, and then the batch's.
type sides [2]*column.Profile

// newBinning returns the bins of a column, and the bin of each row: first the reference's, and then the batch's.
func newBinning(pair Pair) (*binning, []uint8) {
	s := sides{pair.Reference, pair.Batch}
	binOf := [2][]uint8{make([]uint8, len(s[0].Before)), make([]uint8, len(s[1].Before))} // by level
	b := &binning{ordered: pair.Kind == column.Numbers}
	if b.ordered {
		b.binNumbers(s, binOf)
	} else {
		b.binLabels(s, binOf)
	}
	b.sizes = append(b.sizes, s[0].Empty()+s[1].Empty())
	bins := make([]uint8, 0, len(s[0].Level)+len(s[1].Level))
	for side, profile := range s {
		ofLevel := binOf[side]
		ofLevel[len(ofLevel)-1] = uint8(b.emptyBin())
		for _, level := range profile.Level {
			bins = append(bins, ofLevel[level])
		}
	}
	return b, bins
}

func (b *binning) emptyBin() int { return len(b.sizes) - 1 }

// cut parts the numbers of both sides. It has the first level above it in each.
type cut [2]int

// cutBelow returns the cut just below x, and cutAbove that just above it.
func (s sides) cutBelow(x float64) cut {
	return cut{sort.SearchFloat64s(s[0].Numbers, x), sort.SearchFloat64s(s[1].Numbers, x)}
}

func (s sides) cutAbove(x float64) cut { return s.cutBelow(math.Nextafter(x, math.Inf(1))) }

func (s sides) rowsBelow(c cut) int { return int(s[0].Before[c[0]] + s[1].Before[c[1]]) }

// ranked returns the least number that has at least so many pooled rows up to it.
func (s sides) ranked(rows int) float64 {
	least := math.Inf(1)
	for _, side := range s {
		level := sort.Search(len(side.Numbers), func(k int) bool { return s.rowsBelow(s.cutAbove(side.Numbers[k])) >= rows })
		if level < len(side.Numbers) {
			least = min(least, side.Numbers[level])
		}
	}
	return least
}

// binNumbers cuts at quantiles that crowd towards both ends. A number that would fill most of its bin gets one alone.
// There are under 110 quantiles for any number of rows, so the bins are never too many.
func (b *binning) binNumbers(s sides, binOf [2][]uint8) {
	var last cut
	closeBin := func(next cut) {
		for side, ofLevel := range binOf {
			for level := last[side]; level < next[side]; level++ {
				ofLevel[level] = uint8(len(b.sizes))
			}
		}
		b.sizes = append(b.sizes, s.rowsBelow(next)-s.rowsBelow(last))
		b.tops = append(b.tops, s.ranked(s.rowsBelow(next)))
		last = next
	}
	filled := s[0].Filled() + s[1].Filled()
	for step := -math.Ceil(math.Log(float64(filled+1)) / logitStep); s.rowsBelow(last) < filled; step++ {
		rank := int(math.Ceil(float64(filled) / (1 + math.Exp(-step*logitStep))))
		if rank <= s.rowsBelow(last) {
			continue
		}
		top := s.ranked(rank)
		below, above := s.cutBelow(top), s.cutAbove(top)
		atTop, others := s.rowsBelow(above)-s.rowsBelow(below), s.rowsBelow(below)-s.rowsBelow(last)
		if 0 < others && others < atTop {
			closeBin(below)
		}
		closeBin(above)
	}
}

// binLabels gives the commonest categories a bin each. Those that occur once share one, so that a flood of them shows.
func (b *binning) binLabels(s sides, binOf [2][]uint8) {
	counts := map[string]int{}
	for _, side := range s {
		for level, label := range side.Labels {
			counts[label] += side.Count(level)
		}
	}
	for label, count := range counts {
		if count > 1 {
			b.labels = append(b.labels, label)
		}
	}
	slices.SortFunc(b.labels, func(p, q string) int { return cmp.Or(counts[q]-counts[p], cmp.Compare(p, q)) })
	b.labels = b.labels[:min(len(b.labels), mostBins-2)]
	own := map[string]int{}
	for bin, label := range b.labels {
		own[label] = bin
	}
	b.sizes = make([]int, len(b.labels)+1)
	for side, profile := range s {
		for level, label := range profile.Labels {
			bin, hasOwn := own[label]
			if !hasOwn {
				bin = len(b.labels)
			}
			binOf[side][level] = uint8(bin)
			b.sizes[bin] += profile.Count(level)
		}
	}
}
