package near

import (
	"context"
	"fmt"
	"math"
	"sync"

	"github.com/massdist/massdist/internal/simd"
)

// worker holds the memory of one thread.
type worker struct {
	scratch *scratch
	sums    []float64 // a run of maxTargets for each axis
	spans   []simd.Span
}

// idleWorkers spares a field that is summed only once the price of its workers' memory.
var idleWorkers = sync.Pool{New: func() any {
	return &worker{scratch: new(scratch), sums: make([]float64, 3*maxTargets)}
}}

// run adds the sums of one task to dst.
func (k *worker) run(ctx context.Context, f *Field, t *task, dst, w []float64) error {
	if !t.searched {
		s := search{Field: f, rest: t.rest, spans: k.spans}
		s.divide(&f.targets.Nodes[t.node])
		k.spans = s.spans
		t.blocks = s.blocks
		t.searched = true
	}
	axes := 1
	if t.rest.slope {
		axes = f.targets.Dim
	}
	for i := range t.blocks {
		b := &t.blocks[i]
		count := int(b.hi - b.lo)
		for a := range axes {
			clear(k.sums[a*maxTargets:][:count])
		}
		if err := k.sumBlock(ctx, f, t.rest, b, w); err != nil {
			return err
		}
		for a := range axes {
			out := dst[a*f.targets.N:][b.lo:b.hi]
			for row, sum := range k.sums[a*maxTargets:][:count] {
				out[row] += sum
			}
		}
	}
	return nil
}

// sumBlock sets the worker's sums, which must start as 0.
func (k *worker) sumBlock(ctx context.Context, f *Field, rest *Rest, b *block, w []float64) error {
	// The vector loops take a limited number of sources at a time.
	k.spans = k.spans[:0]
	room := int32(maxSources)
	for _, span := range b.spans {
		for span.Hi-span.Lo > room {
			k.spans = append(k.spans, simd.Span{Lo: span.Lo, Hi: span.Lo + room, Times: span.Times})
			k.addSpans(f, rest, b, k.spans, false, w)
			if err := ctx.Err(); err != nil {
				return err
			}
			span.Lo += room
			k.spans = k.spans[:0]
			room = maxSources
		}
		k.spans = append(k.spans, span)
		room -= span.Hi - span.Lo
	}
	k.addSpans(f, rest, b, k.spans, f.halves(rest), w)

	for i := b.lo; i < b.hi; i++ {
		sum := &k.sums[i-b.lo]
		if math.IsNaN(*sum) {
			if err := k.sumPlainly(ctx, f, rest, b, i, w); err != nil {
				return err
			}
		}
		if f.halves(rest) {
			*sum += w[i] * rest.atZero
		}
	}
	if f.halves(rest) && math.IsNaN(rest.atZero) {
		return notANumber(0)
	}
	return nil
}

func notANumber(d float64) error {
	return fmt.Errorf("the kernel is not a number at the distance %g", d)
}

// sumPlainly sets the sums of target i by calling the rest's own function for each pair.
func (k *worker) sumPlainly(ctx context.Context, f *Field, rest *Rest, b *block, i int32, w []float64) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	k.spans = append(k.spans[:0], b.spans...)
	if f.halves(rest) {
		k.spans = append(k.spans, simd.Span{Lo: i + 1, Hi: b.hi, Times: 2})
	}
	x := f.targets.At(i)
	var sums [3]float64
	for _, span := range k.spans {
		for j := span.Lo; j < span.Hi; j++ {
			y := f.sources.At(j)
			step := [3]float64{x[0] - y[0], x[1] - y[1], x[2] - y[2]}
			square := step[0]*step[0] + step[1]*step[1] + step[2]*step[2]
			if square >= rest.reach*rest.reach {
				continue
			}
			value := rest.atZero
			if square > 0 {
				value = rest.f(math.Sqrt(square))
			}
			if math.IsNaN(value) {
				return notANumber(math.Sqrt(square))
			}
			if !rest.slope {
				step = [3]float64{1}
			}
			for a := range sums {
				sums[a] += float64(span.Times) * w[j] * (value * step[a])
			}
		}
	}
	for a, sum := range sums {
		k.sums[a*maxTargets+int(i-b.lo)] = sum
	}
	return nil
}
