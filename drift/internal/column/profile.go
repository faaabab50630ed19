package column

import (
	"context"
	"maps"
	"math"
	"slices"

	"github.com/massdist/massdist/internal/radix"
)

// Profile is a column's distinct values, and which of them each row has.
type Profile struct {
	// Numbers or Labels are the distinct values, in rising order. Empty cells are not among them.
	Numbers []float64
	Labels  []string
	// Level is each row's place among those. That of an empty cell comes after them all.
	Level []int32
	// Before has the number of rows below each level, the empty one included.
	Before []int32
}

// Filled returns the number of cells that are not empty.
func (p *Profile) Filled() int { return int(p.Before[len(p.Before)-1]) }

// Empty returns the number of empty cells.
func (p *Profile) Empty() int { return len(p.Level) - p.Filled() }

// Count returns the number of rows that have one of the values.
func (p *Profile) Count(level int) int { return int(p.Before[level+1] - p.Before[level]) }

// Sorted returns the numbers that are not empty, each as often as it occurs. They must not be changed.
func (p *Profile) Sorted() []float64 {
	if len(p.Numbers) == p.Filled() {
		return p.Numbers
	}
	sorted := make([]float64, 0, p.Filled())
	for level, x := range p.Numbers {
		for range p.Count(level) {
			sorted = append(sorted, x)
		}
	}
	return sorted
}

// Align returns cells in which a number that differs from one of the profile's only by having been through 32 bits,
// or by that one having been, is that one. Otherwise 0.1 would be a new value in a table that was saved another way.
func (p *Profile) Align(c Cells) Cells {
	numbers := slices.Clone(c.Numbers)
	for i, x := range numbers {
		above, found := slices.BinarySearch(p.Numbers, x)
		if found || x == math.Trunc(x) {
			continue
		}
		for _, known := range p.Numbers[max(0, above-1):min(above+1, len(p.Numbers))] {
			if float64(float32(x)) == known || float64(float32(known)) == x {
				numbers[i] = known
			}
		}
	}
	return Cells{numbers, c.Labels}
}

// Profile sorts the cells.
func (c Cells) Profile() *Profile {
	if c.Labels != nil {
		return profileOfLabels(c.Labels)
	}
	rows := make([]int, 0, len(c.Numbers))
	for row, x := range c.Numbers {
		if !math.IsNaN(x) {
			rows = append(rows, row)
		}
	}
	sortByValue(rows, c.Numbers)
	p := &Profile{Level: make([]int32, len(c.Numbers))}
	p.Numbers, p.Before = make([]float64, 0, len(rows)), make([]int32, 0, len(rows)+1)
	for k, row := range rows {
		if k == 0 || c.Numbers[row] != c.Numbers[rows[k-1]] {
			p.Numbers = append(p.Numbers, c.Numbers[row])
			p.Before = append(p.Before, int32(k))
		}
		p.Level[row] = int32(len(p.Numbers) - 1)
	}
	for row, x := range c.Numbers {
		if math.IsNaN(x) {
			p.Level[row] = int32(len(p.Numbers))
		}
	}
	p.Before = append(p.Before, int32(len(rows)))
	return p
}

// sortByValue halves the values first, since the radix sort needs their range to be finite.
func sortByValue(rows []int, values []float64) {
	halves := make([]float64, len(values))
	for i, x := range values {
		halves[i] = x / 2
	}
	_ = radix.Stable(context.Background(), halves, rows) // it fails only when its context ends
}

func profileOfLabels(labels []string) *Profile {
	levels := map[string]int32{}
	for _, label := range labels {
		levels[label] = 0
	}
	delete(levels, "")
	p := &Profile{Labels: slices.Sorted(maps.Keys(levels)), Level: make([]int32, len(labels))}
	for level, label := range p.Labels {
		levels[label] = int32(level)
	}
	levels[""] = int32(len(p.Labels))
	counts := make([]int32, len(levels))
	for row, label := range labels {
		p.Level[row] = levels[label]
		counts[p.Level[row]]++
	}
	p.Before = make([]int32, len(levels))
	for level := range p.Labels {
		p.Before[level+1] = p.Before[level] + counts[level]
	}
	return p
}
