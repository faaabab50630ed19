// Package fastsum computes kernel sums
//
//	sᵢ = Σⱼ K(‖xᵢ − yⱼ‖) αⱼ
//
// to a tolerance, in close to linear time for one to three dimensions. The
// caller gives the tolerance; the package picks the method and its parameters.
// Fourier sums go through NFFT3. Exact sums take over where they are faster,
// where a Fourier sum cannot be accurate, and above three dimensions.
//
// There are two kinds of sum:
//
//   - [Sum] takes any kernel and weights of either sign, and also gives the gradient at each xᵢ.
//     Its error is small beside the largest sum that the weights could make. It suits potentials and fields.
//   - [LogSum] takes the kernels exp(−λdʳ), such as Gauss and Laplace, and positive weights.
//     Each sum has a small relative error, however small it is. It suits kernel density estimates and likelihoods.
package fastsum

import (
	"context"
	"fmt"
	"sync"

	"github.com/massdist/massdist/cnfft"
	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/sum"
	"github.com/massdist/massdist/internal/tree"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/notice"
)

var (
	// ErrClosed reports the use of a sum after Close.
	ErrClosed = cnfft.ErrClosed
	// ErrMemory is wrapped by every refusal, in any package, to exceed the memory budget.
	ErrMemory = memory.ErrBudget
)

// Method is a way to sum.
type Method string

// The methods. Settings take the first three; Params may report any but Auto.
const (
	Auto   Method = job.Auto   // whichever is fastest
	NFFT   Method = job.NFFT   // NFFT3 wherever it can be accurate, in one to three dimensions
	Direct Method = job.Direct // all pairs
	Scan   Method = job.Scan   // two sweeps along a line, for a kernel with a kink
	Tree   Method = job.Tree   // log-sums over all pairs that matter
	Grid   Method = job.Grid   // log-sums axis by axis, on pixel grids
	Split  Method = job.Split  // log-sums by way of a lattice, where a narrow Gaussian covers many points
	Series Method = job.Series // log-sums by Taylor series of far clusters, where r = 1 and a blur holds many points
)

// defaultTol stands in for a Tol of 0.
const defaultTol = 1e-9

// Settings adjust a sum. Nil means the defaults.
type Settings struct {
	// Tol is the tolerance; 0 means 1e-9. One below what rounding allows is
	// raised to that, and Params reports it.
	Tol float64
	// Method is Auto if empty.
	Method Method
	// Threads is the number of cores to use; 0 means all.
	Threads int
	// MaxMemory is the budget in bytes; 0 means what the machine or its container has.
	MaxMemory int64
	// Bandwidth and Cutoff, if set, fix NFFT3's N and m, and hand it the points
	// themselves on one thread, as the paper does with 256 and 8. That is much
	// slower. Values too small for Tol are an error under the Gaussian kernel.
	// Under any other they are ignored, and Params says what would be enough.
	Bandwidth, Cutoff int
}

// Params report how a sum is made.
type Params struct {
	Method Method
	Tol    float64 // the tolerance that holds
	// Patches counts the Fourier sums, each over a box of the points. The fields
	// below describe the costliest, and are zero if there is none.
	Patches   int
	Bandwidth []int // NFFT3's N on each axis
	Cutoff    int   // NFFT3's m
	Order     int   // Chebyshev nodes on each axis of a cell; 0 if the points are not condensed
	// Ignored has a sentence for each setting that could have no effect, or not its full one.
	Ignored []string
	// Notices are the same as values.
	Notices []*notice.Notice
}

func newParams(info job.Info, tol float64) Params {
	return Params{
		Method: Method(info.Method), Tol: tol,
		Patches: info.Patches, Bandwidth: info.Bandwidth, Cutoff: info.Cutoff, Order: info.Order,
		Ignored: notice.Texts(info.Notices), Notices: info.Notices,
	}
}

// points is what both kinds of sum share: sorted points, and room for sorted vectors.
type points struct {
	mu               sync.Mutex
	sources, targets *tree.Tree // nil after Close
	in, out          []float64
	options          job.Options
	tol, diameter    float64
}

// check validates the arguments that both kinds of sum take, and keeps the settings.
func (p *points) check(ctx context.Context, sources, targets *measure.Measure, s *Settings) (err error) {
	if err := job.Context(ctx); err != nil {
		return err
	}
	if s == nil {
		s = &Settings{}
	}
	if _, p.diameter, err = job.Pair(sources, targets); err != nil {
		return err
	}
	if p.tol, err = job.Tol(s.Tol, defaultTol); err != nil {
		return err
	}
	p.options, err = job.Options{
		Method: string(s.Method), Threads: s.Threads, MaxMemory: s.MaxMemory,
		Bandwidth: s.Bandwidth, Cutoff: s.Cutoff,
	}.Check()
	return err
}

// sort prepares the points, if the budget holds them and so many bytes of room for their sums.
func (p *points) sort(ctx context.Context, sources, targets *measure.Measure, room float64) (err error) {
	n := sources.Len() + targets.Len()
	const vectorBytes = 32 // for each point: four numbers
	arrays := tree.Bytes(sources.Dim(), n) + vectorBytes*float64(n)
	if err := p.options.Require("the sum", arrays+room); err != nil {
		return err
	}
	if p.options, err = p.options.Spend("the sum", arrays); err != nil {
		return err
	}
	p.sources, p.targets, err = tree.Pair(ctx, p.options.Threads, sources.Dim(), sources.Coords(), targets.Coords())
	if err != nil {
		return err
	}
	p.in = memory.Floats(p.sources.N)
	p.out = memory.Floats(p.targets.N)
	return nil
}

// spec returns what the operator needs to know of the points and the settings.
func (p *points) spec() sum.Spec {
	return sum.Spec{Sources: p.sources, Targets: p.targets, Diameter: p.diameter, Options: p.options}
}

// checkCall validates the arguments of an Apply.
func (p *points) checkCall(ctx context.Context, dst, weights []float64) error {
	if err := p.checkWeights(ctx, weights); err != nil {
		return err
	}
	if len(dst) != len(p.targets.Index) {
		return fmt.Errorf("room for %d sums, but %d targets", len(dst), len(p.targets.Index))
	}
	return nil
}

// checkWeights validates all of a call but the room for its results.
func (p *points) checkWeights(ctx context.Context, weights []float64) error {
	switch {
	case ctx == nil:
		return job.Context(ctx)
	case p.sources == nil:
		return ErrClosed
	case len(weights) != len(p.sources.Index):
		return fmt.Errorf("%d weights for %d sources", len(weights), len(p.sources.Index))
	}
	return nil
}

// close runs free the first time only.
func (p *points) close(free func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.sources != nil {
		free()
	}
	p.sources, p.targets = nil, nil
	p.in, p.out = nil, nil
}
