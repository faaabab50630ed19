package tree

import (
	"math"

	"github.com/massdist/massdist/internal/par"
)

// Gather puts one value per input point into sorted order, adding duplicates.
// Each is scaled first, so that the sums cannot overflow.
func (t *Tree) Gather(threads int, sorted, values []float64, scale float64) {
	t.gatherFirst(threads, sorted, values, scale)
	for _, i := range t.repeats {
		sorted[t.Index[i]] += scale * values[i]
	}
}

func (t *Tree) gatherFirst(threads int, sorted, values []float64, scale float64) {
	par.Range(threads, t.N, func(lo, hi int) {
		to := sorted[lo:hi]
		for k, i := range t.first[lo:hi] {
			to[k] = scale * values[i]
		}
	})
}

// Scatter gives each input point the scaled value at its sorted position.
func (t *Tree) Scatter(threads int, values, sorted []float64, scale float64) {
	par.Range(threads, len(t.Index), func(lo, hi int) {
		to := values[lo:hi]
		for i, k := range t.Index[lo:hi] {
			to[i] = scale * sorted[k]
		}
	})
}

// GatherSigned is Gather for a tree of two sets of points, with the second set's values negated.
func (t *Tree) GatherSigned(threads int, sorted, plus, minus []float64, scale float64) {
	parts, signs := [2][]float64{plus, minus}, [2]float64{scale, -scale}
	value := func(i int32) float64 {
		part := int(uint32(int32(len(plus))-1-i) >> 31) // a branch would be mispredicted half the time
		return signs[part] * parts[part][int(i)-part*len(plus)]
	}
	par.Range(threads, t.N, func(lo, hi int) {
		for k := lo; k < hi; k++ {
			sorted[k] = value(t.first[k])
		}
	})
	// Many repeats may all but cancel, so keep what each addition rounds away.
	var lost float64
	for k, i := range t.repeats {
		at, x := t.Index[i], value(i)
		sum := sorted[at] + x
		part := sum - sorted[at]
		lost += (sorted[at] - (sum - part)) + (x - part)
		if sorted[at] = sum; k+1 == len(t.repeats) || t.Index[t.repeats[k+1]] != at {
			sorted[at], lost = sum+lost, 0
		}
	}
}

// GatherLogs is Gather for the logarithms of values.
func (t *Tree) GatherLogs(threads int, sorted, logs []float64) {
	t.gatherFirst(threads, sorted, logs, 1)
	for _, i := range t.repeats {
		to := &sorted[t.Index[i]]
		if high, low := max(*to, logs[i]), min(*to, logs[i]); !math.IsInf(high, -1) {
			*to = high + math.Log1p(math.Exp(low-high))
		}
	}
}
