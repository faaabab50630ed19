package tree

import (
	"math"

	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/twofold"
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
	in := newInput(1, plus, minus)
	signs := [2]float64{scale, -scale}
	par.Range(threads, t.N, func(lo, hi int) {
		to := sorted[lo:hi]
		in.fetch(to, t.first[lo:hi], 0)
		for k, i := range t.first[lo:hi] {
			part, _ := in.locate(i)
			to[k] *= signs[part]
		}
	})
	// Many repeats may all but cancel, so keep what each addition rounds away.
	var lost float64
	for k, i := range t.repeats {
		part, _ := in.locate(i)
		at := t.Index[i]
		sum := twofold.Sum(sorted[at], signs[part]*in.row(i)[0])
		lost += sum.Lo
		sorted[at] = sum.Hi
		lastOfPoint := k+1 == len(t.repeats) || t.Index[t.repeats[k+1]] != at
		if lastOfPoint {
			sorted[at] += lost
			lost = 0
		}
	}
}

// GatherLogs is Gather for the logarithms of values.
func (t *Tree) GatherLogs(threads int, sorted, logs []float64) {
	t.gatherFirst(threads, sorted, logs, 1)
	for _, i := range t.repeats {
		to := &sorted[t.Index[i]]
		high, low := max(*to, logs[i]), min(*to, logs[i])
		if !math.IsInf(high, -1) {
			*to = high + math.Log1p(math.Exp(low-high))
		}
	}
}
