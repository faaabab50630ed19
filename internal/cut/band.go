package cut

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// Band is a smooth function of distance that a Fourier sum is to apply.
//
// Of its tolerance, half is for interpolation, a quarter for the frequencies above Freq, and a quarter for
// NFFT3's window.
type Band struct {
	Dim   int
	Reach float64 // from this distance on it is 0; may be +Inf
	Tol   float64 // the absolute error of its value for one pair
	Freq  float64 // the highest angular frequency that matters

	Size, Steepness float64 // the largest value and slope
	Horizon         float64 // the largest distance at which it may be evaluated, if it has no reach

	// Rate is set if the band is exp(−Rate²d²), which is a product over the axes.
	Rate float64

	lower, upper *level
	forSlopes    bool // its tolerance follows from that of gradients
}

// Band returns what lies between two cuts that the ladder has.
func (l *Ladder) Band(from, to int) *Band {
	if l.Kernel.Gaussian {
		return l.gaussianBand()
	}
	lower, upper := l.cuts[from], l.cuts[to]
	b := &Band{
		Dim: l.Dim, Reach: lower.reach, Tol: upper.tol, Freq: upper.freq,
		Steepness: upper.steepness, Horizon: l.horizon,
		lower: lower, upper: upper, forSlopes: l.Slope,
	}
	if l.Kernel.Opaque { // a few samples could miss a bump
		b.Size = upper.peak + lower.peak
		for _, s := range upper.shells {
			b.Size = max(b.Size, floats.Sum(s.sizes))
		}
	}
	if from == 0 {
		b.Size = max(b.Size, upper.peak, l.farSize, l.Kernel.Max(upper.core, max(upper.core, l.Diameter)))
		return b
	}
	const samples = 8
	for m := range samples {
		b.Size = max(b.Size, math.Abs(b.At(b.Reach*float64(m)/samples)))
	}
	return b
}

// LostToRounding reports whether the band's values are so large that their rounding exceeds its tolerance.
// That befalls the gradients of a growing kernel, in a band over many cuts. Several narrower bands will serve.
func (b *Band) LostToRounding() bool {
	const rounding = 0x1p-47 // of a patch, over its largest value; as seen for the energy kernel beside a far point
	divisible := b.forSlopes && b.upper.coarser != b.lower
	return divisible && rounding*b.Size > b.Tol
}

// At returns the value of a band that is no Gaussian.
func (b *Band) At(d float64) float64 {
	switch {
	case d >= b.Reach:
		return 0
	case b.lower.polynomial == nil:
		return b.upper.smoothPart(d)
	}
	return b.upper.smoothPart(d) - b.lower.polynomial.at(d/b.Reach)
}

// TaperedFreq returns the band's frequency once a taper of some frequency fades it out beyond a distance.
func (b *Band) TaperedFreq(flat, taper float64) float64 {
	if b.Rate > 0 { // both spectra are Gaussians
		return math.Hypot(b.Freq, taper)
	}
	// The kernel's own waves add their frequency, where the taper meets them.
	var waves float64
	for _, s := range b.upper.shells {
		if middleStart*s.inner > flat || flat < b.upper.core {
			waves = max(waves, s.freq())
		}
	}
	// A polynomial's spectrum falls at least as a Gaussian's of √2 times its frequency does.
	for _, c := range []*level{b.upper, b.lower} {
		if flat < c.core {
			return max(b.Freq, min(c.freq+taper, waves+math.Hypot(math.Sqrt2*c.freq, taper)))
		}
	}
	return max(b.Freq, taper+waves)
}
