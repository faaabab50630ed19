package dense

import (
	"context"
	"math"
	"slices"
	"sync"
	"weak"

	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/sum/dense/tile"
	"github.com/massdist/massdist/internal/sum/method"
)

const (
	// keptTol is the tightest tolerance that terms in single precision serve. They round by up to 6e-8.
	keptTol = 1e-7
	// mostKept bounds the bytes of the terms under any budget, so that a default one does not fill the machine.
	mostKept = 4 << 30
	// The terms are renewed when they fail more than one in staleShare rows.
	staleShare = 8
)

// kept is the terms of an earlier log-sum, each row scaled to add up to 1. A
// later sum is their product with the change in the weights, and needs neither
// distances nor exponentials. Their transpose serves the opposite direction.
type kept struct {
	owner         *logSums // whose sum they are; nil while there are none
	terms         tile.Terms
	weights, sums []float64 // of that sum
	wanted        bool      // a second sum is likely
}

// serves reports whether the terms are those of a sum, or of its transpose.
func (k *kept) serves(l *logSums) bool {
	o := k.owner
	return o != nil && o.Lambda == l.Lambda && o.R == l.R &&
		(o.Sources == l.Sources && o.Targets == l.Targets || o.Sources == l.Targets && o.Targets == l.Sources)
}

// sumAndKeep sums all rows, and keeps their terms if they are wanted and fit.
func (l *logSums) sumAndKeep(ctx context.Context, c *method.Call) error {
	k, rows, blocks := l.kept, tile.Padded(l.Targets.N), tile.Padded(l.Sources.N)/tile.Block
	bytes := float64(rows) * float64(blocks) * (4*tile.Block + 8)
	if !k.wanted || bytes > mostKept || bytes+2*packedBytes(l.Spec, 4) > float64(l.MaxMemory) {
		k.wanted = true
		return l.sum(ctx, c, l.pairs, nil, nil)
	}
	if k.owner = nil; len(k.terms.Scales) != rows*blocks {
		k.terms = newTerms(rows * blocks)
	}
	k.terms.X, k.terms.Blocks = l.pairs.X, blocks
	if err := l.sum(ctx, c, l.pairs, nil, &k.terms); err != nil {
		return err
	}
	k.owner, k.weights, k.sums = l, slices.Clone(c.Weights), slices.Clone(c.Sums)
	sums, lanes := pad(c.Sums, math.Inf(1)), k.terms.X.Lanes
	par.Each(l.Threads, (l.Targets.N+lanes-1)/lanes, func(_, panel int) {
		_, scales := k.terms.Panel(panel * lanes)
		for run := range slices.Chunk(scales, lanes) {
			for i, sum := range sums[panel*lanes:][:lanes] {
				run[i] = max(run[i]-sum, -math.MaxFloat64)
			}
		}
		simd.Exp(scales, scales, 1, 0)
	})
	return nil
}

// fromKept sums by the kept terms, and returns the rows that those cannot serve.
func (l *logSums) fromKept(ctx context.Context, c *method.Call) (left method.Rows, err error) {
	k := l.kept
	if !k.serves(l) {
		return c.Rows, nil
	}
	// The terms are exp(weightsⱼ − λcᵢⱼ − sumsᵢ), so each side has a part to undo.
	ofSources, ofTargets, sign := k.weights, k.sums, -1.0
	transposed := k.owner.Sources != l.Sources
	if transposed {
		ofSources, ofTargets, sign = k.sums, k.weights, 1
	}
	v, size := pad(c.Weights, math.Inf(-1)), 0.0
	for j, w := range c.Weights {
		if !math.IsInf(w, -1) {
			v[j], size = w+sign*ofSources[j], max(size, math.Abs(ofSources[j]))
		}
	}
	top := simd.Max(v)
	if size*0x1p-50 > keptTol/8 { // the old exponents rounded too much, or a source has come to life
		return c.Rows, nil
	}
	for j := range v {
		v[j] -= top
	}
	simd.Exp(v, v, 1, 0)
	out, lanes := make([]float64, tile.Padded(l.Targets.N)), k.terms.X.Lanes
	if err := par.For(ctx, l.Threads, len(out)/tile.Block, func(_, b int) error {
		if transposed {
			k.terms.Columns(out[b*tile.Block:], b, v)
			return nil
		}
		for first := b * tile.Block; first < min(l.Targets.N, (b+1)*tile.Block); first += lanes {
			k.terms.Rows(out[first:], first, v)
		}
		return nil
	}); err != nil {
		return nil, err
	}
	// A sum must stand well above the floor under its terms.
	least := float64(len(v)) * tile.Floor / (keptTol / 16)
	for i, sum := range out[:l.Targets.N] {
		if sum >= least && math.Abs(ofTargets[i])*0x1p-50 <= keptTol/8 {
			c.Sums[i] = math.Log(sum) + (top - sign*ofTargets[i])
		} else {
			left = left.Add(int32(i), int32(i)+1)
		}
	}
	return left, nil
}

// spare is the room of the terms last released, until the collector takes it.
// Each stage of a solve would otherwise add as much again to the heap.
var spare struct {
	sync.Mutex
	terms weak.Pointer[tile.Terms]
}

// newTerms returns room for so many rows of tiles.
func newTerms(n int) tile.Terms {
	spare.Lock()
	old := spare.terms.Value()
	spare.terms = weak.Pointer[tile.Terms]{}
	spare.Unlock()
	if old != nil && len(old.Scales) == n {
		return *old
	}
	return tile.Terms{Values: memory.Make[float32](n * tile.Block), Scales: memory.Floats(n)}
}

func (k *kept) release() {
	if k.terms.Values != nil {
		spare.Lock()
		spare.terms = weak.Make(&tile.Terms{Values: k.terms.Values, Scales: k.terms.Scales})
		spare.Unlock()
	}
	*k = kept{}
}
