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
	// Counts has the rows of each value, and then those that are empty.
	Counts []int
	// Level is each row's place in Counts.
	Level []int32
}

// Empty returns the number of empty cells.
func (p *Profile) Empty() int { return p.Counts[len(p.Counts)-1] }

// Sorted returns the numbers that are not empty, each as often as it occurs.
func (p *Profile) Sorted() []float64 {
	sorted := make([]float64, 0, len(p.Level))
	for level, x := range p.Numbers {
		for range p.Counts[level] {
			sorted = append(sorted, x)
		}
	}
	return sorted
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
	for k, row := range rows {
		if k == 0 || c.Numbers[row] != c.Numbers[rows[k-1]] {
			p.Numbers = append(p.Numbers, c.Numbers[row])
			p.Counts = append(p.Counts, 0)
		}
		p.Counts[len(p.Counts)-1]++
		p.Level[row] = int32(len(p.Counts) - 1)
	}
	for row, x := range c.Numbers {
		if math.IsNaN(x) {
			p.Level[row] = int32(len(p.Counts))
		}
	}
	p.Counts = append(p.Counts, len(c.Numbers)-len(rows))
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
	p.Counts = make([]int, len(levels))
	for row, label := range labels {
		p.Level[row] = levels[label]
		p.Counts[levels[label]]++
	}
	return p
}
