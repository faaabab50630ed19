// Package pairs takes a log-sum over the pairs that matter, in one to three dimensions.
//
// The rows go in blocks, one for each leaf of their tree. A first search of the
// sources' tree gives each row a floor, which is about its largest exponent. A
// second lists the sources that come within the tolerance of any floor, and
// bounds what all others add. That bound is checked against the sums themselves.
package pairs

import (
	"context"
	"math"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/sum/cost"
	"github.com/massdist/massdist/internal/sum/method"
	"github.com/massdist/massdist/internal/tree"
)

const (
	// firstMargin is how many nats below the tolerance a block's first list
	// reaches, for the many sources near its edge. Evenly spread points need 3 to 4.
	firstMargin = 4.5
	// spare is how many nats more than the last call needed the next one takes.
	// A list that falls short is made and summed again; 0.7 makes that rare.
	spare = 0.7
	// largestExponent is where the rounding of an exponent reaches a thousandth.
	// The bounds do not allow for more, so such rows are left.
	largestExponent = 0x1p42
	// batch is how many blocks make one task.
	batch = 4
)

type sum struct {
	*method.Spec
	sources  simd.Sources
	fitted   int   // the serial number of the weights that the fans bound
	heaviest int32 // of those weights
	leaves   []leaf
	workers  []worker
}

// leaf is a block of rows, with what the last call learnt of it.
type leaf struct {
	lo, hi int32
	start  int32 // a source that was strong for it, or −1
	margin float32
}

type worker struct {
	simd.Lister
	number int
	block  simd.Block
	rows   []int32
}

// New returns nil unless the spec has the log form and at most three dimensions.
func New(s *method.Spec) method.Method {
	if !s.Log() || s.Targets.Dim > 3 {
		return nil
	}
	return &sum{Spec: s}
}

func (s *sum) Info() job.Info { return job.Info{Method: job.Tree} }

func (s *sum) Close() {}

func (s *sum) Price(_ context.Context, c *method.Call, rival float64) (float64, error) {
	if rival < cost.Survey+float64(c.Rows.Len())*cost.ListedRow {
		return math.Inf(1), nil
	}
	return cost.Bounded*float64(s.Sources.N) + c.Survey().Price(c.Rows), nil
}

// kernel spends a quarter of a tolerance on exp. Half goes to the sources that are left out.
func (s *sum) kernel(tol float64) *simd.Kernel {
	return simd.NewKernel(s.Targets.Dim, s.Lambda, s.R, tol/4)
}

// bound fits the fans to some weights, unless they have a serial number and it has done so.
func (s *sum) bound(k *simd.Kernel, weights []float64, serial int) {
	if s.leaves == nil {
		s.sources, s.workers = simd.Sources{Points: &s.Sources.Points, Fans: newFans(s.Sources)}, make([]worker, s.Threads)
		for number := range s.workers {
			s.workers[number].number = number
		}
		s.Targets.Runs(func(*tree.Node) bool { return false }, func(n *tree.Node) {
			s.leaves = append(s.leaves, leaf{n.Lo, n.Hi, -1, firstMargin})
		})
	}
	if s.sources.Weights = weights; serial == 0 || serial != s.fitted {
		s.heaviest, s.fitted = fit(s.Threads, k, &s.sources), serial
	}
}

func (s *sum) Apply(ctx context.Context, c *method.Call) (method.Rows, error) {
	k := s.kernel(c.Tol)
	s.bound(k, c.Weights, c.Serial)
	left := make([]method.Rows, (len(s.leaves)+batch-1)/batch)
	err := s.eachBlock(ctx, c.Rows, k, func(task int, w *worker, l *leaf, bounded bool) {
		if bounded {
			s.sumBlock(w, k, l, c)
			return
		}
		for _, i := range w.rows {
			left[task] = left[task].Add(i, i+1)
		}
	})
	return method.Join(left), err
}

// eachBlock visits the leaves that have some of the rows, with those in the worker's block and their floors found.
func (s *sum) eachBlock(ctx context.Context, rows method.Rows, k *simd.Kernel, visit func(task int, w *worker, l *leaf, bounded bool)) error {
	return par.For(ctx, s.Threads, (len(s.leaves)+batch-1)/batch, func(worker, task int) error {
		w, start := &s.workers[worker], s.heaviest
		for id := task * batch; id < min(len(s.leaves), (task+1)*batch); id++ {
			l := &s.leaves[id]
			if w.take(rows, l.lo, l.hi); len(w.rows) == 0 {
				continue
			}
			if l.start >= 0 && s.sources.Weights[l.start] > math.Inf(-1) {
				start = l.start
			}
			bounded := s.findFloors(w, k, start)
			start, l.start = w.block.Start, w.block.Start
			visit(task, w, l, bounded)
		}
		return nil
	})
}

// take lists those of some rows that lie from lo to hi − 1.
func (w *worker) take(rows method.Rows, lo, hi int32) {
	w.rows = w.rows[:0]
	rows.Within(lo, hi, func(lo, hi int32) {
		for i := lo; i < hi; i++ {
			w.rows = append(w.rows, i)
		}
	})
}

// findFloors fills the worker's block with its rows, and reports whether the bounds can be trusted for them.
func (s *sum) findFloors(w *worker, k *simd.Kernel, start int32) bool {
	b, box := &w.block, tree.Box{}
	b.Rows, b.Start = int32(len(w.rows)), start
	for a := range s.Targets.Dim {
		axis, x := s.Targets.Axis(a), &b.X[a]
		lo, hi := math.Inf(1), math.Inf(-1)
		for r, i := range w.rows {
			if x[r] = axis[i]; x[r] < lo {
				lo = x[r]
			}
			if x[r] > hi {
				hi = x[r]
			}
		}
		for r := len(w.rows); r < len(x); r++ {
			x[r] = x[r-1]
		}
		box.Min[a], box.Max[a] = lo, hi
	}
	b.Under.Centre, b.Under.Half = box.Halves()
	k.Peaks(&s.sources, b)
	size := math.Abs(b.Lowest) + math.Abs(b.Under.Top) + math.Abs(s.sources.Weights[b.Start])
	for _, floor := range b.Floor[:b.Rows] {
		size += math.Abs(floor) / simd.BlockRows
	}
	return size < largestExponent
}

func (s *sum) sumBlock(w *worker, k *simd.Kernel, l *leaf, c *method.Call) {
	b, logTol := &w.block, math.Log(c.Tol)
	sums := b.Sums[0][:b.Rows]
	for short := true; short; {
		least := logTol - float64(l.margin)
		list, dropped := w.Screen(k, &s.sources, b, least)
		k.Sum(&s.sources, b, list, c.Cost != nil)
		smallest := sums[0]
		for _, sum := range sums {
			if sum < smallest {
				smallest = sum
			}
		}
		needed := math.Log(2 * dropped / smallest) // the margin at which half the tolerance would be spent
		short = needed > float64(l.margin)
		l.margin = float32(max(needed+spare, float64(l.margin)-2, 0))
	}
	for r, i := range w.rows {
		if c.Cost != nil {
			c.Cost[i] = b.Sums[1][r] / sums[r]
		}
		for a := 0; c.Gradient != nil && a < s.Targets.Dim; a++ {
			c.Gradient[a*s.Targets.N+int(i)] = b.Sums[2+a][r] / sums[r]
		}
	}
	simd.Log(sums, sums)
	for r, i := range w.rows {
		c.Sums[i] = b.Floor[r] + sums[r]
	}
}
