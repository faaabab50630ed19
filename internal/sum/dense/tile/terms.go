package tile

// #include "dispatch.h"
import "C"

import (
	"iter"
	"unsafe"
)

// Terms are those of one panel of X's targets with some of the sources: a run of X.Lanes for each.
// Vectors called v run over all sources, and those called u over the panel.
type Terms struct {
	X       *Cloud
	Sources []int32
	Values  []float32
}

func (t Terms) c() C.terms {
	return C.terms{
		n: C.ptrdiff_t(len(t.Sources)), sources: (*C.int32_t)(unsafe.SliceData(t.Sources)),
		values: (*C.float)(unsafe.SliceData(t.Values[:len(t.Sources)*t.X.Lanes])),
	}
}

func (t Terms) part(lo, hi int) Terms {
	return Terms{t.X, t.Sources[lo:hi], t.Values[lo*t.X.Lanes : hi*t.X.Lanes]}
}

// Chunks yields the terms with so many sources at a time.
func (t Terms) Chunks(n int) iter.Seq[Terms] {
	return func(yield func(Terms) bool) {
		for lo := 0; lo < len(t.Sources); lo += n {
			if !yield(t.part(lo, min(lo+n, len(t.Sources)))) {
				return
			}
		}
	}
}

// Thin takes the Values that LogSums gave, and Sources as room. It scales them, by a run
// for each tile, and returns in their place those of the sources that have one above least.
func (t Terms) Thin(scales []float64, least float64) Terms {
	scales = scales[:Padded(len(t.Sources))/Block*t.X.Lanes]
	return t.part(0, int(C.call_thin(t.X.loops, t.c(), doubles(scales), C.double(least))))
}

// Rows sets out to each target's Σ term·v.
func (t Terms) Rows(out, v []float64) {
	C.call_term_rows(t.X.loops, t.c(), doubles(v), doubles(out[:t.X.Lanes]))
}

// Logs sets out to each target's Σ term·v·(f − log term).
func (t Terms) Logs(out, v, f []float64) {
	C.call_term_logs(t.X.loops, t.c(), doubles(v), doubles(f), doubles(out[:t.X.Lanes]))
}

// Columns adds each source's Σ u·term to its two numbers in out.
func (t Terms) Columns(out, u []float64) {
	C.call_term_columns(t.X.loops, t.c(), doubles(u[:t.X.Lanes]), doubles(out))
}

// List returns the pairs whose u·term·v exceeds 1, with its logarithm as the excess.
// It uses room, which must hold one more than all pairs.
func (t Terms) List(room []Entry, v, u []float64) []Entry {
	room = room[:len(t.Values)+1]
	return room[:C.call_term_list(t.X.loops, t.c(), doubles(v), doubles(u[:t.X.Lanes]), entries(room))]
}
