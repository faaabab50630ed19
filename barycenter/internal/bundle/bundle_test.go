package bundle_test

import (
	"math"
	"testing"

	"github.com/massdist/massdist/barycenter/internal/bundle"
)

// At the origin, 10|x| + 2y has a kink along the y axis.
func TestABundleLeadsAlongAKink(t *testing.T) {
	b := bundle.New([]float64{10, 2}, func([]float64) {})
	b.Add([]float64{-10, 2}, 0)
	b.Add([]float64{0, -1}, 100) // a plane far below says nothing
	direction, gain := b.Direction()
	if math.Abs(direction[0]) > 1e-9 || math.Abs(direction[1]+2) > 1e-9 || math.Abs(gain-2) > 1e-9 {
		t.Errorf("the direction is %v, for a gain of %g", direction, gain)
	}
	b.Add([]float64{3, -1}, 0) // now 0 is among the mixtures of the gradients
	if _, gain := b.Direction(); gain > 1e-6 {
		t.Errorf("at a minimum, the gain is %g", gain)
	}
}
