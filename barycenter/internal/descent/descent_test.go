package descent_test

import (
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/barycenter/internal/descent"
)

// After a step along each axis of a diagonal quadratic, the direction is Newton's whatever the guess.
func TestDirectionOfAQuadratic(t *testing.T) {
	var h descent.History
	for a, curvature := range []float64{1, 10, 100} {
		step, change := make([]float64, 3), make([]float64, 3)
		step[a], change[a] = 2, 2*curvature
		h.Add(step, change)
	}
	h.Add([]float64{1, 1, 1}, []float64{-1, 0, 0}) // curves downwards, and is dropped
	got := h.Direction([]float64{1, 20, 300}, func(v []float64) { v[0] *= 7 })
	if !floats.EqualApprox(got, []float64{-1, -2, -3}, 1e-14) {
		t.Errorf("the direction is %v", got)
	}
}

func TestOldStepsAreForgotten(t *testing.T) {
	var h descent.History
	for range 3 * descent.Depth {
		h.Add([]float64{1}, []float64{1})
	}
	if h.Len() != descent.Depth {
		t.Errorf("%d steps are kept", h.Len())
	}
}
