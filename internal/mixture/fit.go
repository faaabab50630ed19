package mixture

import (
	"math"

	"github.com/massdist/massdist/internal/simd"
)

// fit returns the coefficients, in t = −1 at lo to 1 at hi, of f's Chebyshev
// series up to its last term above tol.
func fit(f func(float64) float64, lo, hi, tol float64) []float64 {
	const n = simd.MaxDegree + 1
	var series [n]float64
	for j := range n {
		y := f((lo+hi)/2 + (hi-lo)/2*math.Cos(math.Pi*(float64(j)+0.5)/n))
		for k := range series {
			series[k] += 2.0 / n * y * math.Cos(math.Pi*float64(k*(2*j+1)%(4*n))/(2*n))
		}
	}
	series[0] /= 2
	// Three small terms in a row end the series: past them there is only rounding,
	// which the change to powers of t would blow up.
	degree := 0
	for k := 1; k < n && k <= degree+3; k++ {
		if math.Abs(series[k]) > tol {
			degree = k
		}
	}
	coefs := make([]float64, degree+1)
	before, now := [n + 1]float64{1: 1}, [n + 1]float64{0: 1} // T₋₁ = t and T₀ = 1
	for _, c := range series[:degree+1] {
		var next [n + 1]float64
		for i := range coefs {
			coefs[i] += c * now[i]
			next[i] -= before[i]
			next[i+1] += 2 * now[i]
		}
		before, now = now, next
	}
	return coefs
}

// legendre returns the Gauss–Legendre rule on [−1, 1], by Newton's method.
// gonum 0.17 has one too, but its weights for 26 nodes add up to 1.979.
func legendre(n int) (x, w []float64) {
	for i := range n {
		root, slope := math.Cos(math.Pi*(float64(i)+0.75)/(float64(n)+0.5)), 0.0
		for range 7 {
			before, now := 1.0, root
			for k := 2.0; k <= float64(n); k++ {
				before, now = now, ((2*k-1)*root*now-(k-1)*before)/k
			}
			slope = float64(n) * (root*now - before) / (root*root - 1)
			root -= now / slope
		}
		x, w = append(x, root), append(w, 2/((1-root*root)*slope*slope))
	}
	return x, w
}
