package cut

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/cnfft"
)

const (
	// shellNodes sample a shell. Half as many terms must do, so it may hold some 150 waves. The nodes lie about a
	// thousandth of the distance apart, and a feature that is narrower than that can go unseen.
	shellNodes = 1024
	// coefNoise is the rounding of a term, relative to the function's largest value.
	coefNoise = 3e-16
	// offCentre is how much faster Tₖ swings in the middle half of its interval than at the centre: 1/√(1 − ¼).
	// Shells overlap so that every distance lies in the middle half of one.
	offCentre = 1.16
	// That middle half runs between these multiples of the inner distance.
	middleStart, middleEnd = 1.25, 1.75
)

// shell is a kernel between some distance and twice that, as a Chebyshev series.
//
// A fit sees the kernel only near its reach. Shells vouch for the rest, where a caller's function may have
// waves, bumps or kinks of its own.
type shell struct {
	inner float64
	sizes []float64 // of the terms that matter
}

// newShell reports false if the kernel is not smooth there to within tol, or not finite.
func newShell(kernel func(d float64) float64, inner, tol float64) (shell, bool) {
	series := make([]float64, shellNodes+1)
	for m := range series {
		series[m] = kernel(inner * (1.5 + 0.5*math.Cos(math.Pi*float64(m)/shellNodes)))
	}
	noise := coefNoise * floats.Norm(series, math.Inf(1))
	if cnfft.Cosine(series, shellNodes) != nil {
		return shell{}, false
	}
	floats.Scale(1.0/shellNodes, series)
	s := trimmedShell(inner, series, noise, tol)
	return s, len(s.sizes) <= shellNodes/2
}

// quickShell is newShell from the few samples of a probe. It reports false if those are too few.
func quickShell(kernel func(d float64) float64, inner, tol float64) (shell, bool) {
	const spare = 3 // terms that must show that the series has ended
	series := probe(func(t float64) float64 { return kernel(inner * (1.5 + 0.5*t)) })
	s := trimmedShell(inner, series[:], probeNoise*floats.Norm(series[:], 1), tol)
	return s, len(s.sizes) <= probeNodes-spare
}

// trimmedShell drops the last terms of a series, as far as they add up to no more than tol beside their noise.
func trimmedShell(inner float64, series []float64, noise, tol float64) shell {
	for k, coef := range series {
		series[k] = max(math.Abs(coef)-noise, 0)
	}
	terms := len(series)
	for tail := 0.0; terms > 0 && tail+series[terms-1] <= tol; terms-- {
		tail += series[terms-1]
	}
	return shell{inner, series[:terms:terms]}
}

// termFreq returns the frequency of a term.
func (s shell) termFreq(degree int) float64 { return offCentre * float64(degree) / (s.inner / 2) }

// freq returns the highest frequency that matters. A wave's series runs on for a few terms past its frequency.
func (s shell) freq() float64 {
	const runOn = 3
	return s.termFreq(max(len(s.sizes)-runOn, 0))
}

// cellError bounds the error of Chebyshev interpolation with so many nodes, on an interval of this side.
// Terms of a lower degree are exact, and the others err as waves do.
func (s shell) cellError(order int, side float64) (sum float64) {
	for degree := order; degree < len(s.sizes); degree++ {
		wave := 2.0
		step := s.termFreq(degree) * side / 4
		for k := range order {
			wave *= step / float64(k+1)
		}
		sum += s.sizes[degree] * wave
	}
	return sum
}

// scanShells extends the shells inwards to what a fit at this reach sees. It reports whether all are smooth.
func (l *Ladder) scanShells(reach float64) bool {
	for {
		inner := l.horizon / 2
		if len(l.shells) > 0 {
			inner = l.shells[len(l.shells)-1].inner / math.Sqrt2
			const margin = 1.01                         // so that rounding adds no shell
			if middleEnd*inner < watched*reach*margin { // the fit itself sees all that this shell would vouch for
				return true
			}
		}
		s, smooth := l.shellFrom(inner)
		if !smooth {
			return false
		}
		l.shells = append(l.shells, s)
	}
}

// shellFrom returns the shell that starts at a distance, and reports whether the kernel is smooth there.
func (l *Ladder) shellFrom(inner float64) (shell, bool) {
	tol := leakShare * l.bandTol(l.allowed(inner), mostFreq/inner, l.Kernel.Max(inner, 2*inner))
	if !l.Kernel.Opaque { // it hides nothing between a few samples
		if s, smooth := quickShell(l.Kernel.At, inner, tol); smooth {
			return s, true
		}
	}
	return newShell(l.Kernel.At, inner, tol)
}

// farFreq returns the highest frequency in the shells.
func (l *Ladder) farFreq() (freq float64) {
	for _, s := range l.shells {
		freq = max(freq, s.freq())
	}
	return freq
}
