package dense

import (
	"context"
	"math"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/sum/cost"
	"github.com/massdist/massdist/internal/sum/dense/tile"
	"github.com/massdist/massdist/internal/sum/method"
)

// logSums is the method for the log form.
type logSums struct {
	*method.Spec
	store *store
	pairs pairs // packed when they are first needed
	kept  *kept
}

func (l *logSums) Price(_ context.Context, c *method.Call, _ float64) (float64, error) {
	if packedBytes(l.Spec, 2) > float64(l.MaxMemory) {
		return math.Inf(1), nil
	}
	afresh := price(l.Spec, c.Rows.Len(), cost.DenseLogPair(l.R, l.Sources.Dim))
	k := l.kept
	if k.wanted && !k.tooMany && c.Rows.Len() == l.Targets.N && c.Tol >= keptTol && c.Cost == nil {
		return afresh / cost.KeptGain, nil
	}
	return afresh, nil
}

func (l *logSums) Info() job.Info { return job.Info{Method: job.Direct} }

func (l *logSums) Close() {
	l.pairs = pairs{}
	l.kept.release()
}

// pack prepares the pairs, unless an earlier call has.
func (l *logSums) pack(ctx context.Context) (err error) {
	if l.pairs.X == nil {
		l.pairs, err = l.store.pairs(ctx, l.Spec)
	}
	return err
}

func (l *logSums) Apply(ctx context.Context, c *method.Call) (method.Rows, error) {
	if err := l.pack(ctx); err != nil {
		return nil, err
	}
	k, n := l.kept, l.Targets.N
	// Kept terms give the mean costs of their own rows, but not those of the transpose, and no gradients.
	meansServed := c.Cost == nil || c.Gradient == nil && k.servesRows(l)
	if c.Rows.Len() < n || c.Tol < keptTol || !meansServed {
		return nil, l.sumRows(ctx, c, c.Rows, nil)
	}
	if !k.serves(l) {
		return nil, l.sumAndKeep(ctx, c)
	}
	left, err := l.fromKept(ctx, c)
	if err != nil {
		return nil, err
	}
	// The rows that are left are summed afresh, until they have cost half of what new terms would.
	k.spent += float64(left.Len()) / float64(n)
	stale := k.spent > 0.5 && c.Cost == nil
	if stale {
		if k.servesRows(l) {
			return nil, l.sumAndKeep(ctx, c)
		}
		// The terms are scaled by rows, so light columns need smaller ones.
		k.owner = nil
		k.deepened++
	}
	return nil, l.sumRows(ctx, c, left, nil)
}

// These are the places of a row's results, as [tile.Strip.LogSums] keeps them.
const (
	atTop      = iota // the largest exponent, which the others are relative to
	atSum             // of the terms
	atCost            // Σ term·cost
	atGradient        // Σ term·∇cost, on the first axis and then the others
)

// meanShare is the least share of the squared norms below which a pair is taken from differences, if means are
// wanted. Those need each cost to many digits, however small it is.
const meanShare = 1e-3

// sumRows sums some or all of the rows afresh. The keeper, unless nil, gets their terms.
func (l *logSums) sumRows(ctx context.Context, c *method.Call, rows method.Rows, keeper *keeper) (err error) {
	var list []int32
	for _, run := range rows {
		for i := run.Lo; i < run.Hi; i++ {
			list = append(list, i)
		}
	}
	if list == nil {
		return nil
	}
	p := l.pairs
	if len(list) < l.Targets.N {
		if p.X, err = tile.Pack(ctx, l.Threads, Gather(&l.Targets.Points, list), p.Y.Frame); err != nil {
			return err
		}
	}
	width := atCost
	kernel := simd.Gibbs{Lambda: l.Lambda, R: l.R, Tol: c.Tol / 4}
	if keeper != nil { // later calls may ask for more than this one
		kernel.Tol = keptSlack
	}
	p.Share = l.nearShare(kernel.Tol)
	if c.Cost != nil {
		width = atGradient
		p.Share = max(p.Share, meanShare)
	}
	if c.Gradient != nil {
		width += l.Targets.Dim
	}
	weights := pad(c.Weights, math.Inf(-1))
	return p.eachBlock(ctx, width, func(worker int, b *block) error {
		for i := range tile.Block {
			*b.at(i, atTop) = -math.MaxFloat64
		}
		err := b.sweepAll(ctx, func(s *tile.Strip, state []float64) {
			var values []float32
			var tops []float64
			if keeper != nil {
				values, tops = keeper.room(worker, s.First)
			}
			s.LogSums(state, kernel, weights, values, tops)
		})
		for i := range b.n {
			row := int(list[b.first+i])
			sum := *b.at(i, atSum)
			c.Sums[row] = *b.at(i, atTop) + math.Log(sum)
			if c.Cost != nil {
				c.Cost[row] = *b.at(i, atCost) / sum
			}
			for a := range width - atGradient {
				c.Gradient[a*l.Targets.N+row] = *b.at(i, atGradient+a) / sum
			}
		}
		if keeper != nil && err == nil {
			keeper.keep(worker, b)
		}
		return err
	})
}

// nearShare returns which pairs must be taken from differences, for every exponent to be within tol.
//
// The product errs in d² by a few roundings of the squared norms, and the
// exponent then by that times λ·(r/2)·d^(r−2). Where no share would do, the one
// returned leaves a few roundings of the exponent itself.
func (l *logSums) nearShare(tol float64) float64 {
	const least, most = 1e-9, 0.25 // below the first, d² could come out negative
	norms := l.pairs.X.Radius2() + l.pairs.Y.Radius2()
	roundings := 0x1p-53 * (4 + math.Sqrt(float64(l.Sources.Dim)))
	excess := l.Lambda * l.R / 2 * math.Pow(2*norms, l.R/2) * roundings / tol
	switch {
	case l.R < 2:
		return min(max(math.Pow(excess, 2/(2-l.R)), least), most)
	case excess <= 1:
		return least
	}
	return most
}
