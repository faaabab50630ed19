package radial

import "math"

// Max returns max|K| over the distances from lo to hi. For a singular kernel it is +Inf from 0, unless hi is 0 too.
func (k Kernel) Max(lo, hi float64) float64 { return k.largest(k.At, lo, hi) }

// MaxSlope returns max|K′| over the distances from lo to hi.
func (k Kernel) MaxSlope(lo, hi float64) float64 { return k.largest(k.Slope, lo, hi) }

// Range returns a distance beyond which |K| is at most size, up to the diameter. It is +Inf if there is none.
func (k Kernel) Range(size, diameter float64) float64 { return k.rangeOf(k.At, size, diameter) }

// SlopeRange is Range for K′.
func (k Kernel) SlopeRange(size, diameter float64) float64 { return k.rangeOf(k.Slope, size, diameter) }

// largest returns max|f| from lo to hi, where f is K or K′. It passes over NaN, which the sums report.
func (k Kernel) largest(f func(float64) float64, lo, hi float64) (top float64) {
	if k.Singular && hi == 0 { // no pair counts
		return 0
	}
	for _, d := range k.candidates(lo, hi) {
		size := math.Abs(f(d))
		// Where a caller's function overflows, a sum that has such a pair fails, and any other must not be loosened.
		overflows := k.Opaque && d > 0 && math.IsInf(size, 1)
		if size > top && !overflows {
			top = size
		}
	}
	return top
}

// rangeHalvings bring a range within 2⁻⁶⁰ of the gap between two candidates, and rangePrecision ends them early.
const (
	rangeHalvings  = 60
	rangePrecision = 1e-3
)

func (k Kernel) rangeOf(f func(float64) float64, size, diameter float64) float64 {
	small := func(d float64) bool { return math.Abs(f(d)) <= size } // NaN is not
	candidates := k.candidates(0, diameter)
	last := len(candidates) - 1
	if !small(diameter) {
		return math.Inf(1)
	}
	for last >= 0 && small(candidates[last]) {
		last--
	}
	if last < 0 {
		return 0
	}
	lo, hi := candidates[last], candidates[last+1]
	if k.Opaque { // it may oscillate, so that a small value near a large one proves nothing
		return candidates[min(last+samplesPerOctave/4, len(candidates)-1)]
	}
	// Between two turns f is monotone. Halving the exponent first finds a range far below the diameter.
	for lo < hi/1024 && small(hi/1024) {
		hi /= 1024
	}
	for n := 0; n < rangeHalvings && hi-lo > rangePrecision*hi; n++ {
		middle := (lo + hi) / 2
		if small(middle) {
			hi = middle
		} else {
			lo = middle
		}
	}
	return hi
}

// An opaque kernel is sampled so often in each halving of the distance, down to the last bit of the largest.
const (
	samplesPerOctave = 32
	sampledOctaves   = 52
)

// candidates returns, in ascending order, the distances from lo to hi among which |K| and |K′| are largest.
func (k Kernel) candidates(lo, hi float64) []float64 {
	inner := k.Turns
	if k.Opaque {
		inner = make([]float64, samplesPerOctave*sampledOctaves)
		for i := range inner {
			inner[i] = hi * math.Exp2(float64(i-len(inner))/samplesPerOctave)
		}
	}
	all := []float64{lo}
	for _, d := range inner {
		if d > lo && d < hi {
			all = append(all, d)
		}
	}
	return append(all, hi)
}
