package cost

import (
	"math"
	"testing"

	"github.com/massdist/massdist/internal/radial"
)

// The planners stop their searches at the first price that is too high, so more work must never be cheaper.
func TestPricesArePositiveAndRiseWithTheWork(t *testing.T) {
	for name, price := range map[string]func(work int) float64{
		"Pair":         func(dim int) float64 { return Pair(radial.Laplace(1), dim) },
		"PatchPoint":   PatchPoint,
		"Condense":     func(order int) float64 { return Condense(float64(order), 3) },
		"Line":         func(modes int) float64 { return Line(10, float64(16*modes), 2) },
		"LogPair":      func(dim int) float64 { return LogPair(2, dim) },
		"DenseLogPair": func(dim int) float64 { return DenseLogPair(2, dim) },
		"ListedPair":   func(digits int) float64 { return ListedPair(3, 2, math.Pow10(-digits), false) },
		"SplitPoint":   func(tiles int) float64 { return SplitPoint(float64(tiles)) },
	} {
		if !(0 < price(1) && price(1) < price(2) && price(2) < price(3)) {
			t.Errorf("%s gives %g, %g and %g", name, price(1), price(2), price(3))
		}
	}
}

// A Fourier sum is not planned where its bound exceeds a rival's price.
func TestNoPatchIsCheaperThanItsBound(t *testing.T) {
	const usualOrder = 8
	for dim := 1; dim <= 3; dim++ {
		if price := Condense(usualOrder, dim); price < PatchPoint(dim) {
			t.Errorf("a point in %d-D costs %g, below the bound %g", dim, price, PatchPoint(dim))
		}
	}
}

func TestASquareIsCheaperThanARootAndThatThanAPower(t *testing.T) {
	for name, price := range map[string]func(r float64) float64{
		"LogPair":      func(r float64) float64 { return LogPair(r, 3) },
		"DenseLogPair": func(r float64) float64 { return DenseLogPair(r, 3) },
		"ListedPair":   func(r float64) float64 { return ListedPair(3, r, 1e-6, true) },
	} {
		if !(price(2) < price(1) && price(1) < price(1.5)) {
			t.Errorf("%s gives %g, %g and %g", name, price(2), price(1), price(1.5))
		}
	}
}
