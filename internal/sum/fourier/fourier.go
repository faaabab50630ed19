// Package fourier sums through NFFT3, in one to three dimensions.
//
// A kernel is cut into smooth bands, which patches apply, and a short-ranged
// rest, which is summed over neighbours. The planner chooses the cuts for each
// region of the targets. Cuts are numbered as in [cut.Ladder], from the longest reach down.
package fourier

import (
	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/radial"
	"github.com/massdist/massdist/internal/sum/cost"
	"github.com/massdist/massdist/internal/sum/method"
)

// MinTol is the tolerance of a linear sum at which rounding takes over.
const MinTol = 1e-13

// New returns nil where a Fourier sum cannot serve.
func New(s *method.Spec) method.Method {
	if !s.Targets.HasBoxes() || s.Diameter == 0 || s.Method == job.Exact {
		return nil
	}
	if !s.Log() {
		return newLinear(*s)
	}
	kernel := radial.Gibbs(s.Lambda, s.R)
	if radial.CheckScale(kernel.Scale) != nil {
		return nil
	}
	if !FixesBandwidth(s) {
		free := *s
		free.Options = s.Inner(s.Method)
		s = &free
	}
	return &logSum{Spec: s, kernel: kernel}
}

// FixesBandwidth reports whether a caller's bandwidth and cutoff hold for a spec. In transport that is so for the
// paper's two orders alone.
func FixesBandwidth(s *method.Spec) bool {
	return s.Targets.HasBoxes() && (!s.Log() || s.R == 1 || s.R == 2)
}

// leastPrice returns what no plan can beat: no patch is cheaper than its points, or than an exact scan of them.
func leastPrice(s *method.Spec) float64 {
	point := cost.PatchPoint(s.Targets.Dim)
	kinked := s.Log() && s.R != 2 || !s.Log() && !s.Kernel.Smooth
	if kinked {
		point = max(point, cost.ScanPoint)
	}
	return cost.Patch + point*float64(s.Sources.N+s.Targets.N)
}
