package cut

import "math"

// lowPart is what a Fourier sum keeps of an even function, up to a constant: all but its high part near the reach.
// Lengths are in reaches.
//
// That high part is within the tolerance, but rough. On the function itself it would pass for an error of
// interpolation that no order could remove.
type lowPart struct {
	*filter
	even    func(x float64) float64
	atReach float64
	coefs   []float64 // of the cosines of the tapered function
}

// lowPass returns the low part of an even function.
func (f *filter) lowPass(even func(x float64) float64) *lowPart {
	samples := f.sample(even)
	samples[0] /= 2 // the others stand for their mirror images too
	low := &lowPart{filter: f, even: even, atReach: even(1)}
	low.coefs = make([]float64, int(f.freq/low.lowestFreq())+1)
	for k := range low.coefs {
		var sum float64
		phase := 0
		for _, value := range samples {
			sum += value * f.wave[phase]
			phase += k
			if phase >= len(f.wave) {
				phase -= len(f.wave)
			}
		}
		low.coefs[k] = 2 * sum / float64(len(samples))
	}
	low.coefs[0] /= 2
	return low
}

func (l *lowPart) lowestFreq() float64 { return math.Pi / l.place(len(l.taper)) }

// series returns the Chebyshev series on an interval.
func (l *lowPart) series(centre, half float64) [probeNodes]float64 {
	// A series of cosines is one of Chebyshev polynomials in the longest cosine. Clenshaw's recurrence runs for all
	// nodes side by side, since each step waits for the last.
	var x, cosine, next, after, values [probeNodes]float64
	for m, t := range cosines[1] {
		x[m] = math.Abs(centre + half*t)
		cosine[m] = math.Cos(l.lowestFreq() * x[m])
	}
	for k := len(l.coefs) - 1; k > 0; k-- {
		coef := l.coefs[k]
		for m := range probeNodes {
			next[m], after[m] = coef+2*cosine[m]*next[m]-after[m], next[m]
		}
	}
	for m := range values {
		values[m] = l.coefs[0] + cosine[m]*next[m] - after[m]
		if x[m] > 1 { // what the taper has faded is smooth
			values[m] += (1 - l.taperAt(x[m])) * (l.even(x[m]) - l.atReach)
		}
	}
	return seriesOf(&values)
}
