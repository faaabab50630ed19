// Package lbfgs is the memory of the limited-memory BFGS method, and its two-loop recursion
// (Nocedal and Wright, Numerical Optimization, algorithm 7.4).
//
// To multiply a gradient by the model's inverse Hessian, a caller runs [History.FirstLoop], multiplies
// by its own first guess at that inverse, and runs [History.SecondLoop]. The guess may change from step to step,
// which gonum's L-BFGS does not allow. The line search and the test for convergence are the caller's too.
package lbfgs

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/par"
)

// Pair is a step, and the change of the gradient over it.
type Pair struct {
	Step, Change []float64
	Curvature    float64 // their dot product, which is positive
}

// History is the last few steps. Its results do not depend on the number of threads.
type History struct {
	depth, threads int
	pairs          []Pair
}

// New returns an empty history that keeps so many steps, and at least one. Each takes two vectors.
func New(depth, threads int) *History { return &History{depth: max(depth, 1), threads: threads} }

// Pairs returns the steps that are kept, the newest last.
func (h *History) Pairs() []Pair { return h.pairs }

// Empty reports whether no step is kept.
func (h *History) Empty() bool { return len(h.pairs) == 0 }

// Newest returns the last step of a history that is not empty.
func (h *History) Newest() Pair { return h.pairs[len(h.pairs)-1] }

// Forget drops all steps.
func (h *History) Forget() { h.pairs = nil }

// Room returns two vectors of length n for the next step. A full history gives up those of its oldest.
func (h *History) Room(n int) (step, change []float64) {
	if len(h.pairs) < h.depth {
		return memory.Floats(n), memory.Floats(n)
	}
	oldest := h.pairs[0]
	h.pairs = h.pairs[1:]
	return oldest.Step, oldest.Change
}

// Add takes over a step and the change of the gradient over it, unless the function did not curve upwards there.
// A full history drops its oldest step.
func (h *History) Add(step, change []float64) {
	curvature := h.dot(step, change)
	if !(curvature > 0) {
		return
	}
	if len(h.pairs) == h.depth {
		h.pairs = h.pairs[1:]
	}
	h.pairs = append(h.pairs, Pair{Step: step, Change: change, Curvature: curvature})
}

// FirstLoop takes out of a gradient, in place, what the remembered steps account for.
// It returns the coefficient of each step, for SecondLoop.
func (h *History) FirstLoop(v []float64) (coefficients []float64) {
	coefficients = make([]float64, len(h.pairs))
	for k, p := range slices.Backward(h.pairs) {
		coefficients[k] = h.dot(p.Step, v) / p.Curvature
		h.addScaled(v, -coefficients[k], p.Change)
	}
	return coefficients
}

// SecondLoop takes what FirstLoop left, times the guess at the inverse Hessian.
// It turns that, in place, into the model's inverse Hessian times the gradient.
func (h *History) SecondLoop(v, coefficients []float64) {
	for k, p := range h.pairs {
		h.addScaled(v, coefficients[k]-h.dot(p.Change, v)/p.Curvature, p.Step)
	}
}

func (h *History) dot(a, b []float64) float64 {
	return par.Sum(h.threads, len(a), func(_, lo, hi int) float64 { return floats.Dot(a[lo:hi], b[lo:hi]) })
}

func (h *History) addScaled(dst []float64, scale float64, x []float64) {
	par.Range(h.threads, len(x), func(lo, hi int) { floats.AddScaled(dst[lo:hi], scale, x[lo:hi]) })
}
