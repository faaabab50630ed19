package line

import (
	"math"

	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/simd"
)

// termFactor multiplies each term.
type termFactor int

const (
	one      termFactor = iota
	distance            // |x − y|
	sign                // of x − y, and 0 for coincident points
)

const (
	segment  = 512 // sources summed on their own before joining the total
	headroom = 8   // the largest exponent before the sum is rescaled
	depth    = 40  // a term so many nats below the anchor's is lost in rounding
)

// scan is sorted, distinct sources and targets.
type scan struct {
	x, y    []float64
	kappa   float64
	threads int
	below   []int32 // for each target, the sources strictly below it
	sweeps  [2]sweep
}

// sweep gives each target the sum from one side, as sum·exp(exponent).
type sweep struct{ sum, exponent []float64 }

// newScan takes sorted coordinates, and keeps them.
func newScan(sources, targets []float64, kappa float64, threads int) *scan {
	l := &scan{x: targets, y: sources, kappa: kappa, threads: threads, below: make([]int32, len(targets))}
	j := 0
	for i, x := range targets {
		for j < len(sources) && sources[j] < x {
			j++
		}
		l.below[i] = int32(j)
	}
	for side := range l.sweeps {
		l.sweeps[side] = sweep{memory.Floats(len(targets)), memory.Floats(len(targets))}
	}
	return l
}

// sum sets dst[i] = scale·Σ w[j]·factor·exp(−κ|xᵢ − yⱼ|).
func (l *scan) sum(dst, w []float64, factor termFactor, scale float64) {
	l.run(w, false, factor)
	par.Range(l.threads, len(dst), func(lo, hi int) { l.join(dst[lo:hi], lo, nil, factor, scale) })
}

// logSum sets dst[i] = log Σ exp(f[j] − κ|xᵢ − yⱼ|). Some f must be finite.
func (l *scan) logSum(dst, f []float64) {
	l.run(f, true, one)
	par.Range(l.threads, len(dst), func(lo, hi int) {
		var buffer [par.Chunk]float64
		top, out := buffer[:hi-lo], dst[lo:hi]
		for i := range top {
			top[i] = max(l.sweeps[0].exponent[lo+i], l.sweeps[1].exponent[lo+i])
		}
		l.join(out, lo, top, one, 1)
		simd.Log(out, out)
		for i := range out {
			out[i] += top[i]
		}
	})
}

// mean sets dst to the factor's mean under the terms of logSum, which gave logs.
func (l *scan) mean(dst, f, logs []float64, factor termFactor) {
	l.run(f, true, factor)
	par.Range(l.threads, len(dst), func(lo, hi int) { l.join(dst[lo:hi], lo, logs[lo:hi], factor, 1) })
}

// join adds both sweeps for the targets from lo on, divided by exp(logs).
func (l *scan) join(out []float64, lo int, logs []float64, factor termFactor, scale float64) {
	clear(out)
	for _, s := range l.sweeps {
		exponent, sum := s.exponent[lo:][:len(out)], s.sum[lo:][:len(out)]
		for i, log := range logs {
			exponent[i] -= log
		}
		simd.Exp(exponent, exponent, 1, 0)
		for i := range out {
			out[i] += scale * sum[i] * exponent[i]
		}
		if factor == sign {
			scale = -scale
		}
	}
}

func (l *scan) run(w []float64, logs bool, factor termFactor) {
	par.Each(l.threads, 2, func(_, side int) { l.sweep(side, w, logs, factor) })
}

// sweep walks up the line for side 0 and down for side 1. The running sums are
// relative to the term of an anchor, which moves on when a source outweighs it.
func (l *scan) sweep(side int, w []float64, logs bool, factor termFactor) {
	x, y, out := l.x, l.y, l.sweeps[side]
	step, firstSource, firstTarget, way := 1, 0, 0, 1.0
	if side == 1 {
		step, firstSource, firstTarget, way = -1, len(y)-1, len(x)-1, -1
	}
	passed := func(i int) int { // how many sources count for target i
		n := int(l.below[i])
		// A coincident source counts once, from below, or for a sign not at all.
		if n < len(y) && y[n] == x[i] && (side == 1 || factor != sign) {
			n++
		}
		return n + side*(len(y)-2*n)
	}
	exponent := func(j int, anchor, level float64) float64 {
		if logs {
			return w[j] - level + way*l.kappa*(y[j]-anchor)
		}
		return -level + way*l.kappa*(y[j]-anchor)
	}
	var total, moment compensated // the moment is about the segment's start
	anchor, level := y[firstSource], math.Inf(-1)
	terms, moments := make([]float64, segment), make([]float64, segment)
	i := firstTarget
	for ; uint(i) < uint(len(x)) && passed(i) == 0; i += step {
		out.sum[i], out.exponent[i] = 0, math.Inf(-1)
	}
	for done := 0; done < len(y); {
		j := firstSource + step*done
		if e := exponent(j, anchor, level); e > headroom {
			total.scale(math.Exp(-e))
			moment.scale(math.Exp(-e))
			anchor, level = y[j], exponent(j, y[j], 0)
		} else if cancels(level, w[j], e) {
			anchor, level = y[j], level-way*l.kappa*(y[j]-anchor)
		}
		n := 0
		for ; n < min(segment, len(y)-done); n++ {
			if terms[n] = exponent(j+step*n, anchor, level); terms[n] > headroom || cancels(level, w[j+step*n], terms[n]) {
				break
			}
		}
		if math.IsInf(level, -1) { // no weight yet
			clear(terms[:n])
		} else {
			simd.Exp(terms, terms[:n], 1, 0)
		}
		var sum, local float64 // of the segment so far; the moment is about its last source
		last := y[j]
		for k, term := range terms[:n] {
			if !logs {
				term *= w[j+step*k]
			}
			here := y[j+step*k]
			sum, local, last = sum+term, local+sum*way*(here-last), here
			terms[k], moments[k] = sum, local
		}
		for ; uint(i) < uint(len(x)); i += step {
			k := passed(i) - done - 1
			if k >= n {
				break
			}
			out.sum[i], out.exponent[i] = total.sum+terms[k], level-way*l.kappa*(x[i]-anchor)
			if factor == distance {
				out.sum[i] = moment.sum + moments[k] + way*(total.sum*(x[i]-y[j])+terms[k]*(x[i]-y[j+step*k]))
			}
		}
		if done += n; done < len(y) {
			next := y[j+step*n]
			moment.add(local + way*(total.sum*(next-y[j])+sum*(next-last)))
		}
		total.add(sum)
	}
}

// cancels reports whether a term that matters would take on the rounding of a far larger level.
// That happens where the log-weights fall just as fast as the kernel. The level then moves to the term's place.
func cancels(level, weight, exponent float64) bool {
	return math.Abs(level) > 2*(math.Abs(weight)+depth) && exponent > -depth
}

// compensated is a sum that does not lose accuracy with its length.
type compensated struct{ sum, excess float64 }

func (c *compensated) add(x float64) {
	x -= c.excess
	next := c.sum + x
	c.sum, c.excess = next, (next-c.sum)-x
}

func (c *compensated) scale(by float64) { c.sum, c.excess = c.sum*by, c.excess*by }
