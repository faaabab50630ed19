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
	if k.owner = nil; !k.wanted || k.tooMany {
		k.wanted = true
		return l.sumRows(ctx, c, c.Rows, nil)
	}
	k.least = max(2*tile.Floor, keptSlack/float64(max(l.Sources.N, l.Targets.N))/headroom/math.Pow(deepening, float64(k.deepened)))
	keeper := &keeper{least: k.least, sources: l.Sources.N, lanes: lanes, rooms: make([]room, l.Threads)}
	runs, err := l.runsToKeep(ctx, c, keeper)
	if err != nil {
		return err
	}
	if k.tooMany = runs == 0; k.tooMany {
		return l.sumRows(ctx, c, c.Rows, nil)
	}
	k.space = k.space.grow(runs, lanes)
	keeper.space, keeper.panels = k.space, make([]tile.Terms, (l.Targets.N+lanes-1)/lanes)
	if err := l.sumRows(ctx, c, c.Rows, keeper); err != nil {
		return err
	}
	if k.tooMany = keeper.used.Load() > int64(runs); !k.tooMany {
		k.owner, k.panels, k.weights, k.sums = l, keeper.panels, slices.Clone(c.Weights), slices.Clone(c.Sums)
		k.spent, k.next = 0, nil
	}
	return nil
}

// runsToKeep returns for how many runs of terms to make space, or 0 if they would not fit.
func (l *logSums) runsToKeep(ctx context.Context, c *method.Call, keeper *keeper) (int, error) {
	n, lanes := l.Targets.N, keeper.lanes
	working := float64(l.Sources.N) * float64(5*tile.Block*l.Threads+16*bands)
	fit := int(min(mostKept, float64(l.MaxMemory)-2*packedBytes(l.Spec, 4)-working) / float64(4*lanes+4))
	if all := (n + lanes - 1) / lanes * l.Sources.N; all <= fit || fit <= 0 {
		return max(0, min(all, fit)), nil
	}
	var rows method.Rows
	for first := 0; first < n; first += pilotShare * tile.Block {
		rows = rows.Add(int32(first), int32(min(n, first+tile.Block)))
	}
	if err := l.sumRows(ctx, c, rows, keeper); err != nil {
		return 0, err
	}
	if runs := int(float64(keeper.used.Swap(0)) * float64(n) / float64(rows.Len())); runs <= fit {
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
	r, n := &k.rooms[worker], tile.Padded(k.sources)
	if r.tops == nil {
		*r = room{space{make([]int32, n*tile.Block/k.lanes), memory.Make[float32](n * tile.Block)}, make([]float64, n)}
	}
	first %= tile.Block
	return r.values[first*n:][:k.lanes*n], r.tops[first*n/tile.Block:][:k.lanes*n/tile.Block]
}

// keep scales the terms of a finished block, so that each row adds up to 1, and stores them side by side.
func (k *keeper) keep(worker int, b *block) {
	var thinned []tile.Terms
	sums, runs := make([]float64, k.lanes), 0
	for first := 0; first < b.n; first += k.lanes {
		for i := range sums {
			if sums[i] = math.Inf(1); first+i < b.n {
				sums[i] = *b.at(first+i, 0) + math.Log(*b.at(first+i, 1))
			}
		}
		values, scales := k.room(worker, first)
		for run := range slices.Chunk(scales, k.lanes) {
			for i, sum := range sums {
				run[i] = max(run[i]-sum, -math.MaxFloat64)
			}
		}
		simd.Exp(scales, scales, 1, 0)
		t := tile.Terms{X: b.X, Sources: k.rooms[worker].indices[first/k.lanes*k.sources:][:k.sources], Values: values}.Thin(scales, k.least)
		thinned, runs = append(thinned, t), runs+len(t.Sources)
	}
	at := int(k.used.Add(int64(runs))) - runs
	if k.panels == nil || at+runs > len(k.indices) {
		return
	}
	for p, t := range thinned {
		t.Sources, t.Values = append(k.indices[at:at], t.Sources...), append(k.values[at*k.lanes:][:0], t.Values...)
		k.panels[b.first/k.lanes+p], at = t, at+len(t.Sources)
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
			s, spare.space = *old, weak.Pointer[space]{}
		}
		spare.Unlock()
	}
	if len(s.indices) >= runs && len(s.values) == len(s.indices)*lanes {
		return s
	}
	return space{memory.Make[int32](runs), memory.Make[float32](runs * lanes)}
}

func (s space) release() {
	if s.indices != nil {
		spare.Lock()
		spare.space = weak.Make(&s)
		spare.Unlock()
	}
}
