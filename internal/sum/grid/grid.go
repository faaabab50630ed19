// Package grid takes the Gaussian log-sum between points on two pixel grids.
//
// The Gaussian is a product of one factor for each axis, so the sum is separable: it takes one pass for each
// axis, which sums along every line of the grid. Under a wide kernel a pass is a matrix product with a table
// of the kernel. Under a narrow one each target needs only a window of its line.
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

const (
	// windowLines is how many lines make one task of byWindows. Their results for one target fill a cache line.
	windowLines = 8
	// tableBytesPerPoint limits a table of the kernel. One that outweighs the points would serve too few lines
	// to pay for itself.
	tableBytesPerPoint = 64
)

type sum struct {
	*method.Spec
	buffers [2][]float64 // the input and the output of a pass
	panels  [][]float64  // each worker's scratch space
	tables  [3][]float64 // the kernel along each axis, once a pass has needed it
}

// New returns nil unless the spec is a Gaussian log-sum in two or three dimensions.
func New(s *method.Spec) method.Method {
	if !s.Log() || s.R != 2 || s.Targets.Dim < 2 || !s.Targets.HasBoxes() {
		return nil
	}
	return &sum{Spec: s, panels: make([][]float64, s.Threads)}
}

func (s *sum) Info() job.Info { return job.Info{Method: job.Grid} }

func (s *sum) Close() {}

// cut returns how many nats below a row's largest term those of a line of n may be left out.
// All that is left out, on all axes together, takes half the tolerance.
func (s *sum) cut(n int, tol float64) float64 { return math.Log(float64(2*n*s.Targets.Dim) / tol) }

func (s *sum) Price(_ context.Context, c *method.Call, rival float64) (price float64, _ error) {
	// Looking for the grids takes a pass over the points, so the cheap reasons to decline come first.
	leastPrice := cost.ProductRow * float64(s.Targets.Dim*s.Targets.N)
	if c.Cost != nil || rival < leastPrice {
		return math.Inf(1), nil
	}
	if s.Sources.Grid() == nil || s.Targets.Grid() == nil {
		return math.Inf(1), nil
	}
	var bytes float64
	largest := s.eachPass(func(a int, x, y []float64, size int) {
		row, product := s.rowPrice(x, y, c.Tol)
		price += float64(size) * row
		if product || s.tables[a] != nil {
			bytes += tableBytes(x, y)
		}
	})
	bytes += 16 * float64(largest) // the two buffers
	if bytes > float64(s.MaxMemory) {
		return math.Inf(1), nil
	}
	return price, nil
}

func tableBytes(x, y []float64) float64 { return 8 * float64(len(x)) * float64(len(y)) }

// rowPrice prices one target of a line from the sources y to the targets x, in the cheaper of the two ways.
// It reports whether that is the matrix product.
func (s *sum) rowPrice(x, y []float64, tol float64) (price float64, product bool) {
	// The window is that of a transport plan which neither contracts nor expands the line.
	spacing := (y[len(y)-1] - y[0]) / float64(len(y))
	reach := math.Sqrt(s.cut(len(y), tol) / s.Lambda)
	window := min(float64(len(y)), 2*reach/spacing+float64(windowLines*len(y)/len(x)))
	byWindows := cost.LineRow + window*cost.LinePair
	byProduct := cost.ProductRow + float64(len(y))*cost.ProductPair

	tablePays := tableBytes(x, y) <= tableBytesPerPoint*float64(s.Sources.N+s.Targets.N)
	if byProduct < byWindows && tablePays && s.tableIsAccurate(x, y, tol) {
		return byProduct, true
	}
	return byWindows, false
}

// eachPass visits the axes from the last, with the targets x and the sources y along each, and the size of
// that pass's result. It returns the size of the largest array on the way.
func (s *sum) eachPass(visit func(a int, x, y []float64, size int)) (largest int) {
	sources, targets := s.Sources.Grid(), s.Targets.Grid()
	size := sources.Size
	largest = size
	for a := s.Targets.Dim - 1; a >= 0; a-- {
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
	if len(in) > len(c.Weights) { // some nodes of the grid have no source
		par.Range(s.Threads, len(in), func(lo, hi int) { fillMinusInf(in[lo:hi]) })
	}
	par.Range(s.Threads, len(c.Weights), func(lo, hi int) {
		for j := lo; j < hi; j++ {
			in[sources.At[j]] = c.Weights[j]
		}
	})
	// Each pass sums the last axis and puts the result first, so after all passes the axes are in order again.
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

// fillMinusInf sets log-weights to those of no mass.
func fillMinusInf(logs []float64) {
	for k := range logs {
		logs[k] = math.Inf(-1)
	}
}

// scratch returns an array of some size that belongs to one worker.
func (s *sum) scratch(worker, size int) []float64 {
	if len(s.panels[worker]) < size {
		s.panels[worker] = make([]float64, size)
	}
	return s.panels[worker][:size]
}

// byWindows sums each line of in from the sources y to the targets x, into a column of out.
func (s *sum) byWindows(ctx context.Context, out, in, x, y []float64, tol float64) error {
	kernel := simd.NewKernel(1, s.Lambda, 2, tol/float64(4*s.Targets.Dim))
	cut := s.cut(len(y), tol)
	lines := len(in) / len(y)
	// The padding avoids a stride of a power of two, at which the lines would collide in the cache.
	stride := simd.LineRoom(len(x)) + windowLines
	return par.Batches(ctx, s.Threads, lines, windowLines, func(worker, first, end int) error {
		results := s.scratch(worker, windowLines*stride)
		count := end - first
		for l := range count {
			weights := in[(first+l)*len(y):][:len(y)]
			if simd.Max(weights) > math.Inf(-1) {
				kernel.Line(results[l*stride:], x, y, weights, cut)
			} else {
				fillMinusInf(results[l*stride:][:len(x)])
			}
		}
		for i := range x {
			column := out[i*lines+first:][:count]
			for l := range column {
				column[l] = results[l*stride+i]
			}
		}
		return nil
	})
}
