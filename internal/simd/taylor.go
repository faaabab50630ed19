package simd

// #include "sharp_dispatch.h"
import "C"

import "unsafe"

// Ball holds the points Lo to Hi − 1. Its Centre is in their coordinates. Its Radius, like every other length
// here, is in blurs: units of 1/λ.
type Ball struct {
	Centre [3]float64
	Radius float64
	Lo, Hi int32
}

// Cluster is a ball of sources, whose weights come to Mass·exp(Top).
type Cluster struct {
	Ball
	Top, Mass float64
	// These are weighted means over v, a source's offset from the centre.
	Mean   [3]float64 // of v
	Square float64    // of ‖v‖²
	Bulk   float64    // a high power mean of ‖v‖
}

// Remote is a cluster as a ball of rows sees it.
type Remote struct {
	Offset [3]float64 // from its centre to theirs
	Factor float64    // the term of a source at its centre, with the log-weight Top, at theirs
	Slot   int32      // of its moments
	Order  int32      // of its series
}

// The C code reads these types in place.
var _ = [...][0]int{
	[unsafe.Sizeof(Cluster{}) - C.sizeof_cluster]int{},
	[unsafe.Sizeof(Remote{}) - C.sizeof_remote]int{},
}

// Moments are those of many clusters, for Taylor series of a kernel with r = 1 in two or three dimensions.
type Moments struct {
	Order  int       // at most LongestSeries
	Values []float64 // Terms of them for each slot
}

// LongestSeries returns the highest order of a series.
func LongestSeries(dim int) int { return [...]int{2: C.LONGEST_SERIES, 3: C.LONGEST_SOLID_SERIES}[dim] }

// Terms counts the monomials up to some order, in so many variables.
func Terms(dim, order int) int {
	terms := 1
	for a := 1; a <= dim; a++ {
		terms = terms * (order + a) / a
	}
	return terms
}

// Summarise fills in a cluster whose ball is set, with an even power for its Bulk.
// It keeps the moments unless slot is negative.
func (k *Kernel) Summarise(s *Sources, c *Cluster, power int, m *Moments, slot int32) {
	order := -1
	var values []float64
	if slot >= 0 {
		terms := Terms(s.Dim, m.Order)
		order = m.Order
		values = m.Values[int(slot)*terms:][:terms]
	}
	C.call_summarise(loops, &k.c, doubles(s.Coords), C.ptrdiff_t(s.N), doubles(s.Weights[:s.N]),
		(*C.cluster)(unsafe.Pointer(c)), C.int(power), C.int(order), doubles(values))
}

// AddSeries adds to each row of a ball the terms of some clusters, or with cost
// those terms times their distances. There must be at least one, and their orders must not rise.
func (k *Kernel) AddSeries(out []float64, rows *Points, b *Ball, far []Remote, m *Moments, cost bool) {
	C.call_add_series(loops, &k.c, doubles(rows.Coords), C.ptrdiff_t(rows.N), (*C.ball)(unsafe.Pointer(b)),
		(*C.remote)(unsafe.Pointer(&far[0])), C.int(len(far)), doubles(m.Values), C.int(m.Order), flag(cost),
		doubles(out[:b.Hi-b.Lo]))
}
