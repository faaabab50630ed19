package pairs

import (
	"context"
	"math"
	"slices"
	"sync/atomic"

	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/sum/method"
)

const (
	// leeway is how far below its floor a pair is still listed, for rounding.
	leeway = 0.005
	// floorRounding and planeRounding add to the leeway, for each unit of the size of a floor and of a plane.
	floorRounding = 0x1p-48
	planeRounding = 0x1p-46
	// entryBytes is what an entry takes while it is in its task's list and in the result.
	entryBytes = 16
)

// entryList holds pairs, row after row: the source of each, and by how much its exponent exceeds the row's floor.
type entryList struct {
	sources []int32
	excess  []float32
}

// List implements [method.Lister].
func (s *sum) List(ctx context.Context, weights, floors []float64, most int) (*method.Entries, error) {
	k := s.kernel(roughTol)
	s.fitBounds(k, weights, 0)
	ctx, refuse := context.WithCancelCause(ctx)
	defer refuse(nil)
	var total atomic.Int64
	parts := make([]entryList, par.Count(len(s.leaves), batch)) // each task's result
	scratch := make([]entryList, s.Threads)
	e := &method.Entries{Start: make([]int, s.Targets.N+1)}
	// The only error is the end of ctx, whose cause is read below.
	_ = s.eachBlock(ctx, method.All(s.Targets), k, func(task int, w *worker, _ *leaf, _ bool) {
		block := &scratch[w.number]
		counts := s.listBlock(w, k, floors, block)
		from, to := 0, 0
		for r, i := range w.rows {
			kept := block.compact(to, from, int(counts[r]), most)
			e.Start[i+1] = kept
			from += int(counts[r])
			to += kept
		}
		part := &parts[task]
		part.sources = append(part.sources, block.sources[:to]...)
		part.excess = append(part.excess, block.excess[:to]...)

		count := total.Add(int64(to))
		if most == 0 && entryBytes*count > s.MaxMemory {
			refuse(memory.Check("the list of pairs", entryBytes*float64(count), s.MaxMemory))
		}
	})
	if err := context.Cause(ctx); err != nil {
		return nil, err
	}
	for i := range s.Targets.N {
		e.Start[i+1] += e.Start[i]
	}
	e.Source = memory.Make[int32](int(total.Load()))
	e.Excess = memory.Make[float32](int(total.Load()))
	par.Each(s.Threads, len(parts), func(_, task int) {
		at := e.Start[s.leaves[task*batch].lo]
		copy(e.Source[at:], parts[task].sources)
		copy(e.Excess[at:], parts[task].excess)
	})
	return e, nil
}

// listBlock puts the caller's floors in place of the block's own, and finds the pairs above them.
// It overwrites out with those, and returns how many each row has.
func (s *sum) listBlock(w *worker, k *simd.Kernel, floors []float64, out *entryList) (counts []int32) {
	b := &w.block
	// The plane under the floors keeps its slope, and is moved until it touches them.
	b.Under.Top = math.Inf(1)
	b.Lowest = math.Inf(1)
	for r, i := range w.rows {
		b.Floor[r] = floors[i] - leeway - floorRounding*math.Abs(floors[i])
		atCentre := b.Floor[r]
		for a, slope := range b.Under.Slope[:s.Targets.Dim] {
			atCentre -= slope * (b.X[a][r] - b.Under.Centre[a])
		}
		b.Under.Top = min(b.Under.Top, atCentre)
		b.Lowest = min(b.Lowest, b.Floor[r])
	}
	least := -leeway - planeRounding*(math.Abs(b.Lowest)+math.Abs(b.Under.Top))
	list, _ := w.Screen(k, &s.sources, b, least)
	out.sources, out.excess, counts = w.Above(k, &s.sources, b, list, out.sources[:0], out.excess[:0])
	return counts
}

// compact moves a row's n entries down from one place to another, and returns how many it kept.
// If there are more than most, and most is not 0, it keeps about that many of the largest: a sample sets the level.
func (f *entryList) compact(to, from, n, most int) (kept int) {
	sources, excess := f.sources[from:from+n], f.excess[from:from+n]
	if most == 0 || n <= most {
		copy(f.sources[to:], sources)
		return copy(f.excess[to:], excess)
	}
	var sample [16]float32
	for k := range sample {
		sample[k] = excess[k*n/len(sample)]
	}
	slices.Sort(sample[:])
	level := sample[min(len(sample)*(n-most)/n, len(sample)-1)]
	for k, e := range excess {
		tieFits := e == level && kept < most
		if e > level || tieFits {
			f.sources[to+kept], f.excess[to+kept] = sources[k], e
			kept++
		}
	}
	return kept
}

var _ method.Lister = (*sum)(nil)
