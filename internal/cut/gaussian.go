package cut

import "math"

// A Gaussian needs no cut. It is one band, whose spectrum and errors have closed forms.

// gaussianShare is the part of a pair's error that its only band gets.
const gaussianShare = 0.75

// gaussianRange returns where the kernel, or its slope, has fallen to an eighth of the tolerance.
func (l *Ladder) gaussianRange() float64 {
	digits := math.Log(8 / l.Tol)
	if l.Slope {
		digits += math.Log(3 * digits) // for the factor d before the exponential
	}
	return l.Kernel.Scale * math.Sqrt(digits)
}

func (l *Ladder) gaussianBand() *Band {
	rate := 1 / l.Kernel.Scale
	whole := l.cuts[0]
	b := &Band{
		Dim: l.Dim, Reach: whole.reach, Tol: gaussianShare * whole.allowed,
		Size: 1, Steepness: rate, Horizon: math.Inf(1), Rate: rate,
	}
	if l.Slope { // differentiating multiplies an error by its frequency, which is several times the rate or a taper's
		b.Tol /= taperWidth * max(rate, 1/l.Diameter)
	}
	// What lies above a frequency on one axis is erfc(frequency/(2·rate)).
	lo, hi := 0.0, 14*rate
	for range 10 {
		mid := (lo + hi) / 2
		if float64(l.Dim)*math.Erfc(mid/(2*rate)) > b.Tol/4 {
			lo = mid
		} else {
			hi = mid
		}
	}
	b.Freq = hi
	return b
}

// gaussianCellError bounds the error of Chebyshev interpolation with so many nodes, on an interval of this side.
func (b *Band) gaussianCellError(order int, side float64) float64 {
	p := float64(order)
	return 2 * math.Pow(b.Rate*side/4, p) / math.Gamma(p/2+1)
}
