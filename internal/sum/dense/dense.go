// Package dense sums all pairs in many dimensions, near the machine's peak.
//
// With ‖x − y‖² = ‖x‖² + ‖y‖² − 2x·y a tile of distances is a matrix product.
// That formula cancels, so the points are centred first, and every distance that
// is small against the two norms is taken again from differences.
package dense

import (
	"context"
	"slices"

	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/sum/dense/tile"
	"github.com/massdist/massdist/internal/sum/method"
)

const (
	// minDim is where the product overtakes differences.
	minDim = 4
	// nearShare keeps a squared distance within 64 roundings, which is inside
	// the tightest tolerance of a linear sum. Few pairs of real embeddings are so near.
	nearShare = 1.0 / 64
	// chunkBytes of sources stay in the second cache while a block of targets runs through them.
	chunkBytes = 128 << 10
)

// Block is the number of points to which a cloud is padded.
const Block = tile.Block

// Serves reports whether points of a dimension are summed by matrix products. No fast method serves those.
func Serves(dim int) bool { return dim >= minDim }

// New returns nil in few dimensions.
func New(s *method.Spec) method.Method {
	switch {
	case !Serves(s.Sources.Dim):
		return nil
	case s.Log():
		hasTranspose := s.Shared != nil && s.Shared.Dense != nil
		st := storeOf(s)
		st.kept.wanted = hasTranspose
		return &logSums{Spec: s, store: st, kept: &st.kept}
	}
	return &linearSums{Spec: s, store: storeOf(s)}
}

// centreSamples is how many points a centre is the median of.
const centreSamples = 63

// Centre returns a point amid n points, whose coordinates at gives.
// It is the median of a few on each axis, which no outlier drags away.
func Centre(dim, n int, at func(i, axis int) float64) []float64 {
	centre := make([]float64, dim)
	sample := make([]float64, min(n, centreSamples))
	for a := range centre {
		for k := range sample {
			sample[k] = at((2*k+1)*n/(2*len(sample)), a)
		}
		slices.Sort(sample)
		centre[a] = sample[len(sample)/2]
	}
	return centre
}

// doubleFrame returns the frame that centres the points and keeps their precision.
func doubleFrame(p *simd.Points) tile.Frame {
	return tile.Frame{Centre: Centre(p.Dim, p.N, func(i, a int) float64 { return p.Coords[a*p.N+i] }), Unit: 1}
}

// pairs is all pairs between two packed clouds: the targets X and the sources Y.
// Each task copies the embedded strip, and sets the range of its copy.
type pairs struct {
	tile.Strip
	threads int
	// symmetric says that the clouds are one and only a quadratic form is wanted.
	// A block of targets then meets only the sources before it, and itself.
	symmetric bool
}

// ownPairs packs one cloud, as both the targets and the sources.
func ownPairs(ctx context.Context, threads int, points *simd.Points, frame tile.Frame) (pairs, error) {
	c, err := tile.Pack(ctx, threads, points, frame)
	return pairs{Strip: tile.Strip{X: c, Y: c, Share: nearShare}, threads: threads}, err
}

// packedBytes returns the memory of a spec's clouds in double precision, with so many vectors over each.
func packedBytes(s *method.Spec, vectors int) float64 {
	n := tile.Padded(s.Sources.N)
	if s.Targets != s.Sources {
		n += tile.Padded(s.Targets.N)
	}
	return 8 * float64(n) * float64(s.Sources.Dim+1+vectors)
}

// block is the targets of one task, with width results for each.
type block struct {
	*pairs
	first, n int // the targets are first to first + n − 1
	width    int
	results  []float64 // panel by panel
}

// at returns the place of a result of the block's i-th target.
func (b *block) at(i, quantity int) *float64 {
	lanes := b.X.Lanes
	return &b.results[(i-i%lanes)*b.width+quantity*lanes+i%lanes]
}

// sweep visits the block's strips over the sources lo to hi − 1, each with its panel's results.
func (b *block) sweep(ctx context.Context, lo, hi int, visit func(s *tile.Strip, results []float64)) error {
	s := b.Strip
	lanes, chunk := b.X.Lanes, b.chunk()
	for s.Lo = lo; s.Lo < hi && ctx.Err() == nil; s.Lo += chunk {
		s.Hi = min(hi, s.Lo+chunk)
		for i := 0; i < b.n; i += lanes {
			s.First = b.first + i
			visit(&s, b.results[i*b.width:][:lanes*b.width])
		}
	}
	return ctx.Err()
}

// chunk returns the most sources of a strip.
func (p *pairs) chunk() int { return tile.Padded(1 + chunkBytes/(p.Y.Dim*p.Y.Bytes())) }

// sweepAll visits all the block's strips. If the pairs are symmetric, those below the diagonal count twice.
func (b *block) sweepAll(ctx context.Context, visit func(s *tile.Strip, results []float64)) error {
	if !b.symmetric {
		return b.sweep(ctx, 0, tile.Padded(b.Y.N), visit)
	}
	if err := b.sweep(ctx, 0, b.first, visit); err != nil {
		return err
	}
	for k := range b.results {
		b.results[k] *= 2
	}
	return b.sweep(ctx, b.first, b.first+tile.Block, visit)
}

// eachBlock hands the blocks of targets to the workers, with cleared results.
// The last goes first, since among symmetric pairs it takes longest.
func (p *pairs) eachBlock(ctx context.Context, width int, task func(worker int, b *block) error) error {
	blocks := tile.Padded(p.X.N) / tile.Block
	results := make([][]float64, p.threads)
	return par.For(ctx, p.threads, blocks, func(worker, k int) error {
		if results[worker] == nil {
			results[worker] = make([]float64, tile.Block*width)
		}
		clear(results[worker])
		first := (blocks - 1 - k) * tile.Block
		n := min(tile.Block, p.X.N-first)
		return task(worker, &block{pairs: p, first: first, n: n, width: width, results: results[worker]})
	})
}

// pad copies a vector, and fills it up to whole blocks.
func pad(w []float64, fill float64) []float64 {
	padded := memory.Floats(tile.Padded(len(w)))
	for i := copy(padded, w); i < len(padded); i++ {
		padded[i] = fill
	}
	return padded
}

// Gather copies some of the points.
func Gather(p *simd.Points, rows []int32) *simd.Points {
	some := &simd.Points{Dim: p.Dim, N: len(rows), Coords: memory.Floats(p.Dim * len(rows))}
	for a := range p.Dim {
		from, to := p.Axis(a), some.Axis(a)
		for k, i := range rows {
			to[k] = from[i]
		}
	}
	return some
}
