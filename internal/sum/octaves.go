package sum

import (
	"context"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/radial"
	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/subset"
	"github.com/massdist/massdist/internal/sum/cost"
	"github.com/massdist/massdist/internal/sum/dense"
)

// Octaves takes the forms of a two-sample test under the Gaussians exp(−d²), exp(−4d²), exp(−16d²) and so on, for
// many batches against one reference. Goroutines may share it.
//
// A batch of m points is pooled with the reference, into T points. The form of a subset S of m of those is wᵀKw, with
// w = 1 − m/T on S and −m/T elsewhere. There are two ways to it, and the cheaper is taken:
//
//   - By subsets. Up to a constant, the form is the sum over S's own pairs, less 2m/T times S's row sums in the pool.
//     The reference's own row sums are found once, so a subset costs m² pairs.
//   - By labellings. All subsets share one pass over the pool's pairs. That suits a batch as large as the reference.
type Octaves struct {
	dim, count, threads int
	reference           []float64 // row-major

	lock   sync.Mutex
	packed *dense.Octaves
	own    [][]float64 // the reference's row sums over itself, once a batch has needed them
}

const (
	// OctaveReference is the most points of a reference that are used. A batch that goes by subsets is far smaller,
	// and the noise of the statistic is then nearly all the batch's.
	OctaveReference = 20_000
	// OctavePool is the most points that go by labellings: in 2-D, 999 of them then take some four seconds on two cores.
	OctavePool = 16_000
	// OctaveRange bounds the size of a coordinate, so that squared distances stay within single precision.
	OctaveRange = 1e5
)

// NewOctaves keeps a reference for up to count Gaussians. Its row-major points lie around the origin. They come in
// random order, as those of a batch must, since any start of them stands for them all.
func NewOctaves(dim int, reference []float64, count, threads int) *Octaves {
	return &Octaves{dim: dim, count: count, threads: threads, reference: reference}
}

// OctaveBytes returns the memory of Octaves and of one call, for so many points and subsets.
func OctaveBytes(dim, reference, batch, subsets, count int) float64 {
	points := min(reference, OctaveReference) + min(batch, OctavePool)
	const perCoordinate = 8 + 8 + 8 + 4 // as given, pooled, by axis and packed
	perPoint := perCoordinate*dim + 24*count + MaxBatch/4
	return float64(points)*float64(perPoint) + 8*float64(subsets)*float64(count)
}

// OctaveForms are the forms of the batch itself and of random subsets.
type OctaveForms struct {
	// Values has a list for each Gaussian, which starts with the batch's. Each list may be off by a constant.
	Values [][]float64
	// Reference and Batch are how many points of each were pooled.
	Reference, Batch int
}

// Forms returns those of a row-major batch and of so many random subsets, under the first count Gaussians.
func (o *Octaves) Forms(
	ctx context.Context, batch []float64, count, subsets int, seed uint64,
) (*OctaveForms, error) {
	n, m := len(o.reference)/o.dim, len(batch)/o.dim
	forms := &OctaveForms{Values: make([][]float64, count), Batch: min(m, max(OctavePool/2, OctavePool-n))}
	forms.Reference = min(n, OctavePool-forms.Batch)
	for q := range forms.Values {
		forms.Values[q] = make([]float64, 1+subsets)
	}
	if o.subsetPrice(n, m, count, subsets) < o.labellingPrice(forms.Reference+forms.Batch, count, subsets) {
		forms.Reference, forms.Batch = n, m
		return forms, o.bySubsets(ctx, forms, batch, seed)
	}
	return forms, o.byLabellings(ctx, forms, batch, seed)
}

// subsetPrice leaves out the reference's own sums, so that no batch's result depends on those before it.
func (o *Octaves) subsetPrice(n, m, count, subsets int) float64 {
	if m > OctavePool/2 {
		return math.Inf(1)
	}
	pair := cost.OctavePair(o.dim, count)
	ownPairs := float64(m) * float64(m+dense.Block) / 2
	return 2*float64(n)*float64(m)*pair + float64(subsets)*(ownPairs*pair+cost.Packing(2*m, o.dim))
}

func (o *Octaves) labellingPrice(points, count, subsets int) float64 {
	passes := float64(par.Count(1+subsets, MaxBatch))
	pair := passes*cost.DensePair(o.dim)/2 + float64(subsets)*cost.LabelledPair
	return float64(count) * float64(points) * float64(points) / 2 * pair
}

// byAxis lays out n row-major points axis by axis, in room if that is large enough.
func (o *Octaves) byAxis(room []float64, n int, point func(i int) []float64) *simd.Points {
	if len(room) < n*o.dim {
		room = memory.Floats(n * o.dim)
	}
	for i := range n {
		for a, x := range point(i) {
			room[a*n+i] = x
		}
	}
	return &simd.Points{Dim: o.dim, N: n, Coords: room[:n*o.dim]}
}

