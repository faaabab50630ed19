// Package pairs takes a log-sum over the pairs that matter, in few dimensions, or where the points lie near a surface.
//
// The rows go in blocks, one for each leaf of the targets' tree. Each block searches the sources' tree twice:
//
//  1. The first search gives each row a floor, which is about its largest exponent. The source that gives it
//     is kept, and spares most of that search in the next call.
//  2. The second lists the sources whose terms may come within the tolerance of any floor, and bounds what all
//     others add.
//
// The listed pairs are summed. If the bound is too large beside those sums, a longer list is made.
// The searches can skip a node because it has a plane that lies above the log-weights of its sources.
package pairs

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
	// firstMargin is how many nats below the tolerance a block's first list
	// reaches, for the many sources near its edge. Evenly spread points need 3 to 4.
	firstMargin = 4.5
	// spareMargin is how many nats more than the last call needed the next one takes.
	// A list that falls short is made and summed again; 0.7 makes that rare.
	spareMargin = 0.7
	// largestFall is by how many nats a block's margin may shrink from one list to the next.
	largestFall = 2
	// staleFloor is by how many nats more a sum may come to lie above its floor before that is searched for again.
	staleFloor = 1
	// roughTol is the tolerance of the kernel for work that sums no row of the result.
	roughTol = 0.1
	// largestExponent is where the rounding of an exponent reaches a thousandth.
	// The bounds do not allow for more, so such rows are left to another method.
	largestExponent = 0x1p42
	// batch is how many blocks make one task.
	batch = 4
)

type sum struct {
	*method.Spec
	sources  simd.Sources
	fitted   int   // the serial number of the weights that the planes were fitted to
	heaviest int32 // the source with the largest of those weights
	leaves   []leaf
	winners  []int32 // for each row the source that gave its last floor, or −1
	workers  []worker
}

// leaf is a block of rows, with what the last call learnt of it.
type leaf struct {
	lo, hi int32
	start  int32   // a source that had a large term, from which the next search starts, or −1
	margin float32 // how many nats below the tolerance its next list reaches
	height float32 // the most nats by which a row's sum lay above its floor when that was searched for, or NaN
}

type worker struct {
	simd.Lister
	number int // its place among the workers
	block  simd.Block
	rows   []int32 // the targets that are in the block
}

// New returns nil unless the spec has the log form, and a search of its trees can skip most pairs.
func New(s *method.Spec) method.Method {
	if !s.Log() || !s.Sources.Searchable() && !s.Targets.Searchable() {
		return nil
	}
	return &sum{Spec: s}
}

func (s *sum) Info() job.Info { return job.Info{Method: job.Tree} }

func (s *sum) Close() {}

func (s *sum) Price(_ context.Context, c *method.Call, rival float64) (float64, error) {
	if rival < cost.Survey+float64(c.Rows.Len())*cost.ListedRow(s.Targets.Dim) {
		return math.Inf(1), nil
	}
	return cost.Bounded*float64(s.Sources.N) + c.Survey().Price(c.Rows), nil
}

// kernel returns the kernel for a tolerance. A quarter of that goes to exp, and half to the sources left out.
func (s *sum) kernel(tol float64) *simd.Kernel {
	return simd.NewKernel(s.Targets.Dim, s.Lambda, s.R, tol/4)
}

// prepare makes what does not depend on the weights.
func (s *sum) prepare() {
	s.sources = newSources(s.Sources)
	s.winners = slices.Repeat([]int32{-1}, s.Targets.N)
	s.workers = make([]worker, s.Threads)
	for number := range s.workers {
		s.workers[number].number = number
	}
	onlyLeaves := func(*tree.Node) bool { return false }
	s.Targets.Runs(onlyLeaves, func(n *tree.Node) {
		s.leaves = append(s.leaves, leaf{lo: n.Lo, hi: n.Hi, start: -1, margin: firstMargin})
	})
}

// fitBounds fits the planes of the sources' tree to some weights, unless it has done so for their serial number.
// The number 0 stands for weights that have none.
func (s *sum) fitBounds(k *simd.Kernel, weights []float64, serial int) {
	if s.leaves == nil {
		s.prepare()
	}
	s.sources.Weights = weights
	if serial == 0 || serial != s.fitted {
		fit(s.Threads, k, &s.sources)
		s.heaviest = heaviest(&s.sources)
		s.fitted = serial
	}
}

func (s *sum) Apply(ctx context.Context, c *method.Call) (method.Rows, error) {
	k := s.kernel(c.Tol)
	s.fitBounds(k, c.Weights, c.Serial)
	left := make([]method.Rows, par.Count(len(s.leaves), batch))
	err := s.eachBlock(ctx, c.Rows, k, func(task int, w *worker, l *leaf, trusted bool) {
		if trusted {
			s.sumBlock(w, k, l, c)
			return
		}
		for _, i := range w.rows {
			left[task] = left[task].Add(i, i+1)
		}
	})
	return method.Join(left), err
}

