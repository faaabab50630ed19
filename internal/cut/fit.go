package cut

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// trial looks for the lowest frequency at which a kernel can be cut at one reach.
type trial struct {
	*Ladder
	level
	inReaches func(x float64) float64 // the kernel
}

// cutAt returns the cut at a reach, or nil if no frequency will do. The search starts from the last cut's.
func (l *Ladder) cutAt(reach float64, last *level) *level {
	t := &trial{Ladder: l, inReaches: func(x float64) float64 { return l.Kernel.At(x * reach) }}
	t.level = level{kernel: l.Kernel.At, reach: reach, core: reach, allowed: l.allowed(reach), shells: l.shells}
	if math.IsInf(t.level.allowed, 1) { // the kernel overflows, which only a sum over the pairs can report
		return nil
	}
	t.size = l.Kernel.Max(reach, watched*reach)
	if !l.Kernel.Singular {
		t.size = l.Kernel.Max(0, min(watched*reach, l.Diameter))
	}
	guess := last.product
	if guess == 0 {
		guess = int(0.8 * math.Log(t.size/t.tolAt(mostFreq))) // as for a pole
	}
	fitted := t.lowest(guess)
	if fitted == 0 {
		return nil
	}
	if l.Kernel.Opaque && !t.samplesSuffice(filters[fitted]()) {
		return nil
	}
	t.product = fitted
	t.measure()
	if whole := t.wholeProduct(); whole > 0 {
		t.product = whole
		t.reach = 0
	}
	t.freq = max(float64(t.product)/reach, l.farFreq(), last.freq)
	t.tol = t.tolAt(t.freq * reach)
	// A taper needs the kernel out to the horizon, where it may be so large that its rounding exceeds the tolerance.
	farRounding := finestBand * l.farSize / mostGrowth
	ownRounding := finestBand * l.Kernel.Max(l.Spacing, l.Diameter)
	if !(farRounding <= max(t.tol, ownRounding)) {
		return nil
	}
	cut := t.level
	cut.coarser = last
	cut.cellErrors = map[float64]*cellErrors{}
	cut.lowPart = filters[cut.product]().lowPass(func(x float64) float64 { return cut.smoothPart(x * reach) })
	return &cut
}

// tolAt returns the band's tolerance if it ends at this frequency, in units of the reach.
func (t *trial) tolAt(product float64) float64 {
	return t.bandTol(t.level.allowed, product/t.core, t.size)
}

// excess returns a leak over what it may be.
func (t *trial) excess(f *filter, left leak) float64 {
	size := left.value
	if t.Slope {
		size = max(size, left.slope)
	}
	return size / (leakShare * t.tolAt(f.freq))
}

// lowest returns the lowest frequency whose leak is small enough, and keeps its polynomial. It is 0 if none is.
func (t *trial) lowest(guess int) (best int) {
	slope := t.Kernel.Slope(t.core) * t.core
	// A huge polynomial can mimic, near the reach, a wave of the kernel that is above the frequency.
	const tame, deep = 8, 8 // a pole's polynomial is no larger than the pole is that far within the reach
	largest := tame * t.Kernel.Max(t.core/deep, watched*t.core)
	failed := leastFreq - 1
	for freq := min(max(guess, leastFreq), mostFreq); ; {
		f := filters[freq]()
		polynomial, left := f.fit(t.inReaches, slope)
		excess := max(t.excess(f, left), floats.Norm(polynomial, 1)/(largest+t.tolAt(f.freq)))
		// Each unit of frequency gains a factor of about e, or a little more.
		steps := min(max(math.Log(excess), -mostFreq), mostFreq)
		if math.IsNaN(steps) {
			return best
		}
		if steps <= 0 {
			best = freq
			t.polynomial = polynomial
			steps = math.Log(max(t.excess(f, left), 0x1p-60))
			freq = max(freq-int(0.2-steps), failed+1)
		} else {
			failed = freq
			freq = min(freq+int(math.Ceil(0.8*steps)), mostFreq)
		}
		noneUntried := freq <= failed || best > 0 && freq >= best // between the last failure and the last success
		if noneUntried {
			return best
		}
	}
}