// pooled returns the points of the pool: first so many of the reference, and then the batch's.
func (o *Octaves) pooled(n int, batch []float64) func(i int) []float64 {
	return func(i int) []float64 {
		if i < n {
			return o.reference[i*o.dim:][:o.dim]
		}
		return batch[(i-n)*o.dim:][:o.dim]
	}
}

// ownSums returns the packed reference, and its row sums over itself.
func (o *Octaves) ownSums(ctx context.Context) (*dense.Octaves, [][]float64, error) {
	o.lock.Lock()
	defer o.lock.Unlock()
	if o.own != nil {
		return o.packed, o.own, nil
	}
	n := len(o.reference) / o.dim
	packed, err := dense.PackOctaves(ctx, o.threads, o.byAxis(nil, n, o.pooled(n, nil)))
	if err != nil {
		return nil, nil, err
	}
	own := slices.Collect(slices.Chunk(memory.Floats(o.count*n), n))
	if err := packed.AddSums(ctx, o.threads, own, packed); err != nil {
		return nil, nil, err
	}
	o.packed, o.own = packed, own
	return packed, own, nil
}

// rowSums returns those of all the pool's points over the pool, for each of count Gaussians.
func (o *Octaves) rowSums(ctx context.Context, batch []float64, count int) ([][]float64, error) {
	reference, own, err := o.ownSums(ctx)
	if err != nil {
		return nil, err
	}
	n, m := len(own[0]), len(batch)/o.dim
	packed, err := dense.PackOctaves(ctx, o.threads, o.byAxis(nil, m, o.pooled(0, batch)))
	if err != nil {
		return nil, err
	}
	var all, ofReference, ofBatch [][]float64
	for _, sums := range own[:count] {
		sums = slices.Concat(sums, make([]float64, m))
		all = append(all, sums)
		ofReference = append(ofReference, sums[:n])
		ofBatch = append(ofBatch, sums[n:])
	}
	if err := reference.AddSums(ctx, o.threads, ofReference, packed); err != nil {
		return nil, err
	}
	if err := packed.AddSums(ctx, o.threads, ofBatch, reference); err != nil {
		return nil, err
	}
	return all, packed.AddSums(ctx, o.threads, ofBatch, packed)
}

func (o *Octaves) bySubsets(ctx context.Context, forms *OctaveForms, batch []float64, seed uint64) error {
	n, m := forms.Reference, forms.Batch
	rows, err := o.rowSums(ctx, batch, len(forms.Values))
	if err != nil {
		return err
	}
	point := o.pooled(n, batch)
	observed := make([]int32, m)
	for i := range observed {
		observed[i] = int32(n + i)
	}
	drawers, rooms := make([]*subset.Drawer, o.threads), make([][]float64, o.threads)
	return par.For(ctx, o.threads, len(forms.Values[0]), func(worker, k int) error {
		if drawers[worker] == nil {
			drawers[worker] = subset.NewDrawer(n + m)
			rooms[worker] = make([]float64, m*o.dim)
		}
		members := observed
		if k > 0 {
			members = drawers[worker].Members(seed, k, m)
		}
		points := o.byAxis(rooms[worker], m, func(i int) []float64 { return point(int(members[i])) })
		packed, err := dense.PackOctaves(ctx, 1, points)
		if err != nil {
			return err
		}
		ownPairs, err := packed.Totals(ctx, len(rows))
		for q, sums := range rows {
			var withPool float64
			for _, i := range members {
				withPool += sums[i]
			}
			forms.Values[q][k] = ownPairs[q] - 2*float64(m)/float64(n+m)*withPool
		}
		return err
	})
}

func (o *Octaves) byLabellings(ctx context.Context, forms *OctaveForms, batch []float64, seed uint64) error {
	n, m := forms.Reference, forms.Batch
	// In a shuffled pool the batch's labelling is like any other, and so is its rounding.
	order := subset.Shuffled(seed, n+m)
	point := o.pooled(n, batch)
	points := o.byAxis(nil, n+m, func(i int) []float64 { return point(order[i]) })
	observed := make(Labelling, (n+m+31)/32)
	for slot, i := range order {
		if i >= n {
			observed[slot/32] |= 1 << (slot % 32)
		}
	}
	share := float64(m) / float64(n+m)
	drawer := subset.NewDrawer(n + m)
	diameter := max(1, 2*floats.Norm(points.Coords, math.Inf(1))*math.Sqrt(float64(o.dim)))
	total := len(forms.Values[0])
	for lo := 0; lo < total; lo += MaxBatch {
		labellings := make([]Labelling, min(MaxBatch, total-lo))
		for k := range labellings {
			labellings[k] = slices.Clone(drawer.Bits(seed, lo+k, m))
		}
		if lo == 0 {
			labellings[0] = observed
		}
		for q, values := range forms.Values {
			single, err := dense.NewSingle(ctx, o.threads, points, radial.Gauss(math.Ldexp(1, -q)), diameter)
			if err != nil {
				return err
			}
			found, err := single.LabelledForms(ctx, labellings, [2]float64{-share, 1 - share})
			if err != nil {
				return err
			}
			copy(values[lo:], found)
		}
	}
	return nil
}
