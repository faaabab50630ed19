package sum

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/radial"
	"github.com/massdist/massdist/internal/sum/dense"
	"github.com/massdist/massdist/internal/sum/line"
	"github.com/massdist/massdist/internal/sum/method"
	"github.com/massdist/massdist/internal/sum/spectral"
	"github.com/massdist/massdist/internal/tree"
)

// Weighted is a prepared cloud with positive weights.
type Weighted struct {
	Tree    *tree.Tree
	Weights []float64 // in sorted order
	Mass    float64   // their sum
	Points  int       // before coincident ones were merged
}

// WeightedBytes returns the memory of a Weighted of so many points.
func WeightedBytes(dim, points int) float64 { return tree.Bytes(dim, points) + 8*float64(points) }

// Workspace is the plans and the scratch space of one call of a [Comparer] at a time. It serves any comparer.
type Workspace = spectral.Workspace

// NewWorkspace returns one for calls that use so many threads.
func NewWorkspace(threads int) *Workspace { return spectral.NewWorkspace(threads) }

// Comparer takes the quadratic forms of differences between many clouds, each of which it summarises only once.
//
// With a shared Fourier basis, the kernel's smooth part is taken from the clouds' spectra. What that leaves, or
// else the whole kernel, is each cloud's sum with itself, less twice the sum between the two.
// The basis covers a box that holds the bulk of the points. The others are the clouds' tails, and every pair that
// has one of them is summed exactly, so that a few far points do not stretch the basis.
//
// A Comparer never changes, so goroutines may share it.
type Comparer struct {
	kernel  radial.Kernel
	options job.Options // of one call
	packs   bool        // there is room for each summary to keep its points packed for matrix products

	// These are zero where the whole kernel is summed exactly.
	basis *spectral.Basis
	tol   float64
	cells lattice
	bulk  bulk
	whole wholeKernel // for the tails
	modes int         // the length of a spectrum

	spectraSuffice bool // there is no rest and no tail, so a summary needs no points
}

// Tol returns the error of one pair of points, relative to max|K|. It is 0 if the sums are exact.
func (c *Comparer) Tol() float64 { return c.tol }

// Bulk returns the box of the basis, and the share of the workload's points that lie outside it.
// The box is nil if the sums are exact.
func (c *Comparer) Bulk() (box *tree.Box, tailShare float64) {
	if c.basis == nil {
		return nil, 0
	}
	return &c.bulk.box, c.bulk.tailShare
}

// Summary is what a comparer needs of one cloud. It never changes.
type Summary struct {
	bulk, tail Weighted  // either may be empty; without a basis the bulk is the whole cloud
	mass, norm float64   // ‖w‖₁ and ‖w‖₂ of the whole cloud
	spectrum   []float64 // of the bulk; nil without a basis
	masses     []float64 // of the bulk, in each cell of the lattice; nil without a basis
	info       job.Info
	shared     *method.Shared // by the sums that have this cloud as their sources; may be nil

	smooth, rest, tails float64 // the parts of wᵀKw: two within the bulk, and the pairs with a point in the tail
}

// Summarize does all the work that depends on one cloud alone.
// Unless the workload is streamed, the cloud must lie within its box.
func (c *Comparer) Summarize(ctx context.Context, work *Workspace, cloud Weighted) (s *Summary, err error) {
	s = &Summary{
		bulk: cloud,
		mass: cloud.Mass,
		norm: math.Sqrt(floats.Dot(cloud.Weights, cloud.Weights)),
		info: job.Info{Method: job.Direct},
	}
	if c.packs {
		s.shared = dense.NewShared()
	}
	if c.basis != nil {
		if s.bulk, s.tail, err = divide(ctx, work.Threads(), cloud, &c.bulk.box); err != nil {
			return nil, err
		}
		if err := c.transform(ctx, work, s); err != nil {
			return nil, err
		}
	}
	if s.rest, err = c.restBetween(ctx, work.Threads(), s, s); err != nil {
		return nil, err
	}
	if s.tails, err = c.tailsBetween(ctx, work.Threads(), s, s, cloud.Tree.Root().Diagonal()); err != nil {
		return nil, err
	}
	if c.spectraSuffice {
		s.bulk = Weighted{}
	}
	return s, nil
}

// transform fills in what a summary keeps of its bulk in the basis.
func (c *Comparer) transform(ctx context.Context, work *Workspace, s *Summary) (err error) {
	if s.bulk.Tree == nil {
		s.spectrum = make([]float64, c.modes)
		s.masses = make([]float64, c.cells.count)
		return nil
	}
	bound := c.basis.Bind(s.bulk.Tree)
	if s.smooth, err = bound.Form(ctx, work, s.bulk.Weights); err != nil {
		return err
	}
	s.spectrum = slices.Clone(work.Spectrum())
	s.masses = c.cells.masses(s.bulk)
	s.info = bound.Info()
	return nil
}

