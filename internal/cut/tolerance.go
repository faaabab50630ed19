package cut

import "math"

// How the error of one pair is shared out. A pair passes through several bands, whose errors peak at different
// distances. TestEveryPairIsWithinTheTolerance in package fourier shows how near the total comes.
const (
	bandShare  = 0.35     // of the whole, for each band
	leakShare  = 0.25     // of a band's, for what the fit leaves above the frequency
	restShare  = 0.6      // of the whole, for the sum of the rest, whose bound is far above its errors
	rangeShare = 1.0 / 16 // of the whole, for the kernel beyond its range
)

// finestBand is the least error of a band, relative to the kernel's size near the reach. Below it lies rounding.
const finestBand = 1e-14

// allowed returns the absolute error of one pair for a cut with this reach. A singular kernel's follows its size well
// within the reach, so that the many far pairs are not held to the error of the few near ones.
func (l *Ladder) allowed(reach float64) float64 {
	var nearest float64
	if l.Spacing > 0 {
		nearest = max(l.Spacing, min(reach, l.Diameter)/4)
	}
	size := l.Kernel.Max(nearest, l.Diameter)
	tol := l.Tol
	if l.Crowded > 0 && reach > l.Crowded {
		const most = 100 // past that, the finest cut's own errors are the larger
		tol /= min(math.Pow(reach/l.Crowded, float64(l.Dim)), most)
	}
	if !l.Slope {
		return tol * size
	}
	const rounding = 1e-13 // of a flat kernel's values, which their differences inherit
	return max(tol*l.Kernel.MaxSlope(nearest, l.Diameter), rounding*size/l.Diameter)
}

// bandTol returns the error that the values of a band may have. Differentiating multiplies it by its frequency.
func (l *Ladder) bandTol(allowed, freq, size float64) float64 {
	tol := bandShare * allowed
	if l.Slope {
		tol /= max(freq, taperWidth/l.Diameter)
	}
	return max(tol, finestBand*size)
}

// restTol returns the error of one pair's rest. Where rounding has raised the band's tolerance, it raises this too.
func (l *Ladder) restTol(c *level) float64 {
	if l.Slope {
		return max(restShare*c.allowed, c.tol*c.freq)
	}
	return max(restShare*c.allowed, c.tol)
}

// RestTol returns the tolerance of the rest above a cut, relative to its size. That sets the price of a pair.
func (l *Ladder) RestTol(cut int) float64 {
	if l.Slope {
		return l.cuts[cut].tol / l.cuts[cut].restSize
	}
	return l.restTol(l.cuts[cut]) / l.cuts[cut].restSize
}
