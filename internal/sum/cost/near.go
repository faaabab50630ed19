package cost

import "math"

// The near field of a Fourier sum, with AVX2, fitted to BenchmarkSum in package near.
const (
	// NearRow prices a target, apart from its pairs.
	NearRow = 100
	// NearDegree prices one degree of the polynomial for one pair, in double precision.
	NearDegree = 0.05
	// NearLookup prices a pair that is too close for the polynomial.
	NearLookup = 10
	// nearSingle is about the least relative tolerance that single precision meets.
	nearSingle = 1.5e-6
	// nearSingleShare is what single precision leaves of a pair's price.
	nearSingleShare = 0.47
)

// NearPair prices a pair within reach, with the search for it. The tolerance is relative to the function's size.
func NearPair(dim int, relTol float64) float64 {
	digits := min(max(-math.Log10(relTol), 2), 15)
	degree := 2*digits - 1
	price := [...]float64{1: 0.7, 2: 1.15, 3: 2.4}[dim] + NearDegree*degree
	if relTol >= nearSingle {
		return nearSingleShare * price
	}
	return price
}
