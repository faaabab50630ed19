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
	return price(l.Spec, c.Rows.Len(), cost.DenseLogPair(l.R, l.Sources.Dim)), nil
}

func (l *logSums) Info() job.Info { return job.Info{Method: job.Direct} }

func (l *logSums) Close() {
	if l.pairs = (pairs{}); l.kept.owner == nil || l.kept.serves(l) {
		l.kept.release()
	}
}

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
	rows, n := c.Rows, l.Targets.N
	if rows.Len() == n && c.Cost == nil && c.Tol >= keptTol {
		var err error
		if rows, err = l.fromKept(ctx, c); err != nil {
			return nil, err
		}
		if rows.Len() > n/staleShare {
			return nil, l.sumAndKeep(ctx, c)
		}
	}
	return nil, l.sumRows(ctx, c, rows)
}

// sumRows sums some or all of the rows afresh.
func (l *logSums) sumRows(ctx context.Context, c *method.Call, rows method.Rows) (err error) {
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
	return l.sum(ctx, c, p, list, nil)
}

// sum takes the log-sums of p's targets, which are the listed rows or else all. It fills in terms unless that is nil.
func (l *logSums) sum(ctx context.Context, c *method.Call, p pairs, rows []int32, terms *tile.Terms) error {
	width := 2
	kernel := simd.Gibbs{Lambda: l.Lambda, R: l.R, Tol: c.Tol / 4}
	if terms != nil { // later calls may ask for more than this one
		kernel.Tol = keptTol / 8
	}
	p.Share = l.nearShare(kernel.Tol)
	if c.Cost != nil { // the means need each cost to many digits, however small it is
		width, p.Share = 3, max(p.Share, 1e-3)
	}
	if c.Gradient != nil {
		width += l.Targets.Dim
	}
	f := pad(c.Weights, math.Inf(-1))
	return p.eachBlock(ctx, width, func(_ int, b *block) error {
		for i := range tile.Block {
			*b.at(i, 0) = -math.MaxFloat64
		}
		err := b.sweepAll(ctx, func(s *tile.Strip, state []float64) {
			var values []float32
			var tops []float64
			if terms != nil {
				values, tops = terms.Panel(s.First)
			}
			s.LogSums(state, kernel, f, values, tops)
		})
		for i := range b.n {
			row, sum := b.first+i, *b.at(i, 1)
			if rows != nil {
				row = int(rows[row])
			}
			c.Sums[row] = *b.at(i, 0) + math.Log(sum)
			if c.Cost != nil {
				c.Cost[row] = *b.at(i, 2) / sum
			}
			for a := range width - 3 {
				c.Gradient[a*l.Targets.N+row] = *b.at(i, 3+a) / sum
			}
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
