package sum

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/radial"
	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/sum/fourier/near"
	"github.com/massdist/massdist/internal/tree"
)

// tailTol is the most that a pair which is left out of the tails' sums may weigh, relative to K(0).
// It lies so far below rounding that the error model need not count it.
const tailTol = 1e-18

// divide splits a cloud into its bulk, which lies in the box, and its tail. A part without points has no tree.
func divide(ctx context.Context, threads int, cloud Weighted, box *tree.Box) (bulk, tail Weighted, err error) {
	if box.Contains(&cloud.Tree.Root().Box) {
		return cloud, Weighted{}, nil
	}
	inside := make([]int32, 0, cloud.Tree.N)
	var outside []int32
	for i := range int32(cloud.Tree.N) {
		x := cloud.Tree.At(i)
		if box.Contains(&tree.Box{Min: x, Max: x}) {
			inside = append(inside, i)
		} else {
			outside = append(outside, i)
		}
	}
	if bulk, err = cloud.subset(ctx, threads, inside); err != nil {
		return bulk, tail, err
	}
	tail, err = cloud.subset(ctx, threads, outside)
	return bulk, tail, err
}

// subset returns the cloud of the points at some sorted positions.
func (c Weighted) subset(ctx context.Context, threads int, positions []int32) (Weighted, error) {
	if len(positions) == 0 {
		return Weighted{}, nil
	}
	dim := c.Tree.Dim
	coords := make([]float64, 0, dim*len(positions))
	for _, i := range positions {
		x := c.Tree.At(i)
		coords = append(coords, x[:dim]...)
	}
	t, err := tree.New(ctx, threads, dim, coords, nil)
	if err != nil {
		return Weighted{}, err
	}
	weights := make([]float64, t.N)
	for k, i := range positions {
		weights[t.Index[k]] += c.Weights[i]
	}
	return Weighted{Tree: t, Weights: weights, Mass: floats.Sum(weights), Points: t.N}, nil
}

// tailsBetween returns the sum of the whole kernel between two clouds, which may be one, over the pairs that have a
// point in a tail. No pair is farther apart than the diameter.
func (c *Comparer) tailsBetween(ctx context.Context, threads int, a, b *Summary, diameter float64) (float64, error) {
	if a.tail.Tree == nil && b.tail.Tree == nil {
		return 0, nil
	}
	whole := c.whole
	if diameter > whole.diameter { // a streamed cloud may lie anywhere
		whole = newWholeKernel(c.kernel, diameter)
	}
	bulkOfA, err := whole.between(ctx, threads, a.bulk, b.tail)
	if err != nil {
		return 0, err
	}
	bulkOfB := bulkOfA
	if a != b {
		if bulkOfB, err = whole.between(ctx, threads, b.bulk, a.tail); err != nil {
			return 0, err
		}
	}
	tails, err := whole.between(ctx, threads, a.tail, b.tail)
	return bulkOfA + bulkOfB + tails, err
}

// tableRounding bounds the error that a tabulated kernel adds to the tails' part of a difference.
// A table's error follows max|K| over all its distances, which can far exceed that within the bulk.
func (c *Comparer) tableRounding(d Difference) float64 {
	if c.kernel.Closed != nil {
		return 0
	}
	a, b := d.A, d.B
	weight := (a.Scale*a.tail.Mass + b.Scale*b.tail.Mass) * (a.Scale*a.mass + b.Scale*b.mass)
	weight += a.Own*a.tail.Mass*a.mass + b.Own*b.tail.Mass*b.mass
	if weight == 0 {
		return 0
	}
	// A pair with a point in a tail counts in both orders.
	return 2 * weight * radial.TableError * c.kernel.Max(0, max(c.whole.diameter, d.Diameter))
}

// wholeKernel sums a kernel to its last bits, between points that are at most a diameter apart.
// It leaves out the pairs over whose distance the kernel has decayed to nothing.
type wholeKernel struct {
	radial   simd.Radial
	diameter float64
}

func newWholeKernel(k radial.Kernel, diameter float64) wholeKernel {
	whole := k.Whole(0, diameter, false)
	whole.Reach = tailReach(k, diameter)
	return wholeKernel{radial: whole, diameter: diameter}
}

// tailReach returns the distance beyond which a pair with a point in a tail is left out. It may be +Inf.
func tailReach(k radial.Kernel, diameter float64) float64 {
	return k.Range(tailTol*math.Abs(k.At(0)), diameter)
}

// between returns the sum between two parts of clouds. They may be one, and either may be empty.
func (k wholeKernel) between(ctx context.Context, threads int, sources, targets Weighted) (float64, error) {
	if sources.Tree == nil || targets.Tree == nil {
		return 0, nil
	}
	if targets.Tree.N > sources.Tree.N { // each target takes a search
		sources, targets = targets, sources
	}
	field := near.NewWhole(sources.Tree, targets.Tree, sources.Tree == targets.Tree)
	field.Kernel = k.radial
	field.Add(0)
	rows := make([]float64, targets.Tree.N)
	if err := field.Sum(ctx, threads, rows, sources.Weights); err != nil {
		return 0, err
	}
	floats.Mul(rows, targets.Weights)
	return floats.SumCompensated(rows), nil
}
