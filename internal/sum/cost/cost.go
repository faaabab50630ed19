// Package cost is the one table of prices by which a method of summing is
// chosen, and by which each method plans.
//
// Prices are nanoseconds on one thread of an AMD EPYC: with AVX-512 for the linear form, fitted to the
// methods' own benchmarks, and with AVX2 for the log form, fitted to BenchmarkLogPrices in package sum.
// Only their ratios within a form matter. They do not follow the machine, so that a plan does not either.
package cost

import (
	"math"

	"github.com/massdist/massdist/internal/radial"
	"github.com/massdist/massdist/internal/simd"
)

// Sums over pairs, in the linear form.
const (
	// Row is what a row takes besides its pairs: finding and gathering its sources.
	Row = 100
	// HalvedPairs is what is left of a quadratic form when each pair is taken once.
	HalvedPairs = 0.55
	// axis is what each coordinate past the third adds to a pair, or saves below it.
	axis = 0.1
)

// Pair prices one pair of a whole kernel.
func Pair(k radial.Kernel, dim int) float64 { return pairIn3D(k.Closed) + axis*float64(dim-3) }

// pairIn3D prices one pair of a closed form, or for nil of a table.
func pairIn3D(f *simd.Radial) float64 {
	switch {
	case f == nil:
		return 1.6 // a table is about as quick as an exponential
	case f.Base == simd.Gauss:
		return 1.2
	case f.Base == simd.Decay:
		return 1.5
	case f.Power < 0: // it divides
		return 1.4
	}
	return 0.9
}

// ScanPoint prices a source or target of an exact sum along a line.
const ScanPoint = 10

// Fourier sums.
const (
	// Patch is the least that a patch takes to plan and start.
	Patch = 1e5
	// PlanningAtom is about what it takes to plan a few hundred targets by themselves, at every cut.
	PlanningAtom = 3e5
	// FourierInLog scales a Fourier sum's price against the log form's other methods. Those lean harder on the
	// vector units: they are as priced where these are 256 bits wide, and twice as slow where 128.
	// NFFT3 gets the close calls.
	FourierInLog = 0.55
)

// PatchPoint returns the least that any patch takes for each of its points.
func PatchPoint(dim int) float64 { return [...]float64{1: 4, 2: 10, 3: 40}[dim] }

// Condense prices moving one point to or from the orderᵈ Chebyshev nodes of its cell.
func Condense(order float64, dim int) float64 {
	return 0.11*math.Pow(order, float64(dim))*(1+1/order) + 0.45*float64(dim)*order
}

// Cell prices a cell with so many nodes, apart from its points.
func Cell(nodes float64) float64 { return 200 + nodes }

// LinePlans prices NFFT3's plans for one axis with so many nodes. Each worker
// makes its own once, and a sum is seldom applied fewer than a few times.
func LinePlans(nodes float64) float64 { return 20e3 + 150*nodes }

// Coefficients prices the samples of a band and their cosine transform, for so many modes. Under a taper each sample
// has images. That is done once, and a sum is seldom applied fewer than two times.
func Coefficients(modes float64, taperedAxes int) float64 { return modes * float64(4+4*taperedAxes) }

// Line prices one NFFT on a line, which serves two real lines.
func Line(nodes, modes float64, cutoff int) float64 {
	fft := max(modes, 16)
	return 150 + nodes*float64(2*cutoff+6) + fft*(8+2*math.Log2(fft))
}

// Planning returns how many pairs take no longer to sum than a Fourier sum takes to plan.
func Planning(k radial.Kernel, form bool, dim int) float64 {
	switch {
	case k.Gaussian: // it needs no fit
		return 1e6
	case form && k.Smooth:
		return [...]float64{1: 1e7, 2: 1e7, 3: 4e7}[dim]
	case form: // most are evaluated once, after a rough one
		return [...]float64{1: 2e7, 2: 5e7, 3: 1.5e8}[dim]
	}
	return 4e6
}

// LogPair prices one pair of a log-sum over all pairs.
func LogPair(r float64, dim int) float64 {
	return byOrder(r, 1.5, 0.85, 4) + axis*float64(dim-3)
}

// byOrder picks the price for r = 1, for r = 2, or for any other.
func byOrder(r, one, two, other float64) float64 {
	switch r {
	case 1:
		return one
	case 2:
		return two
	}
	return other
}
