// Package grid takes the Gaussian log-sum between points on two pixel grids.
// There it splits into sums along lines, one axis after another, and each row
// of those needs only a window of its line.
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
	if c.Cost != nil || rival < cost.LineRow*float64(s.Targets.Dim*s.Targets.N) || s.Sources.Grid() == nil || s.Targets.Grid() == nil {
		return math.Inf(1), nil
	}
	largest := s.eachPass(func(x, y []float64, size int) {
		// The window is that of a plan which neither gathers nor spreads.
		spacing := (y[len(y)-1] - y[0]) / float64(len(y))
		window := min(float64(len(y)), 2*math.Sqrt(s.cut(len(y), c.Tol)/s.Lambda)/spacing+float64(panel*len(y)/len(x)))
		price += float64(size) * (cost.LineRow + window*cost.LinePair)
	})
	if 16*float64(largest) > float64(s.MaxMemory) {
		return math.Inf(1), nil
	}
	return price, nil
}

// eachPass visits the axes from the last, with the size of each pass's result. It returns the largest size on the way.
func (s *sum) eachPass(visit func(x, y []float64, size int)) (largest int) {
	sources, targets := s.Sources.Grid(), s.Targets.Grid()
	largest = sources.Size
	for a, size := s.Targets.Dim-1, largest; a >= 0; a-- {
		size = size / len(sources.Axes[a]) * len(targets.Axes[a])
		largest = max(largest, size)
		visit(targets.Axes[a], sources.Axes[a], size)
	}
	return largest
}

func (s *sum) Apply(ctx context.Context, c *method.Call) (_ method.Rows, err error) {
	if s.buffers[0] == nil {
		largest := s.eachPass(func(_, _ []float64, _ int) {})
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
	s.eachPass(func(x, y []float64, size int) {
		err = s.pass(ctx, out[:size], in, x, y, c.Tol)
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

// pass sums each line of in from the sources y to the targets x, into a column of out.
func (s *sum) pass(ctx context.Context, out, in, x, y []float64, tol float64) error {
	k, cut := simd.NewKernel(1, s.Lambda, 2, tol/float64(4*s.Targets.Dim)), s.cut(len(y), tol)
	lines, room := len(in)/len(y), simd.LineRoom(len(x))+panel // a power of two would make the panel's lines collide in the cache
	return par.For(ctx, s.Threads, (lines+panel-1)/panel, func(worker, task int) error {
		if len(s.panels[worker]) < panel*room {
			s.panels[worker] = make([]float64, panel*room)
		}
		results, first := s.panels[worker], task*panel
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
