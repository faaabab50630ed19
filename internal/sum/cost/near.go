package cost

import "math"

// The near field of a Fourier sum, with AVX2, fitted to BenchmarkSum in package near.
const (
	// NearRow prices a target, apart from its pairs.
	NearRow = 60
	// NearDegree prices one degree of the polynomial for one pair, in double precision.
	NearDegree = 0.05
	// NearLookup prices a pair that is too close for the polynomial.
	NearLookup = 10
	// nearSingle is about the least relative tolerance that single precision meets.
	nearSingle = 2e-6
)

// NearPair prices a pair within reach, with the search for it. The tolerance is relative to the function's size.
func NearPair(dim int, relTol float64) float64 {
	digits := min(max(-math.Log10(relTol), 2), 15)
	price := [...]float64{1: 0.6, 2: 1, 3: 1.6}[dim] + NearDegree*(2+2*digits)
	if relTol >= nearSingle {
		return price / 2
	}
	return price
}
