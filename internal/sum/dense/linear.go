package dense

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/sum/cost"
	"github.com/massdist/massdist/internal/sum/dense/tile"
	"github.com/massdist/massdist/internal/sum/method"
)

// mostVectors share one pass. More would gain little, and their weights would leave the cache.
const mostVectors = 96

// linearSums is the method for the linear form, in double precision.
type linearSums struct {
	*method.Spec
	store *store
	pairs pairs // packed by the first call
}

func (l *linearSums) Price(context.Context, *method.Call, float64) (float64, error) {
	if packedBytes(l.Spec, 1) > float64(l.MaxMemory) {
		return math.Inf(1), nil
	}
	pair := cost.DensePair(l.Sources.Dim)
	switch {
	case l.Slope:
		pair *= 2
	case l.Form:
		pair /= 2
	}
	return price(l.Spec, l.Targets.N, pair), nil
}

// price is that of packing the clouds and summing so many rows.
func price(s *method.Spec, rows int, pair float64) float64 {
	packing := cost.Packing(rows+s.Sources.N, s.Sources.Dim)
	return packing + pair*float64(rows+tile.Block/8)*float64(tile.Padded(s.Sources.N))
}

func (l *linearSums) Info() job.Info { return job.Info{Method: job.Direct} }

func (l *linearSums) Close() {
	l.pairs = pairs{}
	l.store = &store{}
}

func (l *linearSums) Batches() {}

// pack prepares the pairs, unless an earlier call has.
func (l *linearSums) pack(ctx context.Context) error {
	if l.pairs.X != nil {
		return nil
	}
	p, err := l.store.pairs(ctx, l.Spec)
	if err != nil {
		return err
	}
	p.symmetric = l.Form
	// Below its scale a smooth kernel hardly feels an error in d². But a table does not hold one that is negative.
	if l.Kernel.Smooth && l.Kernel.Closed != nil && !l.Slope {
		p.Soft = l.Kernel.Scale * l.Kernel.Scale
	}
	l.pairs = p
	return nil
}

func (l *linearSums) Apply(ctx context.Context, c *method.Call) (method.Rows, error) {
	if err := l.pack(ctx); err != nil {
		return nil, err
	}
	n := l.Sources.N
	vectors := len(c.Weights) / n
	width := len(c.Sums) / vectors
	batch := 1
	batchFits := packedBytes(l.Spec, l.pairs.Y.BatchRoom(min(vectors, mostVectors))) <= float64(l.MaxMemory)
	if batchFits && !l.Slope {
		batch = mostVectors
	}
	whole := l.Whole()
	kernel := tile.NewKernel(&whole, 1)
	for lo := 0; lo < vectors; lo += batch {
		hi := min(vectors, lo+batch)
		if err := l.pairs.linear(ctx, c.Sums[lo*width:hi*width], kernel, c.Weights[lo*n:hi*n], l.Slope); err != nil {
			return nil, err
		}
	}
	return nil, nil
}

// linear takes the sums of the vectors in w, or with slope the gradients of one vector's sums.
// If the pairs are symmetric, it takes the vectors' quadratic forms.
func (p *pairs) linear(ctx context.Context, dst []float64, k *tile.Kernel, w []float64, slope bool) error {
	n, stride := p.Y.N, tile.Padded(p.Y.N)
	width := len(w) / n // results for each target
	room := 1
	if width > 1 {
		room = p.Y.BatchRoom(width)
	}
	padded := memory.Floats(room * stride)
	for v := range width {
		copy(padded[v*stride:], w[v*n:(v+1)*n])
	}
	if slope {
		width = p.X.Dim
	}
	blocks := tile.Padded(p.X.N) / tile.Block
	var forms []float64 // each block's part, to be added in a fixed order
	if p.symmetric {
		forms = make([]float64, width*blocks)
	}
	err := p.eachBlock(ctx, width, func(_ int, b *block) error {
		id := b.first / tile.Block
		err := b.sweepAll(ctx, func(s *tile.Strip, results []float64) {
			switch {
			case slope:
				s.Slopes(results, k, padded)
			case width > 1:
				s.Batch(results, k, padded)
			default:
				s.Sums(results, k, padded)
			}
		})
		if err == nil && k.Whole.Base == simd.Tabulated {
			err = b.mend(ctx, k.Whole, w, slope)
		}
		for q := range width {
			for i := range b.n {
				sum := k.Factor * *b.at(i, q)
				if p.symmetric {
					forms[q*blocks+id] += sum * w[q*n+b.first+i]
				} else {
					dst[q*p.X.N+b.first+i] = sum
				}
			}
		}
		return err
	})
	if p.symmetric {
		for q := range width {
			dst[q] = floats.SumCompensated(forms[q*blocks:][:blocks])
		}
	}
	return err
}

// mend sums those targets again, from the differences of the coordinates, that have met a NaN in a table.
func (b *block) mend(ctx context.Context, k *simd.Radial, w []float64, slope bool) error {
	n := b.Y.N
	sources := []simd.Span{{Hi: int32(n), Times: 1}}
	if b.symmetric {
		first := int32(b.first)
		sources = []simd.Span{{Hi: first, Times: 2}, {Lo: first, Hi: first + int32(b.n), Times: 1}}
	}
	again := simd.Pairs{X: b.X.Points, Y: b.Y.Points}
	for i := 0; i < b.n && ctx.Err() == nil; i++ {
		if !math.IsNaN(*b.at(i, 0)) { // a NaN spreads to all of a target's results
			continue
		}
		var results []float64
		for vector := range slices.Chunk(w, n) {
			results = append(results, again.Sum(k, []int32{int32(b.first + i)}, sources, vector, slope)...)
		}
		for q, result := range results {
			*b.at(i, q) = result / k.Scale
		}
	}
	return ctx.Err()
}
