package near

/*
#cgo CFLAGS: -O2 -Wall -Wextra
#cgo LDFLAGS: -lm
#include "near.h"
*/
import "C"

import (
	"slices"
	"unsafe"

	"github.com/massdist/massdist/internal/simd"
)

// The limits of the vector loops.
const (
	maxTargets = C.MAX_TARGETS
	maxSources = C.MAX_SOURCES
	maxDegree  = C.MAX_NEAR_DEGREE
)

var levels = simd.Levels()

// function is a rest as the vector loops take it.
type function = C.near_function

// scratch is the working memory of the vector loops.
type scratch [C.SCRATCH_BYTES]byte

func newFunction(r *Rest, p *polynomial) *function {
	f := &function{
		slope:   flag(r.slope),
		degree:  C.int(len(p.coefs) - 1),
		reach:   C.double(r.reach),
		inner2:  C.double(r.inner2),
		rate:    C.double(p.rate),
		offset:  C.double(p.offset),
		scale:   C.double(p.scale()),
		pole:    C.double(p.pole),
		at_zero: C.double(r.atZero),
	}
	for power, c := range p.coefs {
		f.coef[power] = C.double(c) / f.scale
	}
	return f
}

// addSpans adds to the worker's sums those over at most maxSources sources.
// With own, the block's later points count too.
func (k *worker) addSpans(f *Field, rest *Rest, b *block, spans []simd.Span, own bool, w []float64) {
	shape := C.near_block{
		dim:      C.int(f.targets.Dim),
		lo:       C.int(b.lo),
		hi:       C.int(b.hi),
		spans:    C.int(len(spans)),
		own:      flag(own),
		x_stride: C.ptrdiff_t(f.targets.N),
		y_stride: C.ptrdiff_t(f.sources.N),
	}
	for a, x := range b.centre {
		shape.centre[a] = C.double(x)
	}
	level := C.int(slices.Index(levels, simd.Level()))
	var table []float64
	if rest.table != nil {
		table = rest.table().Data()
	}
	C.sum_near(level, flag(b.single), rest.function, doubles(table), &shape,
		(*C.near_span)(unsafe.Pointer(unsafe.SliceData(spans))),
		doubles(f.targets.Coords), doubles(f.sources.Coords), doubles(w), doubles(k.sums), unsafe.Pointer(k.scratch))
}

func flag(b bool) C.int {
	if b {
		return 1
	}
	return 0
}

func doubles(x []float64) *C.double { return (*C.double)(unsafe.SliceData(x)) }