// Difference is wᵀKw + A.Own·aᵀKa + B.Own·bᵀKb + Constant, for the weights w = A.Scale·a − B.Scale·b,
// where a and b are those of two summarised clouds.
type Difference struct {
	A, B     Side // A's points are searched for each of B's, so A should be the larger
	Constant float64
	Diameter float64 // bounds every distance within and between the clouds
}

// Side is one cloud of a [Difference], and its factors there. They are not negative.
type Side struct {
	*Summary
	Scale, Own float64
}

// Evaluate returns a difference's value. Its error follows from the comparer's tolerance, and may well exceed the
// value if the clouds are nearly equal. [Forms] keeps a relative error however near they are.
func (c *Comparer) Evaluate(ctx context.Context, work *Workspace, d Difference) (Estimate, error) {
	a, b := d.A, d.B
	between, err := c.restBetween(ctx, work.Threads(), a.Summary, b.Summary)
	if err != nil {
		return Estimate{}, err
	}
	tailsBetween, err := c.tailsBetween(ctx, work.Threads(), a.Summary, b.Summary, d.Diameter)
	if err != nil {
		return Estimate{}, err
	}
	p, q := a.Scale, b.Scale
	withinA, withinB := p*p*a.rest, q*q*b.rest
	value := withinA + withinB - 2*p*q*between
	tailsOfA := p * p * a.tails
	tailsOfB := q * q * b.tails
	value += tailsOfA + tailsOfB - 2*p*q*tailsBetween
	norms := Norms{One: p*a.mass + q*b.mass, Two: math.Hypot(p*a.norm, q*b.norm)}
	diameter := d.Diameter
	if c.basis != nil {
		value += c.basis.Form(work, p, a.spectrum, -q, b.spectrum)
		norms.imbalance = cellImbalance(p, a.masses, q, b.masses)
		diameter = c.cells.diameter
	}
	var model errorModel
	model.add(1, norms)
	for _, s := range []Side{a, b} {
		value += s.Own * (s.smooth + s.rest + s.tails)
		model.add(s.Own, Norms{One: s.mass, imbalance: s.mass * s.mass}) // among weights of one sign nothing cancels
	}
	e := model.estimate(value+d.Constant, d.Constant, c.tol, c.kernel.Max(0, diameter))
	e.Rounding += 4 * FormRounding * (math.Abs(withinA) + math.Abs(withinB)) // the three sums cancel
	e.Rounding += 4 * FormRounding * (math.Abs(tailsOfA) + math.Abs(tailsOfB))
	e.Rounding += c.tableRounding(d)
	e.Tol = max(e.Tol, MinTol)
	e.Info = a.info
	if a.info.Method == job.Direct { // its bulk may be empty
		e.Info = b.info
	}
	return e, nil
}

// restBetween returns the sum between two bulks of what the spectra lack. It runs over b's points, and searches a's.
func (c *Comparer) restBetween(ctx context.Context, threads int, a, b *Summary) (float64, error) {
	switch {
	case c.basis == nil:
		return c.exactlyBetween(ctx, threads, a, b)
	case c.basis.Rest == nil, a.bulk.Tree == nil, b.bulk.Tree == nil:
		return 0, nil
	}
	return c.basis.Rest.Cross(ctx, threads, b.bulk.Tree, b.bulk.Weights, a.bulk.Tree, a.bulk.Weights)
}

// exactlyBetween returns the sum of the whole kernel between two clouds, which may be one.
func (c *Comparer) exactlyBetween(ctx context.Context, threads int, a, b *Summary) (float64, error) {
	sources, targets := a.bulk, b.bulk
	spec := Spec{
		Kernel: c.kernel, Sources: sources.Tree, Targets: targets.Tree,
		Form: a == b, Options: c.options, Shared: a.shared,
	}
	spec.Threads = threads
	if !c.scans(sources.Tree.Dim) {
		spec.Method = job.Direct
	}
	op, err := New(ctx, spec)
	if err != nil {
		return 0, err
	}
	defer op.Close()
	if a == b {
		return op.Quadratic(ctx, sources.Weights)
	}
	rows := make([]float64, targets.Tree.N)
	if err := op.Apply(ctx, rows, sources.Weights); err != nil {
		return 0, err
	}
	floats.Mul(rows, targets.Weights)
	return floats.SumCompensated(rows), nil
}

// scans reports whether exact sums take linear time, by a scan along a line.
func (c *Comparer) scans(dim int) bool {
	return dim == 1 && line.Serves(c.kernel) && c.options.Method == job.Auto
}