// samplesSuffice reports whether the kernel hides nothing between a filter's watched samples.
func (t *trial) samplesSuffice(f *filter) bool {
	const radiansPerSample = 1.5
	for _, inner := range []float64{1, watched / middleEnd} {
		s, smooth := newShell(t.inReaches, inner, leakShare*t.tolAt(f.freq))
		if !smooth || s.freq() > radiansPerSample*float64(f.density) {
			return false
		}
	}
	return true
}

// measure finds the sizes of the fitted smooth part and of its rest.
func (t *trial) measure() {
	const samples = 16
	t.peak = t.size
	before := t.polynomial.at(0)
	t.steepness = t.Kernel.MaxSlope(t.core, max(t.core, t.Diameter))
	for m := 1; m <= samples; m++ {
		x := float64(m) / samples
		value := t.polynomial.at(x)
		t.peak = max(t.peak, math.Abs(value), math.Abs(before))
		t.steepness = max(t.steepness, math.Abs(value-before)*samples/t.core)
		t.restSize = max(t.restSize, math.Abs(t.inReaches(x)-value))
		before = value
	}
}

const (
	// wholeRange is how far above the fit's frequency the kernel is tried as it is. The next cut would go as far.
	wholeRange = 1.4
	// smallRest is the size of a rest, over the tolerance, from which that is worth a try under a kink.
	smallRest = 300
)

// wholeProduct returns the lowest frequency that takes the kernel without a cut, or 0 if none is near the fit's.
func (t *trial) wholeProduct() int {
	tol := t.tolAt(float64(t.product))
	kinkMatters := !t.Kernel.Smooth && t.restSize > smallRest*tol
	if t.Kernel.Singular || kinkMatters {
		return 0
	}
	best := 0
	for freq := min(int(math.Ceil(wholeRange*float64(t.product))), mostFreq); freq >= leastFreq; freq-- {
		f := filters[freq]()
		if !(t.excess(f, f.whole(t.inReaches)) <= 1) {
			break
		}
		best = freq
	}
	if best == 0 {
		return 0
	}
	// The sample at 0 shows the height of a narrow peak, but no sample shows its slope.
	slopeUnseen := t.Slope && t.Kernel.Scale*float64(best) < t.core
	samplesTellAll := t.Kernel.Smooth && !slopeUnseen
	if !samplesTellAll && !t.smoothAtOrigin(leakShare*tol) {
		return 0
	}
	return best
}

// smoothAtOrigin reports whether the kernel hides nothing between 0 and the filter's first samples.
func (t *trial) smoothAtOrigin(tol float64) bool {
	series := probe(func(y float64) float64 { return t.inReaches(math.Sqrt((y + 1) / 2)) })
	even := evenSeries(series[:])
	slope := even.slopeOverX()
	for x := 0.5; x > 0x1p-60; x /= 2 {
		miss := math.Abs(t.inReaches(x) - even.at(x))
		if t.Slope { // a kink's does not fade with the distance
			miss = max(miss, math.Abs(t.Kernel.Slope(x*t.core)*t.core-x*slope.at(x))/float64(t.product))
		}
		if !(miss <= tol) {
			return false
		}
	}
	return !t.Kernel.Opaque || t.followsClosely(even, tol)
}

// followsClosely reports whether the kernel is a series throughout the core. A caller's function may have a narrow
// bump there, which no rest would catch. So it is sampled as densely as a shell is.
func (t *trial) followsClosely(series evenSeries, tol float64) bool {
	for x := 1.0; x > 0x1p-60; x -= x / shellNodes {
		if !(math.Abs(t.inReaches(x)-series.at(x)) <= tol) {
			return false
		}
	}
	return true
}
