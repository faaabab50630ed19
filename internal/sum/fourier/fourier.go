// Package fourier sums through NFFT3, in one to three dimensions.
//
// A kernel is cut into smooth bands, which patches apply, and a short-ranged
// rest, which is summed over neighbours. The planner chooses the cuts for each
// region of the targets.
package fourier

import (
	"github.com/massdist/massdist/internal/sum/method"
)

// MinTol is the tolerance of a linear sum at which rounding takes over.
const MinTol = 1e-13

// New returns nil where a Fourier sum cannot serve.
func New(s *method.Spec) method.Method {
	if s.Targets.Dim > 3 || s.Diameter == 0 || s.Log() {
		return nil
	}
	return newLinear(*s)
}
