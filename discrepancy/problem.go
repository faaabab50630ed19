package discrepancy

import (
	"context"
	"math"
	"slices"

	"github.com/massdist/massdist/fastsum"
	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/mixture"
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
	k      kernel.Kernel
	kernel mixture.Kernel
	o      job.Options
}

func newProblem(ctx context.Context, k kernel.Kernel, settings *Settings) (p problem, err error) {
	if err := job.Context(ctx); err != nil {
		return p, err
	}
	if p.k = k; settings != nil {
		p.Settings = *settings
	}
	if p.kernel, err = mixture.From(k); err != nil {
		return p, err
	}
	if p.Tol, err = job.Tol(p.Tol, defaultTol); err != nil {
		return p, err
	}
	switch {
	case p.Slices < 0 || p.Slices == 1:
		return p, notice.New("bad-setting", "%v is %d, but a standard error needs at least 2", setting.Slices, p.Slices)
	case p.Slices > 0 && (p.Method == fastsum.Direct || p.Bandwidth > 0):
		return p, notice.New("bad-setting",
			"%v makes Fourier sums of its own: leave the method and the bandwidth to it", setting.Slices)
	}
	p.o, err = job.Options{
		Method: string(p.Method), Threads: p.Threads, MaxMemory: p.MaxMemory, Bandwidth: p.Bandwidth, Cutoff: p.Cutoff,
	}.Check()
	return p, err
}

// pair is two measures that a problem can compare. Weightless points are left
// out: a far one would widen the energy kernel's range, and so its error.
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

func (p *problem) pair(mu, nu *measure.Measure) (*pair, error) {
	mu, nu, err := job.Supports(mu, nu)
	if err != nil {
		return nil, err
	}
	_, diameter, err := job.Pair(mu, nu)
	if err != nil {
		return nil, err
	}
	if a, b := mu.Mass(), nu.Mass(); p.kernel.Kind == mixture.Energy && !job.EqualMass(a, b) {
		return nil, notice.New("unequal-mass",
			"the energy kernel needs equal masses, not %v and %v: normalize the weights (%v)", a, b, setting.Normalize)
	}
	both := &pair{*p, mu, nu, diameter, massScale(max(mu.Mass(), nu.Mass()))}
	if !p.Unbiased {
		return both, nil
	}
	if min(mu.Len(), nu.Len()) < 2 {
		return nil, notice.New("not-samples", "the unbiased statistic needs at least two points on each side")
	}
	return both, both.checkSamples("the unbiased statistic")
}

func massScale(mass float64) float64 { return tree.PowerOfTwo(max(mass, 1e-300)) }

func (p *pair) checkSamples(what string) error {
	for _, m := range []*measure.Measure{p.mu, p.nu} {
		if weights := m.Weights(); slices.ContainsFunc(weights, func(w float64) bool { return w != weights[0] }) {
			return notice.New("not-samples", "%s needs unweighted samples, but the weights within one differ", what)
		}
	}
	return nil
}

// sliced reports whether the estimate is to be sliced. A line is its own only slice.
func (p *pair) sliced() bool { return p.Slices > 0 && p.mu.Dim() > 1 }

// same reports whether the measures are equal, point for point. Their weights
// then cancel exactly, which sums over many duplicates might not.
func (p *pair) same() bool {
	return slices.Equal(p.mu.Weights(), p.nu.Weights()) && slices.Equal(p.mu.Coords(), p.nu.Coords())
}

// mmd returns the pair's discrepancy. One that has not converged comes without an error.
func (p *pair) mmd(ctx context.Context) (*Result, error) {
	if p.sliced() {
		_, res, err := p.slice(ctx)
		return res, err
	}
	pooled, err := p.pool(ctx, 0)
	if err != nil {
		return nil, err
	}
	defer pooled.close()
	if !p.Unbiased && !slices.ContainsFunc(pooled.w, func(w float64) bool { return w != 0 }) {
		return p.newResult(p.mu.Dim(), 0, 0, p.scale, job.Info{Method: job.Direct}, p.Tol)
	}
	if res, err := pooled.inSinglePrecision(ctx); res != nil || err != nil {
		return res, err
	}
	res, _, err := pooled.refine(ctx, pooled.ownStatistic(), nil)
	if err != nil {
		return nil, err
	}
	return pooled.withTailsApart(ctx, res)
}

// ignored returns a notice for each setting that can have no effect in a dimension.
func (p *problem) ignored(dim int) []*notice.Notice {
	warn := func(format string, settings ...any) []*notice.Notice {
		return []*notice.Notice{notice.New("ignored", format, settings...)}
	}
	switch {
	case p.Slices > 0 && dim == 1:
		return warn("%v is ignored: on a line the result meets the tolerance in linear time", setting.Slices)
	case p.Slices > 0 && p.Tol != defaultTol:
		return warn("%v is ignored by the estimate, whose error falls as %v grows", setting.Tol, setting.Slices)
	case p.Slices > 0 || dim <= 3:
		return nil
	case p.Bandwidth > 0:
		return warn("%v and %v are ignored: NFFT3 serves one to three dimensions", setting.Bandwidth, setting.Cutoff)
	case p.Method == fastsum.NFFT:
		return warn("%v is ignored: above three dimensions NFFT3 serves only %v", setting.Method, setting.Slices)
	}
	return nil
}

// newResult takes a value and its error for weights that were divided by scale. It marks them as converged.
func (p *problem) newResult(dim int, value, estimate, scale float64, info job.Info, tol float64) (*Result, error) {
	ignored := p.ignored(dim)
	res := &Result{
		Squared: value * scale * scale, Error: estimate * scale * scale, Converged: true,
		Params: fastsum.Params{
			Method: fastsum.Method(info.Method), Tol: tol,
			Patches: info.Patches, Bandwidth: info.Bandwidth, Cutoff: info.Cutoff, Order: info.Order,
			Ignored: notice.Texts(ignored), Notices: ignored,
		},
	}
	if math.IsInf(res.Squared, 0) || math.IsInf(res.Error, 0) {
		return nil, notice.New("out-of-range", "the squared discrepancy overflows: scale the weights down")
	}
	if math.Abs(value) > estimate && math.Abs(res.Squared) < 1e-300 {
		return nil, notice.New("out-of-range", "the squared discrepancy underflows: scale the weights up")
	}
	return res, nil
}
