package radial

import (
	"math"

	"github.com/massdist/massdist/internal/simd"
)

// roundingOnly asks the vector code for a function to its last bit.
const roundingOnly = 1e-18

// Whole returns K, or with slope K′(d)/d, for the vector code: to the last bits, at distances up to the diameter.
func (k Kernel) Whole(diameter float64, slope bool) simd.Radial {
	closed := k.Closed
	if slope {
		closed = k.ClosedSlope
	}
	whole := simd.Radial{Scale: math.NaN()}
	if closed != nil {
		whole = *closed
	}
	whole.Reach = math.Inf(1)
	whole.Tol = roundingOnly
	return whole
}
