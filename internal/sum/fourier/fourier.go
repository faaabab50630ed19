// Package fourier sums through NFFT3, in one to three dimensions.
//
// A kernel is cut into smooth bands, which patches apply, and a short-ranged
// rest, which is summed over neighbours. The planner chooses the cuts for each
// region of the targets. Cuts are numbered as in [mixture.Ladder], from the widest Gaussians up.
package fourier

import (
	"math"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/mixture"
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
	kernel := mixture.Kernel{Kind: mixture.Laplace, Scale: 1 / s.Lambda}
	if s.R == 2 {
		kernel = mixture.Kernel{Kind: mixture.Gauss, Scale: 1 / math.Sqrt(s.Lambda)}
	}
	hasMixture := s.R == 1 || s.R == 2
	if !hasMixture || kernel.Scale < mixture.MinScale || kernel.Scale > mixture.MaxScale {
		return nil
	}
	return &logSum{Spec: s, kernel: kernel}
}

// leastPrice returns what no plan can beat: no patch is cheaper than its points, or than an exact scan of them.
func leastPrice(s *method.Spec) float64 {
	point := cost.PatchPoint(s.Targets.Dim)
	kinked := s.R == 1 || (!s.Log() && !s.Kernel.Smooth())
	if kinked {
		point = max(point, cost.ScanPoint)
	}
	return cost.Patch + point*float64(s.Sources.N+s.Targets.N)
}
