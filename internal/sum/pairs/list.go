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
	// entryBytes is what an entry takes while it is in its task's list and in the result.
	entryBytes = 16
)

// found is one task's entries.
type found struct {
	sources []int32
	excess  []float32
}

// List implements [method.Lister].
func (s *sum) List(ctx context.Context, weights, floors []float64, most int) (*method.Entries, error) {
	k := s.kernel(0.1)
	s.bound(k, weights, 0)
	ctx, refuse := context.WithCancelCause(ctx)
	defer refuse(nil)
	var total atomic.Int64
	parts, rooms := make([]found, (len(s.leaves)+batch-1)/batch), make([]found, s.Threads)
	e := &method.Entries{Start: make([]int, s.Targets.N+1)}
	_ = s.eachBlock(ctx, method.All(s.Targets), k, func(task int, w *worker, _ *leaf, _ bool) {
		room, part := &rooms[w.number], &parts[task]
		counts := s.listBlock(w, k, floors, room)
		from, to := 0, 0
		for r, i := range w.rows {
			kept := room.move(to, from, int(counts[r]), most)
			e.Start[i+1], from, to = kept, from+int(counts[r]), to+kept
		}
		part.sources, part.excess = append(part.sources, room.sources[:to]...), append(part.excess, room.excess[:to]...)
		if count := total.Add(int64(to)); most == 0 && entryBytes*count > s.MaxMemory {
			refuse(memory.Check("the list of pairs", entryBytes*float64(count), s.MaxMemory))
		}
	})
	if err := context.Cause(ctx); err != nil {
		return nil, err
	}
	for i := range s.Targets.N {
		e.Start[i+1] += e.Start[i]
	}
	e.Source, e.Excess = memory.Make[int32](int(total.Load())), memory.Make[float32](int(total.Load()))
	par.Each(s.Threads, len(parts), func(_, task int) {
		at := e.Start[s.leaves[task*batch].lo]
		copy(e.Source[at:], parts[task].sources)
		copy(e.Excess[at:], parts[task].excess)
	})
	return e, nil
}

// listBlock puts the caller's floors in place of the block's own, and finds the pairs above them.
func (s *sum) listBlock(w *worker, k *simd.Kernel, floors []float64, room *found) (counts []int32) {
	b := &w.block
	b.Under.Top, b.Lowest = math.Inf(1), math.Inf(1)
	for r, i := range w.rows {
		b.Floor[r] = floors[i] - leeway - 0x1p-48*math.Abs(floors[i])
		flat := b.Floor[r]
		for a, slope := range b.Under.Slope {
			flat -= slope * (b.X[a][r] - b.Under.Centre[a])
		}
		b.Under.Top, b.Lowest = min(b.Under.Top, flat), min(b.Lowest, b.Floor[r])
	}
	list, _ := w.Screen(k, &s.sources, b, -leeway-0x1p-46*(math.Abs(b.Lowest)+math.Abs(b.Under.Top)))
	room.sources, room.excess, counts = w.Above(k, &s.sources, b, list, room.sources[:0], room.excess[:0])
	return counts
}

// move moves a row's n entries down from one place to another, and returns how many it kept.
// Of more than most, it keeps those above a level that a sample of them sets.
func (f *found) move(to, from, n, most int) (kept int) {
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
		if e > level || e == level && kept < most {
			f.sources[to+kept], f.excess[to+kept] = sources[k], e
			kept++
		}
	}
	return kept
}

var _ method.Lister = (*sum)(nil)