// blockVisitor gets a leaf whose rows are in the worker's block, with their floors found.
// Trusted tells whether the bounds hold for those rows, in spite of rounding.
type blockVisitor func(task int, w *worker, l *leaf, trusted bool)

// eachBlock visits the leaves that have some of the rows. A task is a batch of leaves, which it visits in order.
func (s *sum) eachBlock(ctx context.Context, rows method.Rows, k *simd.Kernel, visit blockVisitor) error {
	return par.Batches(ctx, s.Threads, len(s.leaves), batch, func(worker, first, end int) error {
		w := &s.workers[worker]
		start := s.heaviest // for a leaf without a start of its own, that of the leaf before serves
		for id := first; id < end; id++ {
			l := &s.leaves[id]
			w.selectRows(rows, l.lo, l.hi)
			if len(w.rows) == 0 {
				continue
			}
			if l.start >= 0 && s.sources.Weights[l.start] > math.Inf(-1) {
				start = l.start
			}
			trusted := s.findFloors(w, k, l, start)
			start = w.block.Start
			l.start = start
			visit(first/batch, w, l, trusted)
		}
		return nil
	})
}

// selectRows sets the worker's rows to those of a set that lie from lo to hi − 1.
func (w *worker) selectRows(rows method.Rows, lo, hi int32) {
	w.rows = w.rows[:0]
	rows.Within(lo, hi, func(lo, hi int32) {
		for i := lo; i < hi; i++ {
			w.rows = append(w.rows, i)
		}
	})
}

// findFloors fills the worker's block with its rows, and reports whether the bounds can be trusted for them.
func (s *sum) findFloors(w *worker, k *simd.Kernel, l *leaf, start int32) bool {
	b := &w.block
	b.Rows = int32(len(w.rows))
	b.Start = start
	for a := range s.Targets.Dim {
		axis := s.Targets.Axis(a)
		x := &b.X[a]
		lo, hi := math.Inf(1), math.Inf(-1)
		for r, i := range w.rows {
			x[r] = axis[i]
			if x[r] < lo {
				lo = x[r]
			}
			if x[r] > hi {
				hi = x[r]
			}
		}
		for r := len(w.rows); r < len(x); r++ { // the vector loops read the whole block
			x[r] = x[r-1]
		}
		b.Under.Centre[a], b.Under.Half[a] = tree.Halves(lo, hi)
	}
	s.findPeaks(w, k, l)

	// The rounding of the bounds grows with the size of the numbers that went into them.
	size := math.Abs(b.Lowest) + math.Abs(b.Under.Top) + math.Abs(s.sources.Weights[b.Start])
	for _, floor := range b.Floor[:b.Rows] {
		size += math.Abs(floor) / simd.BlockRows
	}
	return size < largestExponent
}

// findPeaks gives the rows of the worker's block their floors, from their last winners if all have one.
func (s *sum) findPeaks(w *worker, k *simd.Kernel, l *leaf) {
	b := &w.block
	for r, i := range w.rows {
		b.Winner[r] = s.winners[i]
	}
	b.Known = !slices.Contains(b.Winner[:b.Rows], -1)
	k.Peaks(&s.sources, b)
	for r, i := range w.rows {
		s.winners[i] = b.Winner[r]
	}
	if !b.Known {
		l.height = float32(math.NaN())
	}
}

// reviewFloors forgets a leaf's winners if its sums have risen above its floors, which makes for long lists.
func (s *sum) reviewFloors(l *leaf, height float64) {
	if math.IsNaN(float64(l.height)) {
		l.height = float32(height)
	}
	if height > float64(l.height)+staleFloor {
		for i := l.lo; i < l.hi; i++ {
			s.winners[i] = -1
		}
	}
}

// sumBlock sums the rows of the worker's block, with lists that grow until what they leave out is within
// half the tolerance. The leaf keeps the margin that this took.
func (s *sum) sumBlock(w *worker, k *simd.Kernel, l *leaf, c *method.Call) {
	b := &w.block
	logTol := math.Log(c.Tol)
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
		l.margin = float32(max(needed+spareMargin, float64(l.margin)-largestFall, 0))
	}
	for r, i := range w.rows {
		if c.Cost != nil {
			c.Cost[i] = b.Sums[1][r] / sums[r]
		}
		if c.Gradient == nil {
			continue
		}
		for a := range s.Targets.Dim {
			c.Gradient[a*s.Targets.N+int(i)] = b.Sums[2+a][r] / sums[r]
		}
	}
	simd.Log(sums, sums)
	s.reviewFloors(l, slices.Max(sums))
	for r, i := range w.rows {
		c.Sums[i] = b.Floor[r] + sums[r]
	}
}
