package near

import (
	"context"
	"sort"

	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/sum/method"
	"github.com/massdist/massdist/internal/tree"
)

const (
	// wholeBlock is the most targets that share one search for neighbours.
	wholeBlock = 2 * tree.LeafSize
	// crowd is a number of sources that take longer to sift than a target's own search does.
	crowd = 1024
)

// Whole sums a kernel itself, to its last bits, over the sources within its range. It serves the targets that no
// Fourier sum does: those far out in a tail, or all of them under a narrow kernel.
// It is for one goroutine at a time.
type Whole struct {
	Kernel simd.Radial
	Slope  bool // each term is multiplied by x − y

	sources, targets *tree.Tree
	form             bool
	blocks           []*tree.Node
	rows             method.Rows // those of all blocks
	workers          []wholeWorker
}

type wholeWorker struct {
	pairs         simd.Pairs
	spans, halved []simd.Span
	rows          [wholeBlock]int32
}

// NewWhole returns a field without targets or a kernel. With form it is as for [New].
func NewWhole(sources, targets *tree.Tree, form bool) *Whole {
	return &Whole{sources: sources, targets: targets, form: form}
}

// Add takes a node of the targets. Nodes must come in their order.
func (f *Whole) Add(id int32) {
	node := &f.targets.Nodes[id]
	if node.Left != 0 && node.Len() > wholeBlock {
		f.Add(node.Left)
		f.Add(node.Left + 1)
		return
	}
	f.blocks = append(f.blocks, node)
	f.rows = f.rows.Add(node.Lo, node.Hi)
}

// Empty reports whether the field has no targets.
func (f *Whole) Empty() bool { return len(f.blocks) == 0 }

// Sum adds the field to dst, which for a slope has a run of targets for each axis.
func (f *Whole) Sum(ctx context.Context, threads int, dst, w []float64) error {
	for len(f.workers) < threads && !f.Empty() {
		f.workers = append(f.workers, wholeWorker{pairs: simd.Pairs{X: &f.targets.Points, Y: &f.sources.Points}})
	}
	// Many small blocks make one task; blocks that see most sources make one each.
	batch := max(1, min(16, 1<<17/f.sources.N, len(f.blocks)/64))
	return par.Batches(ctx, threads, len(f.blocks), batch, func(worker, lo, hi int) error {
		for _, block := range f.blocks[lo:hi] {
			f.sumBlock(&f.workers[worker], block, dst, w)
		}
		return nil
	})
}

func (f *Whole) sumBlock(worker *wholeWorker, block *tree.Node, dst, w []float64) {
	found := f.search(worker, &block.Box)
	// The box of sparse targets is far wider than their neighbourhoods.
	if found < crowd || block.Side() < 4*f.Kernel.Reach {
		f.sumRows(worker, block.Lo, block.Hi, dst, w)
		return
	}
	for i := block.Lo; i < block.Hi; i++ {
		x := f.targets.At(i)
		f.search(worker, &tree.Box{Min: x, Max: x})
		f.sumRows(worker, i, i+1, dst, w)
	}
}

// search leaves the worker with the sources within range of a box, and counts them.
func (f *Whole) search(worker *wholeWorker, box *tree.Box) (found int) {
	worker.spans = worker.spans[:0]
	f.sources.Near(box, f.Kernel.Reach, 0, func(id int32) {
		from := &f.sources.Nodes[id]
		worker.spans = tree.AddSpan(worker.spans, from.Lo, from.Hi, 1)
		found += from.Len()
	})
	return found
}

// sumRows sums the worker's sources for the targets lo to hi − 1.
func (f *Whole) sumRows(worker *wholeWorker, lo, hi int32, dst, w []float64) {
	spans := worker.spans
	if f.form {
		worker.halved = f.halve(worker.halved[:0], spans, lo, hi)
		spans = worker.halved
	}
	rows := worker.rows[:hi-lo]
	for k := range rows {
		rows[k] = lo + int32(k)
	}
	sums := worker.pairs.Sum(&f.Kernel, rows, spans, w, f.Slope)
	width := len(sums) / len(rows)
	for k, i := range rows {
		for a, sum := range sums[k*width : (k+1)*width] {
			dst[a*f.targets.N+int(i)] += sum
		}
	}
}

// halve uses the symmetry of a quadratic form. The targets first to end − 1 count a pair with a later target of the
// field twice, and one with an earlier target not at all.
func (f *Whole) halve(dst, spans []simd.Span, first, end int32) []simd.Span {
	add := func(lo, hi, times int32) {
		if lo < hi {
			dst = tree.AddSpan(dst, lo, hi, times)
		}
	}
	for _, span := range spans {
		at := span.Lo
		passed := sort.Search(len(f.rows), func(r int) bool { return f.rows[r].Hi > at })
		for _, run := range f.rows[passed:] {
			if run.Lo >= span.Hi {
				break
			}
			lo, hi := max(at, run.Lo), min(span.Hi, run.Hi)
			add(at, lo, 1)
			add(max(lo, first), min(hi, end), 1)
			add(max(lo, end), hi, 2)
			at = hi
		}
		add(at, span.Hi, 1)
	}
	return dst
}
