// Package robust finds a centre and a spread that a few wild values cannot move.
package robust

import (
	"math"
	"slices"
)

// Quantile returns the value that has a share p of some sorted values below it, by linear interpolation.
func Quantile(sorted []float64, p float64) float64 {
	whole, fraction := math.Modf(p * float64(len(sorted)-1))
	below := sorted[int(whole)]
	if fraction == 0 || sorted[int(whole)+1] == below {
		return below
	}
	return (1-fraction)*below + fraction*sorted[int(whole)+1]
}

// The widths of the middle half and of the middle 80% of a normal distribution, in standard deviations.
const normalHalf, normalBulk = 1.349, 2.563

// Spread returns what, for sorted values from a normal distribution, is their standard deviation.
// Where nearly all are equal, it is how far the others typically lie. It is 0 only for a constant.
func Spread(sorted []float64) float64 {
	width := func(tail float64) float64 {
		// Rounding inwards keeps the extremes out of a small sample's width.
		skipped := int(math.Ceil(tail * float64(len(sorted)-1)))
		return sorted[len(sorted)-1-skipped] - sorted[skipped]
	}
	// The middle half alone can be far too narrow, as where most values are 0 or close to it.
	if spread := max(width(0.25)/normalHalf, width(0.1)/normalBulk); spread > 0 {
		return spread
	}
	median := Quantile(sorted, 0.5)
	var offsets []float64
	for _, x := range sorted {
		if x != median {
			offsets = append(offsets, math.Abs(x-median))
		}
	}
	if offsets == nil {
		return 0
	}
	slices.Sort(offsets)
	return offsets[(len(offsets)-1)/2]
}
