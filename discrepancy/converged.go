package discrepancy

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/setting"
	"github.com/massdist/massdist/internal/sum"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/notice"
)

// termRounding is the share of the terms' total size, Σ|wᵢwⱼk|, within which their sum is 0 up to rounding.
// It is the most error that sum.Forms settles for: the rounding of a form, and as much again from its approximation.
const termRounding = 2 * sum.FormRounding

// outcome returns the error that goes with a result, which is nil if that has converged.
func (p *problem) outcome(res *Result) error {
	if res.Converged {
		return nil
	}
	return notice.New("not-converged",
		"%w: MMD² is %.6g and its error %.3g, which is %.2g of it and above %v (%g)",
		ErrNotConverged, res.Squared, res.Error, res.Error/math.Abs(res.Squared), setting.Tol, p.Tol)
}

// goal returns what a converged statistic meets: the tolerance, or else being 0 up to rounding.
func (p *pair) goal() sum.Goal {
	return sum.Goal{RelTol: p.Tol, Negligible: func() float64 { return termRounding * p.termSize() }}
}

// termSize bounds Σ|wᵢwⱼk| over all pairs of the measures' points, before any weights cancel.
func (p *pair) termSize() float64 {
	mass := p.mu.Mass()/p.scale + p.nu.Mass()/p.scale
	if !p.grows() {
		return mass * mass * math.Abs(p.kernel.At(0)) // a positive definite kernel is largest there
	}
	// The diameter would let one far point pass any value off as rounding. Two points at the distances a and b
	// from any centre are at most a + b apart, and (a + b)ᵖ ≤ max(1, 2ᵖ⁻¹)·(aᵖ + bᵖ). That bounds the mean term too.
	byCentre := max(2, math.Exp2(p.kernel.Exponent)) * p.meanSizeFromCentre()
	return mass * mass * min(p.kernel.Max(0, p.diameter), byCentre)
}

// meanSizeFromCentre returns the mean of |k| between the centre of μ's mass and the mass of both measures.
func (p *pair) meanSizeFromCentre() float64 {
	centre := make([]float64, p.mu.Dim())
	for i, w := range p.mu.Weights() {
		floats.AddScaled(centre, w/p.mu.Mass(), p.mu.Point(i))
	}
	var mean float64
	for _, m := range []*measure.Measure{p.mu, p.nu} {
		for i, w := range m.Weights() {
			mean += w / m.Mass() / 2 * math.Abs(p.kernel.At(floats.Distance(m.Point(i), centre, 2)))
		}
	}
	return mean
}
