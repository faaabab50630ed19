// Package direct sums all pairs, each from the differences of its coordinates.
// It serves every spec, so it is the method of last resort.
package direct

import (
	"context"
	"math"
	"slices"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/sum/cost"
	"github.com/massdist/massdist/internal/sum/method"
	"github.com/massdist/massdist/internal/tree"
)

const (
	// groupSize is the most rows that share one pass over the sources.
	groupSize = 64
	// fewPairs take less time than waking another thread.
	fewPairs = 20_000
)

type allPairs struct {
	*method.Spec
	workers []simd.Pairs
	form    method.Quadratic
}

// New returns the method for a spec. Unlike other methods' New, it never returns nil.
func New(s *method.Spec) method.Method {
	d := &allPairs{Spec: s, workers: make([]simd.Pairs, s.Threads)}
	for k := range d.workers {
		d.workers[k] = simd.Pairs{X: &s.Targets.Points, Y: &s.Sources.Points}
	}
	return d
}

func (d *allPairs) Price(_ context.Context, c *method.Call, _ float64) (float64, error) {
	rows := d.Targets.N
	pair := cost.Pair(d.Kernel, d.Targets.Dim)
	if d.Log() {
		rows = c.Rows.Len()
		pair = cost.LogPair(d.R, d.Targets.Dim)
	} else if d.Form {
		pair *= cost.HalvedPairs
	}
	return float64(rows) * (cost.Row + pair*float64(d.Sources.N)), nil
}

func (d *allPairs) Info() job.Info { return job.Info{Method: job.Direct} }

func (d *allPairs) Close() {}

func (d *allPairs) Apply(ctx context.Context, c *method.Call) (_ method.Rows, err error) {
	switch {
	case d.Log():
		err = d.logSums(ctx, c)
	case d.Form:
		c.Sums[0] = d.form.Of(d.Threads, c.Weights, func(rows []float64) { err = d.sums(ctx, rows, c.Weights) })
	default:
		err = d.sums(ctx, c.Sums, c.Weights)
	}
	return nil, err
}

// eachGroup hands the rows to the workers, a few at a time.
func (d *allPairs) eachGroup(ctx context.Context, rows method.Rows, visit func(*simd.Pairs, []int32)) error {
	list := make([]int32, 0, rows.Len())
	for _, run := range rows {
		for i := run.Lo; i < run.Hi; i++ {
			list = append(list, i)
		}
	}
	threads := d.Threads
	if len(list)*d.Sources.N < fewPairs {
		threads = 1
	}
	return par.Batches(ctx, threads, len(list), groupSize, func(worker, lo, hi int) error {
		visit(&d.workers[worker], list[lo:hi])
		return nil
	})
}

// sums takes the linear form. For a quadratic form its rows are right only in their weighted total.
func (d *allPairs) sums(ctx context.Context, dst, w []float64) error {
	kernel := d.Whole()
	return d.eachGroup(ctx, method.All(d.Targets), func(pairs *simd.Pairs, rows []int32) {
		sources := []simd.Span(method.All(d.Sources))
		if d.Form {
			// By symmetry, the pairs between two groups count twice for the earlier one and not for the later.
			first, end := rows[0], rows[len(rows)-1]+1
			sources = []simd.Span{{Lo: first, Hi: end, Times: 1}}
			sources = tree.AddSpan(sources, end, int32(d.Sources.N), 2)
		}
		sums := pairs.Sum(&kernel, rows, sources, w, d.Slope)
		width := len(sums) / len(rows)
		for k, i := range rows {
			for a, sum := range sums[k*width : (k+1)*width] {
				dst[a*d.Targets.N+int(i)] = sum
			}
		}
	})
}

// withWeight returns runs of sources that hold all whose log-weights are finite. The solver sums over single groups
// of points in this way, and no other method serves those that lie very far out.
func withWeight(logWeights []float64) (runs method.Rows) {
	const chunk = 64 // shorter runs would leave vectors half empty
	for lo := 0; lo < len(logWeights); lo += chunk {
		hi := min(lo+chunk, len(logWeights))
		if slices.ContainsFunc(logWeights[lo:hi], func(w float64) bool { return !math.IsInf(w, -1) }) {
			runs = runs.Add(int32(lo), int32(hi))
		}
	}
	return runs
}

func (d *allPairs) logSums(ctx context.Context, c *method.Call) error {
	kernel := simd.Gibbs{Lambda: d.Lambda, R: d.R, Tol: c.Tol}
	sources := withWeight(c.Weights)
	return d.eachGroup(ctx, c.Rows, func(pairs *simd.Pairs, rows []int32) {
		results := pairs.LogSum(kernel, rows, sources, c.Weights, c.Cost != nil)
		width := len(results) / len(rows)
		for k, i := range rows {
			c.Sums[i] = results[k*width]
			if c.Cost != nil {
				c.Cost[i] = results[k*width+1]
			}
			if c.Gradient == nil {
				continue
			}
			for a := range d.Targets.Dim {
				c.Gradient[a*d.Targets.N+int(i)] = results[k*width+2+a]
			}
		}
	})
}
