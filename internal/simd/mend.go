package simd

import (
	"math"
	"slices"
)

// mend sums those rows of p.out again, pair by pair, that have met a NaN in the table.
// A row stays NaN only if the function itself gives that.
func (p *Pairs) mend(k *Radial, rows []int32, spans []Span, w []float64, moments bool) {
	width := len(p.out) / max(1, len(rows))
	for r, i := range rows {
		out := p.out[r*width:][:width]
		if !slices.ContainsFunc(out, math.IsNaN) {
			continue
		}
		clear(out)
		for _, s := range spans {
			for lo := int(s.Lo); lo < int(s.Hi) && !math.IsNaN(out[0]); lo += mendRun {
				hi := min(lo+mendRun, int(s.Hi))
				p.addRun(out, k.Table, int(i), lo, w[lo:hi], k.Scale*float64(s.Times), moments)
			}
		}
	}
}

// mendRun is how many sources are taken at a time, so that their terms stay in the first cache.
const mendRun = 256

// addRun adds to out the terms of row i with the sources from lo on, whose weights are factor·w.
func (p *Pairs) addRun(out []float64, table *Table, i, lo int, w []float64, factor float64, moments bool) {
	var room [mendRun]float64
	run := room[:len(w)] // first the squared distances, and then the terms
	for a := range p.X.Dim {
		x := p.X.Axis(a)[i]
		for j, y := range p.Y.Axis(a)[lo:][:len(run)] {
			run[j] += (x - y) * (x - y)
		}
	}
	var total float64
	for j, d2 := range run {
		run[j] = w[j] * table.AtSquare(d2)
		total += run[j]
	}
	if !moments {
		out[0] += factor * total
		return
	}
	for a := range out {
		x := p.X.Axis(a)[i]
		var moment float64
		for j, y := range p.Y.Axis(a)[lo:][:len(run)] {
			moment += run[j] * (x - y)
		}
		out[a] += factor * moment
	}
}
