package dense

import (
	"context"
	"math"
	"slices"
	"sync"
	"sync/atomic"
	"weak"

	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/sum/dense/tile"
	"github.com/massdist/massdist/internal/sum/method"
)

const (
	// mostKept bounds the bytes of the terms under any budget, so that a default one does not fill the machine.
	mostKept = 4 << 30
	// headroom is how much the weights may change before the terms that were left out could matter.
	// It grows by deepening each time that the transpose has found too few.
	headroom, deepening = 1e3, 1e8
	// Where all terms would not fit, one block in pilotShare tells how many matter, to within a factor of pilotMargin.
	pilotShare, pilotMargin = 32, 3
)

// sumAndKeep sums all rows, and keeps the terms that matter if they are wanted and fit.
func (l *logSums) sumAndKeep(ctx context.Context, c *method.Call) error {
	k, lanes := l.kept, l.pairs.X.Lanes
	k.owner = nil
	if !k.wanted || k.tooMany {
		k.wanted = true // after one sum, another is likely
		return l.sumRows(ctx, c, c.Rows, nil)
	}
	negligible := keptSlack / float64(max(l.Sources.N, l.Targets.N)) // even if a whole row or column is that small
	k.least = max(2*tile.Floor, negligible/headroom/math.Pow(deepening, float64(k.deepened)))
	keeper := &keeper{least: k.least, sources: l.Sources.N, lanes: lanes, rooms: make([]room, l.Threads)}
	runs, err := l.runsToKeep(ctx, c, keeper)
	if err != nil {
		return err
	}
	if runs == 0 {
		k.tooMany = true
		return l.sumRows(ctx, c, c.Rows, nil)
	}
	k.space = k.space.grow(runs, lanes)
	keeper.space = k.space
	keeper.panels = make([]tile.Terms, (l.Targets.N+lanes-1)/lanes)
	if err := l.sumRows(ctx, c, c.Rows, keeper); err != nil {
		return err
	}
	if keeper.used.Load() > int64(runs) {
		k.tooMany = true
		return nil
	}
	k.owner = l
	k.panels = keeper.panels
	k.weights = slices.Clone(c.Weights)
	k.sums = slices.Clone(c.Sums)
	k.spent = 0
	k.next = nil
	return nil
}

// runsToKeep returns for how many runs of terms to make space, or 0 if they would not fit.
// A run is the terms of one source with one panel of targets.
func (l *logSums) runsToKeep(ctx context.Context, c *method.Call, keeper *keeper) (int, error) {
	n, lanes := l.Targets.N, keeper.lanes
	working := float64(l.Sources.N) * float64(5*tile.Block*l.Threads+16*bands)
	fit := int(min(mostKept, float64(l.MaxMemory)-2*packedBytes(l.Spec, 4)-working) / float64(4*lanes+4))
	all := (n + lanes - 1) / lanes * l.Sources.N
	if all <= fit || fit <= 0 {
		return max(0, min(all, fit)), nil
	}
	var rows method.Rows
	for first := 0; first < n; first += pilotShare * tile.Block {
		rows = rows.Add(int32(first), int32(min(n, first+tile.Block)))
	}
	if err := l.sumRows(ctx, c, rows, keeper); err != nil {
		return 0, err
	}
	runs := int(float64(keeper.used.Swap(0)) * float64(n) / float64(rows.Len()))
	if runs <= fit {
		return min(fit, pilotMargin*runs), nil
	}
	return 0, nil
}

// keeper takes the terms of a sum block by block, and stores those that matter while it has space.
type keeper struct {
	least          float64
	sources, lanes int
	rooms          []room // for each worker

	space
	used   atomic.Int64 // runs of the space, or that would be
	panels []tile.Terms
}

// room holds all terms of one block of targets.
type room struct {
	space
	tops []float64
}

// room returns where a worker puts the terms of the panel from first on, and their tiles' exponents.
func (k *keeper) room(worker, first int) (values []float32, tops []float64) {
	r := &k.rooms[worker]
	n := tile.Padded(k.sources)
	if r.tops == nil {
		r.indices = make([]int32, n*tile.Block/k.lanes)
		r.values = memory.Make[float32](n * tile.Block)
		r.tops = make([]float64, n)
	}
	first %= tile.Block
	return r.values[first*n:][:k.lanes*n], r.tops[first*n/tile.Block:][:k.lanes*n/tile.Block]
}

// keep scales the terms of a finished block, so that each row adds up to 1, and stores them side by side.
func (k *keeper) keep(worker int, b *block) {
	var thinned []tile.Terms
	var runs int
	sums := make([]float64, k.lanes)
	for first := 0; first < b.n; first += k.lanes {
		for i := range sums {
			sums[i] = math.Inf(1) // scales the terms of a padding lane to 0
			if first+i < b.n {
				sums[i] = *b.at(first+i, atTop) + math.Log(*b.at(first+i, atSum))
			}
		}
		values, scales := k.room(worker, first)
		for run := range slices.Chunk(scales, k.lanes) {
			for i, sum := range sums {
				run[i] = max(run[i]-sum, -math.MaxFloat64)
			}
		}
		simd.Exp(scales, scales, 1, 0)
		indices := k.rooms[worker].indices[first/k.lanes*k.sources:][:k.sources]
		t := tile.Terms{X: b.X, Sources: indices, Values: values}.Thin(scales, k.least)
		thinned = append(thinned, t)
		runs += len(t.Sources)
	}
	at := int(k.used.Add(int64(runs))) - runs
	onlyCounting := k.panels == nil
	if onlyCounting || at+runs > len(k.indices) {
		return
	}
	for p, t := range thinned {
		t.Sources = append(k.indices[at:at], t.Sources...)
		t.Values = append(k.values[at*k.lanes:][:0], t.Values...)
		k.panels[b.first/k.lanes+p] = t
		at += len(t.Sources)
	}
}

// space is room for runs of terms. What is never written takes no memory.
type space struct {
	indices []int32
	values  []float32
}

// spare is the space last released, until the collector takes it.
// Each stage of a solve would otherwise add as much again to the heap.
var spare struct {
	sync.Mutex
	space weak.Pointer[space]
}

// grow returns space for at least so many runs.
func (s space) grow(runs, lanes int) space {
	if s.indices == nil {
		spare.Lock()
		if old := spare.space.Value(); old != nil {
			s = *old
			spare.space = weak.Pointer[space]{}
		}
		spare.Unlock()
	}
	if len(s.indices) >= runs && len(s.values) == len(s.indices)*lanes {
		return s
	}
	return space{memory.Make[int32](runs), memory.Make[float32](runs * lanes)}
}

// release offers the space to the next grow.
func (s space) release() {
	if s.indices != nil {
		spare.Lock()
		spare.space = weak.Make(&s)
		spare.Unlock()
	}
}
