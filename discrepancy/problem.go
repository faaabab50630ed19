package discrepancy

import (
	"context"
	"slices"

	"github.com/massdist/massdist/fastsum"
	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/need"
	"github.com/massdist/massdist/internal/radial"
	"github.com/massdist/massdist/internal/setting"
	"github.com/massdist/massdist/internal/tree"
	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/notice"
)

const defaultTol = 1e-6

// problem is a checked kernel and checked settings.
type problem struct {
	Settings
	kernel  radial.Kernel
	options job.Options
}

func newProblem(ctx context.Context, k kernel.Kernel, settings *Settings) (p problem, err error) {
	if err := job.Context(ctx); err != nil {
		return p, err
	}
	if settings != nil {
		p.Settings = *settings
	}
	if p.kernel, err = radial.From(k); err != nil {
		return p, err
	}
	if p.kernel.Distance == radial.NoDistance {
		return p, notice.New("no-distance", "the %s kernel gives no discrepancy: %s", p.kernel.Name, p.kernel.WhyNot)
	}
	if p.Tol, err = job.Tol(p.Tol, defaultTol); err != nil {
		return p, err
	}
	switch {
	case p.Slices < 0 || p.Slices == 1:
		return p, notice.New("bad-setting",
			"%v is %d, but a standard error needs at least 2", setting.Slices, p.Slices)
	case p.Slices > 0 && (p.Method == fastsum.Direct || p.Bandwidth > 0):
		return p, notice.New("bad-setting",
			"%v makes Fourier sums of its own: leave the method and the bandwidth to it", setting.Slices)
	}
	p.options, err = job.Options{
		Method: string(p.Method), Threads: p.Threads, MaxMemory: p.MaxMemory,
		Bandwidth: p.Bandwidth, Cutoff: p.Cutoff,
	}.Check()
	return p, err
}

// grows reports whether the kernel is a power −dᵖ, such as the energy kernel. Its size grows with the distance.
func (p *problem) grows() bool { return p.kernel.Exponent > 0 }

// slicesIn reports whether the estimate is to be sliced in a dimension. A line is its own only slice.
func (p *problem) slicesIn(dim int) bool { return p.Slices > 0 && dim > 1 }

// size returns what the memory of work on a measure depends on.
func (p *problem) size(m *measure.Measure) need.Cloud { return need.Of(m, need.Scale(p.kernel)) }

// pair is two measures that a problem can compare. Weightless points are left
// out: a far one would widen a growing kernel's range, and so its error.
type pair struct {
	problem
	mu, nu   *measure.Measure
	diameter float64
	scale    float64 // a power of two near the larger mass, by which all weights are divided
}

func newPair(ctx context.Context, mu, nu *measure.Measure, k kernel.Kernel, settings *Settings) (*pair, error) {
	p, err := newProblem(ctx, k, settings)
	if err != nil {
		return nil, err
	}
	return p.pair(mu, nu)
}

// pair checks that the problem can compare two measures.
func (p *problem) pair(mu, nu *measure.Measure) (*pair, error) {
	mu, nu, err := job.Supports(mu, nu)
	if err != nil {
		return nil, err
	}
	_, diameter, err := job.Pair(mu, nu)
	if err != nil {
		return nil, err
	}
	if p.kernel.Distance == radial.EqualMasses && !job.EqualMass(mu.Mass(), nu.Mass()) {
		return nil, notice.New("unequal-mass",
			"the %s kernel needs equal masses, not %v and %v: normalize the weights (%v)",
			p.kernel.Name, mu.Mass(), nu.Mass(), setting.Normalize)
	}
	both := &pair{problem: *p, mu: mu, nu: nu, diameter: diameter, scale: massScale(max(mu.Mass(), nu.Mass()))}
	if !p.Unbiased {
		return both, nil
	}
	if min(mu.Len(), nu.Len()) < 2 {
		return nil, notice.New("not-samples", "the unbiased statistic needs at least two points on each side")
	}
	return both, both.checkSamples("the unbiased statistic")
}

// massScale returns a power of two near a mass. Dividing by it is exact, and keeps squares of weights in range.
func massScale(mass float64) float64 { return tree.PowerOfTwo(max(mass, 1e-300)) }

// checkSamples refuses, on behalf of what, a measure whose weights are not all equal.
func (p *pair) checkSamples(what string) error {
	for _, m := range []*measure.Measure{p.mu, p.nu} {
		weights := m.Weights()
		if slices.ContainsFunc(weights, func(w float64) bool { return w != weights[0] }) {
			return notice.New("not-samples", "%s needs unweighted samples, but the weights within one differ", what)
		}
	}
	return nil
}

// sliced reports whether the pair's estimate is to be sliced.
func (p *pair) sliced() bool { return p.slicesIn(p.mu.Dim()) }

// points returns the number of both measures' points.
func (p *pair) points() int { return p.mu.Len() + p.nu.Len() }

// identical reports whether the measures are equal, point for point. Their weights
// then cancel exactly, which sums over many duplicates might not.
func (p *pair) identical() bool {
	return slices.Equal(p.mu.Weights(), p.nu.Weights()) && slices.Equal(p.mu.Coords(), p.nu.Coords())
}
