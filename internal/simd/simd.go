// Package simd holds the inner loops. They are written once, in C with vector
// types, and compiled for AVX-512, AVX2 and the baseline; the best level that
// the CPU has is picked at start-up.
package simd

/*
#cgo CFLAGS: -O2 -Wall -Wextra -Wno-unused-parameter
#cgo LDFLAGS: -lm
#include "dispatch.h"
*/
import "C"

import (
	"embed"
	"math"
	"slices"
	"unsafe"
)

// Go's build cache does not see a header that a package includes from another folder, as tile does these.
// Embedding them makes every change to them rebuild the packages that import this one.
//
//go:embed lanes.h table.h
var _ embed.FS

var (
	names  = []string{"baseline", "avx2", "avx512"}
	active = len(Levels()) - 1
	loops  = C.find_level(C.int(active))
)

// Levels lists the vector levels that this CPU can run, the best last.
func Levels() []string {
	n := 1
	for n < len(names) && C.find_level(C.int(n)) != nil {
		n++
	}
	return slices.Clone(names[:n])
}

// Level names the vector level in use.
func Level() string { return names[active] }

// Force switches to one of Levels until restore is called. It is for tests
// and benchmarks, while no sum runs.
func Force(level string) (restore func()) {
	before := Level()
	active = max(0, slices.Index(Levels(), level))
	loops = C.find_level(C.int(active))
	return func() { Force(before) }
}

// Exp sets dst = exp(a·src + b) and returns its sum. Subnormal results are 0.
func Exp(dst, src []float64, a, b float64) float64 {
	return float64(C.call_exp(loops, doubles(dst[:len(src)]), doubles(src), C.size_t(len(src)),
		C.double(a), C.double(b), 0))
}

// Expm1 is Exp for exp(a·src + b) − 1, accurate near zero.
func Expm1(dst, src []float64, a, b float64) float64 {
	return float64(C.call_exp(loops, doubles(dst[:len(src)]), doubles(src), C.size_t(len(src)),
		C.double(a), C.double(b), 1))
}

// Exp32 replaces each x by at least exp(x) and at most 1.07 times that, within the range of a float32.
// It reads x·log₂e as the bits of a float, which draws chords between the powers of two.
func Exp32(x []float32) {
	const scale = (1 << 23) * math.Log2E
	const bias = 127 << 23
	for k, v := range x {
		x[k] = math.Float32frombits(uint32(int32(min(max(v, -80), 80)*scale) + bias))
	}
}

// Log sets dst = log(src) for finite src; it is −Inf below the normal numbers.
func Log(dst, src []float64) {
	C.call_log(loops, doubles(dst[:len(src)]), doubles(src), C.size_t(len(src)))
}

// Max returns the largest value, or −Inf of none.
func Max(x []float64) float64 { return float64(C.call_max(loops, doubles(x), C.size_t(len(x)))) }

// Panel is the number of columns in Product's src and dst.
const Panel = C.PANEL

// Product sets dst = table·src for row-major matrices.
func Product(dst, table, src []float64) {
	rows, cols := len(dst)/Panel, len(src)/Panel
	C.call_product(loops, doubles(dst), doubles(table[:rows*cols]), doubles(src), C.size_t(rows), C.size_t(cols))
}

func doubles(x []float64) *C.double { return (*C.double)(unsafe.SliceData(x)) }
