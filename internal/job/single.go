package job

import (
	"math"
	"slices"
)

// SingleRounding is a few roundings of 32-bit numbers, as dividing by their own sum leaves.
const SingleRounding = 0x1p-21

// SingleSlack returns by what share of their sum weights may be off for having been through 32 bits, whatever they
// are held in now. They have if all fit in those, and not all in far fewer, as 0.5 does.
func SingleSlack(weights []float64) float64 {
	const lowHalf = 1<<12 - 1 // of the fraction
	needsDouble := func(v float64) bool { return float64(float32(v)) != v }
	fillsSingle := func(v float64) bool { return v != math.Trunc(v) && math.Float32bits(float32(v))&lowHalf != 0 }
	if slices.ContainsFunc(weights, needsDouble) || !slices.ContainsFunc(weights, fillsSingle) {
		return 0
	}
	return SingleRounding
}
