package simd

// #include "sharp_dispatch.h"
import "C"

import (
	"math"
	"unsafe"
)

// Kernel is exp(−λ·dʳ) to some relative accuracy.
type Kernel struct{ c C.decay }

// NewKernel takes the shortest polynomial for exp that is good to tol.
func NewKernel(dim int, lambda, r, tol float64) *Kernel {
	k := &Kernel{C.decay{dim: C.int(dim), lambda: C.double(lambda), r: C.double(r)}}
	coefs := powerOfTwo(tol)
	k.c.degree = C.int(len(coefs) - 1)
	for i, c := range coefs {
		k.c.coef[i] = C.double(c)
	}
	return k
}

// powerOfTwo returns a polynomial within tol of 2ˣ, relatively, for |x| ≤ ½.
// It starts from the Taylor series, and takes off the top term by a Chebyshev
// polynomial for as long as tol allows. That saves about two terms of seven.
func powerOfTwo(tol float64) []float64 {
	var chebyshev [C.EXP_TERMS][C.EXP_TERMS]float64 // Tₙ(2x)
	chebyshev[0][0] = 1
	chebyshev[1][1] = 2
	coefs := []float64{1, math.Ln2}
	for n := 2; n < C.EXP_TERMS; n++ {
		coefs = append(coefs, coefs[n-1]*math.Ln2/float64(n))
		for i := range n {
			chebyshev[n][i+1] += 4 * chebyshev[n-1][i]
			chebyshev[n][i] -= chebyshev[n-2][i]
		}
	}
	allowed := tol/math.Sqrt2 - 0x1p-53
	for n := len(coefs) - 1; n > 1; n-- {
		times := coefs[n] / chebyshev[n][n]
		allowed -= math.Abs(times)
		if allowed < 0 {
			break
		}
		for i := range n {
			coefs[i] -= times * chebyshev[n][i]
		}
		coefs = coefs[:n]
	}
	return coefs
}

// Line sets dst[i] = log Σ exp(f[j] − λ(x[i] − y[j])²) for rising x and y, but
// for terms more than cut below a row's largest. Some f must be finite. It
// needs room for LineRoom(len(x)) values in dst.
func (k *Kernel) Line(dst, x, y, f []float64, cut float64) {
	half := LineRoom(len(x)) / 2
	C.call_line(loops, &k.c, doubles(y), C.ptrdiff_t(len(y)), doubles(f[:len(y)]),
		doubles(x), C.ptrdiff_t(len(x)), C.double(cut), doubles(dst[:2*half]))
	sums := dst[half:][:len(x)]
	Log(sums, sums)
	for i, log := range sums {
		dst[i] += log
	}
}

// LineRoom returns the room that Line needs for so many rows.
func LineRoom(rows int) int { return 2 * roundUp(rows) }

// roundUp rounds to whole vectors of any level.
func roundUp(n int) int { return (n + 7) / 8 * 8 }

func int32s(x []int32) *C.int32_t { return (*C.int32_t)(unsafe.SliceData(x)) }

func flag(set bool) C.int {
	if set {
		return 1
	}
	return 0
}
