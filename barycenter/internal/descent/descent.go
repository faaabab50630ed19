// Package descent finds directions by the limited-memory BFGS method (Nocedal and
// Wright, Numerical Optimization, algorithm 7.4). Unlike gonum's, it takes a
// first guess at the inverse Hessian that may change from step to step, and it
// leaves the loop to a caller whose function can fail or be cancelled.
package descent

import (
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Depth is how many steps are remembered. Each takes two vectors.
const Depth = 8

// History is the last steps. The zero value has none.
type History struct{ pairs []pair }

type pair struct {
	step, change []float64 // of the point, and of the gradient
	curvature    float64
}

// Len returns how many steps are remembered.
func (h *History) Len() int { return len(h.pairs) }

// Add remembers a step and the change of the gradient over it, unless the function curved downwards there.
func (h *History) Add(step, change []float64) {
	if curvature := floats.Dot(step, change); curvature > 0 {
		h.pairs = append(h.pairs[max(0, len(h.pairs)+1-Depth):], pair{step, change, curvature})
	}
}

// Direction returns the step to the minimum of the model. Guess multiplies
// a vector, in place, by a positive definite guess at the inverse Hessian.
func (h *History) Direction(gradient []float64, guess func(v []float64)) []float64 {
	v, shares := slices.Clone(gradient), make([]float64, len(h.pairs))
	for k, p := range slices.Backward(h.pairs) {
		shares[k] = floats.Dot(p.step, v) / p.curvature
		floats.AddScaled(v, -shares[k], p.change)
	}
	guess(v)
	if len(h.pairs) > 0 { // the newest step tells the guess's scale
		p := h.pairs[len(h.pairs)-1]
		guessed := slices.Clone(p.change)
		guess(guessed)
		floats.Scale(p.curvature/floats.Dot(p.change, guessed), v)
	}
	for k, p := range h.pairs {
		floats.AddScaled(v, shares[k]-floats.Dot(p.change, v)/p.curvature, p.step)
	}
	floats.Scale(-1, v)
	return v
}
