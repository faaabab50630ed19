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
	if !p.energy() {
		return mass * mass * p.formula.At(0)
	}
	// The diameter would let one far point pass any value off as rounding. By the
	// triangle inequality, twice the mean distance from any centre bounds the mean term too.
	return mass * mass * min(p.diameter, 2*p.meanRadius())
}

// meanRadius returns the mean distance of both measures' mass from the centre of μ's.
func (p *pair) meanRadius() float64 {
	centre := make([]float64, p.mu.Dim())
	for i, w := range p.mu.Weights() {
		floats.AddScaled(centre, w/p.mu.Mass(), p.mu.Point(i))
	}
	var radius float64
	for _, m := range []*measure.Measure{p.mu, p.nu} {
		for i, w := range m.Weights() {
			radius += w / m.Mass() / 2 * floats.Distance(m.Point(i), centre, 2)
		}
	}
	return radius
}
