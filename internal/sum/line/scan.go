package line

import (
	"math"

	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/simd"
)

// termFactor is what multiplies each term exp(−κ|x − y|) of a sum.
type termFactor int

const (
	one      termFactor = iota
	distance            // |x − y|
	sign                // of x − y, and 0 for coincident points
)

const (
	// segment is the most sources that are summed plainly before they join the compensated total.
	segment = 512
	// headroom is how many nats a term may lie above the anchor's before it becomes the anchor.
	headroom = 8
	// depth is how many nats below the anchor's a term is lost in rounding.
	depth = 40
)

// The two sweeps.
const (
	upward   = 0 // sums the sources below each target
	downward = 1 // sums those above it
)

// scan sums from the sources y to the targets x. Both are sorted and distinct.
type scan struct {
	x, y    []float64
	kappa   float64
	threads int
	below   []int32 // for each target, the sources strictly below it
	sweeps  [2]sweep
}

// sweep gives each target the sum from one side, as sum·exp(exponent).
type sweep struct{ sum, exponent []float64 }

// newScan keeps the coordinates, which must be sorted.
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

// join sets out to scale times the sum of both sweeps, for the targets from lo on.
// Unless logs is nil, it divides each by exp(logs). It overwrites the sweeps' exponents.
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
		if factor == sign { // the second sweep has the sources above the target
			scale = -scale
		}
	}
}

// run makes both sweeps. With logs, w holds the logarithms of the weights.
func (l *scan) run(w []float64, logs bool, factor termFactor) {
	par.Each(l.threads, 2, func(_, side int) { l.sweep(side, w, logs, factor) })
}

// sweep walks along the line, upward or downward.
//
// Between two places every term that has been passed decays by the same factor, so one running sum serves all
// targets. Lest it overflow, that sum is in units of an anchor's term: the term of a source at the place anchor
// with the log-weight level. The anchor moves on whenever a source outweighs it by more than the headroom.
// For the factor distance, the sweep also carries the terms' first moment.
func (l *scan) sweep(side int, w []float64, logs bool, factor termFactor) {
	x, y := l.x, l.y
	out := l.sweeps[side]
	step := 1
	firstSource, firstTarget := 0, 0
	if side == downward {
		step = -1
		firstSource, firstTarget = len(y)-1, len(x)-1
	}
	way := float64(step)

	// passed returns how many sources count for target i.
	passed := func(i int) int {
		n := int(l.below[i])
		// A coincident source counts once, from below, or for a sign not at all.
		if n < len(y) && y[n] == x[i] && (side == downward || factor != sign) {
			n++
		}
		return n + side*(len(y)-2*n) // n upward, and the other len(y) − n downward
	}
	// exponent returns the log of source j's term over the anchor's. Without logs, it leaves out the weight.
	exponent := func(j int, anchor, level float64) float64 {
		if logs {
			return w[j] - level + way*l.kappa*(y[j]-anchor)
		}
		return -level + way*l.kappa*(y[j]-anchor)
	}
	onLine := func(i int) bool { return uint(i) < uint(len(x)) }

	var total, moment compensated // of all earlier segments; the moment is about this segment's first source
	anchor := y[firstSource]
	level := math.Inf(-1)
	terms, moments := make([]float64, segment), make([]float64, segment)
	i := firstTarget
	for ; onLine(i) && passed(i) == 0; i += step {
		out.sum[i] = 0
		out.exponent[i] = math.Inf(-1)
	}
	for done := 0; done < len(y); {
		// Move the anchor to the segment's first source, if that needs it.
		j := firstSource + step*done
		switch e := exponent(j, anchor, level); {
		case e > headroom:
			total.scale(math.Exp(-e))
			moment.scale(math.Exp(-e))
			level = exponent(j, y[j], 0)
			anchor = y[j]
		case cancels(level, w[j], e):
			level -= way * l.kappa * (y[j] - anchor)
			anchor = y[j]
		}

		// The segment has n sources. It ends before the next that needs a new anchor.
		n := 0
		for ; n < min(segment, len(y)-done); n++ {
			e := exponent(j+step*n, anchor, level)
			if e > headroom || cancels(level, w[j+step*n], e) {
				break
			}
			terms[n] = e
		}
		if math.IsInf(level, -1) { // no weight yet
			clear(terms[:n])
		} else {
			simd.Exp(terms, terms[:n], 1, 0)
		}

		// Replace the terms by their running sums, and take the moment of each such sum about its last source.
		var sum, local float64
		last := y[j]
		for k, term := range terms[:n] {
			if !logs {
				term *= w[j+step*k]
			}
			here := y[j+step*k]
			local += sum * way * (here - last)
			sum += term
			last = here
			terms[k] = sum
			moments[k] = local
		}

		// Serve the targets whose last source, the segment's k-th, lies in this segment.
		for ; onLine(i); i += step {
			k := passed(i) - done - 1
			if k >= n {
				break
			}
			out.sum[i] = total.sum + terms[k]
			out.exponent[i] = level - way*l.kappa*(x[i]-anchor)
			if factor == distance {
				out.sum[i] = moment.sum + moments[k] + way*(total.sum*(x[i]-y[j])+terms[k]*(x[i]-y[j+step*k]))
			}
		}

		done += n
		if done < len(y) {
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

// compensated is Kahan's sum, which does not lose accuracy with its length.
type compensated struct{ sum, excess float64 }

func (c *compensated) add(x float64) {
	x -= c.excess
	next := c.sum + x
	c.excess = (next - c.sum) - x
	c.sum = next
}

func (c *compensated) scale(by float64) {
	c.sum *= by
	c.excess *= by
}
