package cut

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// evenSeries is Σ cⱼ·T₂ⱼ(x) for the Chebyshev polynomials T, on 0 ≤ x ≤ 1. That is a series in y = 2x² − 1.
type evenSeries []float64

// at evaluates the series by Clenshaw's recurrence.
func (s evenSeries) at(x float64) float64 {
	y := 2*x*x - 1
	var next, after float64
	for j := len(s) - 1; j > 0; j-- {
		next, after = s[j]+2*y*next-after, next
	}
	return s[0] + y*next - after
}

// slopeOverX returns the series of the derivative divided by x.
func (s evenSeries) slopeOverX() evenSeries {
	slope := make(evenSeries, len(s)+1)
	for j := len(s) - 1; j > 0; j-- {
		slope[j-1] = slope[j+1] + 2*float64(j)*s[j]
	}
	slope[0] /= 2
	floats.Scale(4, slope) // dy/dx = 4x
	return slope[:len(s)]
}

// probeNoise is the rounding of a probe's terms, relative to the function's size.
const probeNoise = 2e-15

// probeNodes is the number of Chebyshev nodes in a probe. It shows the first few terms that the highest order of a
// cell leaves out.
const probeNodes = 24

// cosines[k][m] is Tₖ at node m.
var cosines = func() (table [probeNodes][probeNodes]float64) {
	for k := range table {
		for m := range table[k] {
			table[k][m] = math.Cos(math.Pi * float64(k*(2*m+1)%(4*probeNodes)) / (2 * probeNodes))
		}
	}
	return table
}()

// probe returns the Chebyshev series of a function on [−1, 1].
func probe(f func(t float64) float64) [probeNodes]float64 {
	var values [probeNodes]float64
	for m, t := range cosines[1] {
		values[m] = f(t)
	}
	return seriesOf(&values)
}

// seriesOf returns the Chebyshev series that has these values at the nodes.
func seriesOf(values *[probeNodes]float64) (series [probeNodes]float64) {
	for k := range series {
		series[k] = floats.Dot(cosines[k][:], values[:]) * 2 / probeNodes
	}
	series[0] /= 2
	return series
}
