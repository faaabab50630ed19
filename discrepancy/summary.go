package discrepancy

import (
	"context"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/sum"
	"github.com/massdist/massdist/internal/tree"
	"github.com/massdist/massdist/measure"
)

// cloud is one measure in sorted order, for comparisons with many others.
type cloud struct {
	*measure.Measure
	sorted sum.Weighted // with the weights over the measure's massScale
}

func newCloud(ctx context.Context, threads int, m *measure.Measure) (cloud, error) {
	t, err := tree.New(ctx, threads, m.Dim(), m.Coords(), nil)
	if err != nil {
		return cloud{}, err
	}
	scale := massScale(m.Mass())
	w := make([]float64, t.N)
	t.GatherSigned(threads, w, m.Weights(), nil, 1/scale)
	return cloud{m, sum.Weighted{Tree: t, Weights: w, Mass: m.Mass() / scale, Points: m.Len()}}, nil
}

// boxOf returns the box around a measure's first three coordinates.
func boxOf(m *measure.Measure) (box tree.Box) {
	lo, hi := m.Bounds()
	copy(box.Min[:], lo)
	copy(box.Max[:], hi)
	return box
}

// newComparer completes a workload from the problem and a typical cloud, and plans for it.
// It returns nil if each pair is better pooled.
func (p *problem) newComparer(ctx context.Context, w sum.Workload, typical cloud) (*sum.Comparer, error) {
	if p.slicesIn(typical.Dim()) {
		return nil, nil
	}
	w.Kernel = p.kernel
	w.Options = p.options
	w.Typical = typical.sorted
	w.SampleError = p.Tol * p.leastUnderNull(typical.Measure, w.Sources, w.Targets)
	return sum.NewComparer(ctx, w)
}

// leastUnderNull returns an MMD² that two samples of unit mass from one distribution seldom fall below. They are the
// hardest common case for a relative tolerance. They have n and m points, which lie as the typical measure's do.
func (p *problem) leastUnderNull(typical *measure.Measure, n, m float64) float64 {
	// Their MMD² is about ‖w‖₂² times the kernel's mean drop from its peak, and seldom below a fifth of that.
	const samples, seldom = 256, 0.2
	rng := rand.New(rand.NewPCG(1, 3))
	var drop float64
	for range samples {
		x := typical.Point(rng.IntN(typical.Len()))
		y := typical.Point(rng.IntN(typical.Len()))
		drop += (p.kernel.At(0) - p.kernel.At(floats.Distance(x, y, 2))) / samples
	}
	return seldom * (1/n + 1/m) * drop
}

// summary is a measure, and what one comparer keeps of it.
type summary struct {
	*measure.Measure
	kept *sum.Summary
}

func summarize(ctx context.Context, c *sum.Comparer, work *sum.Workspace, of cloud) (*summary, error) {
	kept, err := c.Summarize(ctx, work, of.sorted)
	if err != nil {
		return nil, err
	}
	return &summary{of.Measure, kept}, nil
}

// compare returns the discrepancy of two summarised measures, if it meets the tolerance. Otherwise it returns
// the tolerance of a comparer with which it would, which is 0 if rounding is in the way.
func (p *problem) compare(
	ctx context.Context, c *sum.Comparer, work *sum.Workspace, a, b *summary,
) (res *Result, neededTol float64, err error) {
	_, diameter, err := job.Pair(a.Measure, b.Measure)
	if err != nil {
		return nil, 0, err
	}
	scale := massScale(max(a.Mass(), b.Mass()))
	sideA, constantA := p.side(a, scale)
	sideB, constantB := p.side(b, scale)
	difference := sum.Difference{A: sideA, B: sideB, Constant: constantA + constantB, Diameter: diameter}
	estimate, err := c.Evaluate(ctx, work, difference)
	if err != nil {
		return nil, 0, err
	}
	if !estimate.Within(p.Tol) {
		return nil, estimate.TolFor(p.Tol), nil
	}
	res, err = p.newResult(a.Dim(), estimate, scale)
	return res, 0, err
}

// side returns one measure's part in the statistic of a pair whose weights are divided by scale.
func (p *problem) side(s *summary, scale float64) (side sum.Side, constant float64) {
	side = sum.Side{Summary: s.kept, Scale: massScale(s.Mass()) / scale}
	if !p.Unbiased {
		return side, 0
	}
	factor, constant := p.withoutDiagonal(s.Len(), s.Mass()/scale)
	side.Own = factor * side.Scale * side.Scale
	return side, constant
}
