package radial

import "math"

// estimate is a value, and about how far it may be off.
type estimate struct{ value, margin float64 }

const (
	// stepRatio is that of one step to the next. It is irrational, so that no period of a wave divides all steps.
	stepRatio = math.Phi
	// extrapolations is how many powers of the step are eliminated from a difference quotient.
	extrapolations = 7
	// Central steps go down from half the distance: at least to 3e-5 of it, and at most to 1e-7.
	fewestSteps, mostSteps = 20, 32
	// leap is the ratio of one step to the next in the search for a function's scale.
	leap = 16
	// noise is the relative error that is assumed of a function's values.
	noise = 0x1p-52
	// goodSlope is a relative error at which no better step is sought.
	goodSlope = 1e-12
)

// Derivative returns f′ for distances from 0 on, by extrapolated differences. Where f is smooth, it errs by about
// 1e-12 of the size that f′ has nearby. It never calls f below 0.
func Derivative(f func(float64) float64) func(float64) float64 {
	return func(d float64) float64 {
		here := f(d)
		if d == 0 {
			if slope, infinite := infiniteSlope(f, here); infinite {
				return slope
			}
		}
		if d > 0 && !(math.Abs(here) <= math.MaxFloat64) { // steps to both sides could pass over the fault
			return math.NaN()
		}
		best := centralSlope(f, d)
		if !(best.margin <= goodSlope*math.Abs(best.value)) {
			best = forwardSlope(f, d, here, best)
		}
		return best.value
	}
}

// infiniteSlope reports whether the slope at 0 is infinite, and if so returns it.
// It is where the difference quotient still grows as a very short step shrinks.
func infiniteSlope(f func(float64) float64, here float64) (slope float64, infinite bool) {
	if math.IsInf(here, 0) {
		return -here, true
	}
	const growth = 1.005 // that of d·log d is just above it
	step := shortStep(f, 0, here)
	near, far := f(step)-here, (f(leap*step)-here)/leap
	resolved := math.Abs(near) > math.Abs(here)*1e4*noise
	return math.Copysign(math.Inf(1), near), resolved && math.Abs(near) > growth*math.Abs(far)
}

// shortStep returns a step to the right of d that hardly changes f, while one that is a leap longer does.
func shortStep(f func(float64) float64, d, here float64) float64 {
	const shortest, hardly = 1e-150, 1e-4
	step := max(d/leap, shortest)
	for step < MaxScale && math.Abs(f(d+leap*step)-here) <= hardly*math.Abs(here) {
		step *= leap
	}
	return step
}

// centralSlope takes ever shorter steps to both sides, until rounding outweighs what they gain.
func centralSlope(f func(float64) float64, d float64) estimate {
	best := estimate{margin: math.Inf(1)}
	if d == 0 {
		return best
	}
	best.value = math.NaN()
	table := richardson{ratio: stepRatio * stepRatio}
	step := d / 2
	for n := range mostSteps {
		lo, hi := d-step, d+step
		below, above := f(lo), f(hi)
		quotient := (above - below) / (hi - lo)
		rounding := noise * (math.Abs(below) + math.Abs(above) + d*math.Abs(quotient)) / (hi - lo)
		next := table.add(quotient, rounding)
		// Long steps may all miss a narrow feature, and agree. So shorter ones win where they contradict them.
		if next.margin < best.margin || contradict(next, best) {
			best = next
		}
		if n >= fewestSteps && rounding >= best.margin {
			break
		}
		step /= stepRatio
	}
	return best
}

// forwardSlope improves on an estimate close to 0, where steps that are shorter than d hardly change f.
// It takes ever longer steps to the right, for as long as they agree with the best estimate so far.
func forwardSlope(f func(float64) float64, d, here float64, best estimate) estimate {
	const patience = 6 // steps that bring no gain
	// The extrapolations need several steps that are all short beside f's own scale.
	step := shortStep(f, d, here) / leap
	table := richardson{ratio: 1 / stepRatio}
	for idle := -extrapolations; idle < patience; idle++ {
		hi := d + step
		above := f(hi)
		next := table.add((above-here)/(hi-d), noise*(math.Abs(here)+math.Abs(above))/(hi-d))
		if contradict(next, best) {
			break
		}
		// Only a real gain counts, since the margins of a pure power shrink for ever.
		if next.margin < 0.9*best.margin {
			best = next
			idle = min(idle, 0)
		}
		if best.margin <= goodSlope*math.Abs(best.value) || step > MaxScale {
			break
		}
		step *= stepRatio
	}
	return best
}

// contradict reports whether two estimates are much further apart than their margins allow.
func contradict(a, b estimate) bool { return math.Abs(a.value-b.value) > 4*(a.margin+b.margin) }

// richardson extrapolates a sequence of quotients to a step of 0.
type richardson struct {
	ratio float64 // of the leading error of one quotient to that of the next
	n     int     // the quotients so far
	row   [extrapolations + 1]estimate
}

// add takes the next quotient with its rounding error, and returns the best of the extrapolations that it completes.
func (r *richardson) add(quotient, rounding float64) estimate {
	best := estimate{margin: math.Inf(1)}
	previous := r.row
	r.row[0] = estimate{quotient, rounding}
	factor := 1.0
	for k := range min(r.n, extrapolations) {
		factor *= r.ratio
		newer, older := r.row[k], previous[k]
		value := (factor*newer.value - older.value) / (factor - 1)
		r.row[k+1] = estimate{value, (factor*newer.margin + older.margin) / math.Abs(factor-1)}
		if k+1 == r.n { // there is no earlier extrapolation of this order to compare with
			break
		}
		margin := r.row[k+1].margin + math.Abs(value-previous[k+1].value)
		if margin < best.margin {
			best = estimate{value, margin}
		}
	}
	r.n++
	return best
}
