package sum

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/massdist/massdist/internal/sum/cost"
	"github.com/massdist/massdist/internal/tree"
)

// bulk is a box for a basis, and what it leaves out. The points outside it are the clouds' tails.
type bulk struct {
	box       tree.Box
	tailShare float64 // of all points
	nearShare float64 // of all pairs: those that lie within the kernel's range, with the first point in a tail
}

const (
	// pooledSample is how many points of all clouds together tell their centre and their density.
	pooledSample = 1024
	// shellProbes is how many points of a shell have their neighbours counted.
	shellProbes = 8
	// shellShift drops all of a float64 but its exponent and the next bit, which leaves two shells to an octave.
	shellShift = 51
	// streamedMargin widens a box for the clouds that are yet to come, as a share of its side.
	streamedMargin = 1.0 / 8
)

// shell is the points between two cubes about the clouds' centre.
type shell struct {
	box    tree.Box
	points int
	probes [][3]float64 // a uniform sample of them
}

// bulks returns nested boxes about the clouds' centre, from the smallest up. Each leaves some points out.
// It looks at every point, since one that a sample misses may be the one that stretches the box.
func (w *Workload) bulks(ctx context.Context) ([]bulk, error) {
	rng := rand.New(rand.NewPCG(1, 5))
	sample, err := w.samplePoints(ctx, rng)
	if err != nil {
		return nil, err
	}
	shells, err := w.shells(ctx, rng, medians(sample))
	if err != nil {
		return nil, err
	}
	bulks := make([]bulk, len(shells)-1)
	box := tree.Empty()
	for k := range bulks {
		box.Join(&shells[k].box)
		bulks[k].box = w.withRoom(box)
	}
	reach := tailReach(w.Kernel, w.Box.Diagonal())
	total := float64(w.points())
	var tailShare, nearShare float64
	for k := len(bulks) - 1; k >= 0; k-- {
		next := shells[k+1]
		share := float64(next.points) / total
		tailShare += share
		nearShare += share * neighbourShare(sample, next.probes, reach)
		bulks[k].tailShare = tailShare
		bulks[k].nearShare = nearShare
	}
	return slices.DeleteFunc(bulks, func(b bulk) bool { return b.box.Side() < leastBasisSide }), nil
}

// withRoom widens a box around known points for the clouds that are yet to come, if there are any.
func (w *Workload) withRoom(box tree.Box) tree.Box {
	if !w.Streamed {
		return box
	}
	box = box.Widened(w.Typical.Tree.Dim, streamedMargin*box.Side())
	if w.Least != nil {
		box.Join(w.Least)
	}
	return box
}

// points returns the number of all known clouds' points.
func (w *Workload) points() (count int) {
	for _, coords := range w.Coords {
		count += len(coords) / w.Typical.Tree.Dim
	}
	return count
}

// samplePoints draws points from all clouds, as many from one as from another.
func (w *Workload) samplePoints(ctx context.Context, rng *rand.Rand) (*tree.Tree, error) {
	dim := w.Typical.Tree.Dim
	sample := make([]float64, 0, dim*pooledSample)
	for k := range pooledSample {
		coords := w.Coords[k*len(w.Coords)/pooledSample]
		i := rng.IntN(len(coords) / dim)
		sample = append(sample, coords[i*dim:][:dim]...)
	}
	return tree.New(ctx, 1, dim, sample, nil)
}

// medians returns the median of a tree's points on each axis.
func medians(t *tree.Tree) (centre [3]float64) {
	for a := range t.Dim {
		centre[a] = slices.Sorted(slices.Values(t.Axis(a)[:t.N]))[t.N/2]
	}
	return centre
}

// shells sorts all points into shells about a centre. It returns those that are not empty, from the inside out.
func (w *Workload) shells(ctx context.Context, rng *rand.Rand, centre [3]float64) ([]*shell, error) {
	shells := make([]*shell, math.Float64bits(math.Inf(1))>>shellShift+1)
	for _, coords := range w.Coords {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		for point := range slices.Chunk(coords, w.Typical.Tree.Dim) {
			var x [3]float64
			var radius float64
			for a := range point {
				x[a] = point[a]
				radius = max(radius, math.Abs(x[a]-centre[a]))
			}
			k := math.Float64bits(radius) >> shellShift
			if shells[k] == nil {
				shells[k] = &shell{box: tree.Empty()}
			}
			shells[k].add(rng, x)
		}
	}
	return slices.DeleteFunc(shells, func(s *shell) bool { return s == nil }), nil
}

// add counts a point, and keeps the probes a uniform sample by reservoir sampling.
func (s *shell) add(rng *rand.Rand, x [3]float64) {
	point := tree.Box{Min: x, Max: x}
	if !s.box.Contains(&point) {
		s.box.Join(&point)
	}
	s.points++
	if len(s.probes) < shellProbes {
		s.probes = append(s.probes, x)
	} else if slot := rng.IntN(s.points); slot < shellProbes {
		s.probes[slot] = x
	}
}

// neighbourShare returns the share of a sample that a search from one of the probes visits, on average.
func neighbourShare(sample *tree.Tree, probes [][3]float64, reach float64) float64 {
	var neighbours int
	for _, x := range probes {
		sample.Near(&tree.Box{Min: x, Max: x}, reach, 0, func(id int32) { neighbours += sample.Nodes[id].Len() })
	}
	return float64(neighbours) / float64(len(probes)*sample.N)
}

// tailPrice returns the nanoseconds that the points outside a bulk add to a pair of clouds.
func (w *Workload) tailPrice(b bulk) float64 {
	ofSources, ofTargets := w.summariesPerPair()
	// The tail of one cloud meets the other's bulk, and the other way round. Within a cloud those two are one sum.
	pairs := b.nearShare * (2*w.Sources*w.Targets + ofSources*w.Sources*w.Sources + ofTargets*w.Targets*w.Targets)
	summarised := ofSources*w.Sources + ofTargets*w.Targets
	rows := 2*b.tailShare*(w.Targets+summarised) + min(b.tailShare*w.Sources, w.Targets)
	price := cost.Pair(w.Kernel, w.Typical.Tree.Dim)*pairs + cost.TailRow*rows
	if b.tailShare > 0 {
		price += cost.SortPoint * summarised // each bulk gets a tree of its own
	}
	return price
}
