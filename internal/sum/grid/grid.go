// Package grid takes the Gaussian log-sum between points on two pixel grids.
// There it splits into sums along lines, one axis after another. Under a wide
// kernel those are a matrix product; under a narrow one each row needs only a window of its line.
package grid

import (
	"context"
	"math"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/sum/cost"
	"github.com/massdist/massdist/internal/sum/method"
)

// panel is how many lines make one task. Their results for one row fill a line of the cache.
const panel = 8

type sum struct {
	*method.Spec
	buffers [2][]float64
	panels  [][]float64 // for each worker
	tables  [3][]float64
}

// New returns nil unless the spec is a Gaussian log-sum in two or three dimensions.
func New(s *method.Spec) method.Method {
	if !s.Log() || s.R != 2 || s.Targets.Dim < 2 || s.Targets.Dim > 3 {
		return nil
	}
	return &sum{Spec: s, panels: make([][]float64, s.Threads)}
}

func (s *sum) Info() job.Info { return job.Info{Method: job.Grid} }

func (s *sum) Close() {}

// cut returns how far below a row's largest term those of a line of n may be left out. They get half the tolerance.
func (s *sum) cut(n int, tol float64) float64 { return math.Log(float64(2*n*s.Targets.Dim) / tol) }

func (s *sum) Price(_ context.Context, c *method.Call, rival float64) (price float64, _ error) {
	if c.Cost != nil || rival < cost.ProductRow*float64(s.Targets.Dim*s.Targets.N) || s.Sources.Grid() == nil || s.Targets.Grid() == nil {
		return math.Inf(1), nil
	}
	var bytes float64
	largest := s.eachPass(func(a int, x, y []float64, size int) {
		row, product := s.rowPrice(x, y, c.Tol)
		if price += float64(size) * row; product || s.tables[a] != nil {
			bytes += tableBytes(x, y)
		}
	})
	if bytes+16*float64(largest) > float64(s.MaxMemory) {
		return math.Inf(1), nil
	}
	return price, nil
}

func tableBytes(x, y []float64) float64 { return 8 * float64(len(x)) * float64(len(y)) }

// rowPrice prices a row of one line, and tells whether that is by a product.
func (s *sum) rowPrice(x, y []float64, tol float64) (price float64, product bool) {
	// The window is that of a plan which neither gathers nor spreads.
	spacing := (y[len(y)-1] - y[0]) / float64(len(y))
	window := min(float64(len(y)), 2*math.Sqrt(s.cut(len(y), tol)/s.Lambda)/spacing+float64(panel*len(y)/len(x)))
	byWindows, byProduct := cost.LineRow+window*cost.LinePair, cost.ProductRow+float64(len(y))*cost.ProductPair
	// A table that outweighs the points would serve too few lines to pay for itself.
	few := tableBytes(x, y) > 64*float64(s.Sources.N+s.Targets.N)
	if byProduct < byWindows && !few && s.shallow(x, y, tol) {
		return byProduct, true
	}
	return byWindows, false
}

// eachPass visits the axes from the last, with the size of each pass's result. It returns the largest size on the way.
func (s *sum) eachPass(visit func(a int, x, y []float64, size int)) (largest int) {
	sources, targets := s.Sources.Grid(), s.Targets.Grid()
	largest = sources.Size
	for a, size := s.Targets.Dim-1, largest; a >= 0; a-- {
		size = size / len(sources.Axes[a]) * len(targets.Axes[a])
		largest = max(largest, size)
		visit(a, targets.Axes[a], sources.Axes[a], size)
	}
	return largest
}

func (s *sum) Apply(ctx context.Context, c *method.Call) (_ method.Rows, err error) {
	if s.buffers[0] == nil {
		largest := s.eachPass(func(int, []float64, []float64, int) {})
		s.buffers = [2][]float64{memory.Floats(largest), memory.Floats(largest)}
	}
	sources, targets := s.Sources.Grid(), s.Targets.Grid()
	in, out := s.buffers[0][:sources.Size], s.buffers[1]
	if len(in) > len(c.Weights) {
		par.Range(s.Threads, len(in), func(lo, hi int) { empty(in[lo:hi]) })
	}
	par.Range(s.Threads, len(c.Weights), func(lo, hi int) {
		for j := lo; j < hi; j++ {
			in[sources.At[j]] = c.Weights[j]
		}
	})
	// Each pass sums the last axis and puts the result first, so the order comes round.
	s.eachPass(func(a int, x, y []float64, size int) {
		if _, product := s.rowPrice(x, y, c.Tol); product {
			err = s.byProduct(ctx, out[:size], in, s.table(a, x, y), len(y))
		} else {
			err = s.byWindows(ctx, out[:size], in, x, y, c.Tol)
		}
		in, out = out[:size], in
	})
	par.Range(s.Threads, s.Targets.N, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			c.Sums[i] = in[targets.At[i]]
		}
	})
	return nil, err
}

func empty(logs []float64) {
	for k := range logs {
		logs[k] = math.Inf(-1)
	}
}

// room returns so many numbers of a worker's own.
func (s *sum) room(worker, size int) []float64 {
	if len(s.panels[worker]) < size {
		s.panels[worker] = make([]float64, size)
	}
	return s.panels[worker][:size]
}

// byWindows sums each line of in from the sources y to the targets x, into a column of out.
func (s *sum) byWindows(ctx context.Context, out, in, x, y []float64, tol float64) error {
	k, cut := simd.NewKernel(1, s.Lambda, 2, tol/float64(4*s.Targets.Dim)), s.cut(len(y), tol)
	lines, room := len(in)/len(y), simd.LineRoom(len(x))+panel // a power of two would make the panel's lines collide in the cache
	return par.For(ctx, s.Threads, (lines+panel-1)/panel, func(worker, task int) error {
		results, first := s.room(worker, panel*room), task*panel
		count := min(panel, lines-first)
		for l := range count {
			if f := in[(first+l)*len(y):][:len(y)]; simd.Max(f) > math.Inf(-1) {
				k.Line(results[l*room:], x, y, f, cut)
			} else {
				empty(results[l*room:][:len(x)])
			}
		}
		for i := range x {
			column := out[i*lines+first:][:count]
			for l := range column {
				column[l] = results[l*room+i]
			}
		}
		return nil
	})
}
