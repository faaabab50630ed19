package dense

import (
	"context"
	"math"
	"slices"
	"sync/atomic"

	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/sum/dense/tile"
	"github.com/massdist/massdist/internal/sum/method"
)

const (
	// leeway is how far below its floor a pair is still listed, for rounding.
	leeway = 0.002
	// entryBytes is what an entry takes while it is in its block's list and in the result.
	entryBytes = 16
)

// lister is what one worker keeps while it lists a block of targets.
type lister struct {
	room   []tile.Entry
	rows   [tile.Block][]entry
	raised [tile.Block]float64 // by how much each row's floor has been, to keep the row short
}

// entry is a listed pair of a row: its source, and its exponent's excess over the row's floor.
type entry struct {
	source int32
	excess float32
}

// finder gives take the pairs of a block that reach their floors, for one panel
// and one chunk of sources at a time. Floors may rise from one to the next.
type finder func(ctx context.Context, b *block, room []tile.Entry, take func(first int, found []tile.Entry)) error

// List implements [method.Lister].
func (l *logSums) List(ctx context.Context, weights, floors []float64, most int) (*method.Entries, error) {
	if err := memory.Check("the list of pairs", packedBytes(l.Spec, 2), l.MaxMemory); err != nil {
		return nil, err
	}
	if err := l.pack(ctx); err != nil {
		return nil, err
	}
	p := l.pairs
	kernel := simd.Gibbs{Lambda: l.Lambda, R: l.R, Tol: leeway}
	p.Share = l.nearShare(leeway)
	padded := pad(weights, math.Inf(-1))
	floors = pad(floors, math.Inf(1))
	for i, floor := range floors[:p.X.N] {
		floors[i] -= leeway + 0x1p-48*math.Abs(floor)
	}
	find := l.keptEntries(weights, floors)
	if find == nil {
		find = func(ctx context.Context, b *block, room []tile.Entry, take func(int, []tile.Entry)) error {
			return b.sweepAll(ctx, func(s *tile.Strip, _ []float64) {
				take(s.First, s.List(room, kernel, padded, floors[s.First:]))
			})
		}
	}
	e := &method.Entries{Start: make([]int, p.X.N+1)}
	parts := make([][]entry, len(floors)/tile.Block)
	listers := make([]lister, l.Threads)
	var total atomic.Int64
	err := p.eachBlock(ctx, 0, func(worker int, b *block) error {
		w := &listers[worker]
		if err := w.list(ctx, b, find, floors, most); err != nil {
			return err
		}
		for i, row := range w.rows[:b.n] {
			e.Start[b.first+i+1] = len(row)
		}
		part := slices.Concat(w.rows[:b.n]...)
		parts[b.first/tile.Block] = part
		if most > 0 { // the caller has bounded the list
			return nil
		}
		return memory.Check("the list of pairs", entryBytes*float64(total.Add(int64(len(part)))), l.MaxMemory)
	})
	if err != nil {
		return nil, err
	}
	join(e, parts, l.Threads)
	return e, nil
}

// join fills a list from the entries of each block. It takes the rows' lengths in e.Start[1:].
func join(e *method.Entries, parts [][]entry, threads int) {
	rows := len(e.Start) - 1
	for i := range rows {
		e.Start[i+1] += e.Start[i]
	}
	e.Source = memory.Make[int32](e.Start[rows])
	e.Excess = memory.Make[float32](e.Start[rows])
	par.Each(threads, len(parts), func(_, b int) {
		sources, excess := e.Source[e.Start[b*tile.Block]:], e.Excess[e.Start[b*tile.Block]:]
		for k, found := range parts[b] {
			sources[k], excess[k] = found.source, found.excess
		}
	})
}

// keptEntries returns a finder among the kept terms, or nil if those may lack an entry.
func (l *logSums) keptEntries(weights, floors []float64) finder {
	k := l.kept
	if !k.servesRows(l) {
		return nil
	}
	v, top := changes(weights, k.weights, -1)
	if v == nil {
		return nil
	}
	for i, sum := range k.sums {
		droppedAreBelow := top+sum-floors[i] < -math.Log(k.least) // the terms that were not kept stay below the floor
		if !precise(sum) || !droppedAreBelow {
			return nil
		}
	}
	simd.Exp(v, v, 1, -top)
	return func(ctx context.Context, b *block, room []tile.Entry, take func(int, []tile.Entry)) error {
		lanes := b.X.Lanes
		u := make([]float64, lanes)
		for first := b.first; first < b.first+b.n; first += lanes {
			for terms := range k.panels[first/lanes].Chunks(b.chunk()) {
				clear(u)
				for i, sum := range k.sums[first:min(first+lanes, len(k.sums))] {
					u[i] = math.Exp(top + sum - floors[first+i])
				}
				take(first, terms.List(room, v, u))
			}
		}
		return ctx.Err()
	}
}

// list fills the rows. One that grows to twice the most is cut back, and its floor rises to what it kept.
func (w *lister) list(ctx context.Context, b *block, find finder, floors []float64, most int) error {
	lanes := b.X.Lanes
	if w.room == nil {
		w.room = make([]tile.Entry, b.chunk()*lanes+1)
	}
	for i := range w.rows {
		w.rows[i] = w.rows[i][:0]
		w.raised[i] = 0
	}
	err := find(ctx, b, w.room, func(first int, entries []tile.Entry) {
		rows, raised := w.rows[first-b.first:][:lanes], w.raised[first-b.first:]
		for _, found := range entries {
			excess := found.Excess + float32(raised[found.Lane]) // over the floor that the caller gave
			rows[found.Lane] = append(rows[found.Lane], entry{found.Source, excess})
		}
		for i, row := range rows {
			if most > 0 && len(row) >= 2*most {
				rows[i] = largest(row, most)
				// A large excess has rounded by more than the leeway.
				if level := float64(row[most-1].excess); level < 1e4 {
					floors[first+i] += level - raised[i]
					raised[i] = level
				}
			}
		}
	})
	for i, row := range w.rows {
		if most > 0 && len(row) > most {
			w.rows[i] = largest(row, most)
		}
	}
	return err
}

// largest moves the n largest entries to the front, the least of them last, by Hoare's selection.
func largest(row []entry, n int) []entry {
	for lo, hi := 0, len(row)-1; lo < hi; {
		i, j := lo, hi
		pivot := row[(lo+hi)/2].excess
		for i <= j {
			for row[i].excess > pivot {
				i++
			}
			for row[j].excess < pivot {
				j--
			}
			if i <= j {
				row[i], row[j] = row[j], row[i]
				i, j = i+1, j-1
			}
		}
		if j < n-1 {
			lo = i
		}
		if n-1 < i {
			hi = j
		}
	}
	return row[:n]
}
