package tile

// #include "dispatch.h"
import "C"

import (
	"math"
	"unsafe"

	"github.com/massdist/massdist/internal/simd"
)

// Strip is the panel of targets from First on, against the sources Lo to Hi − 1,
// which are whole blocks. Its methods take vectors over all sources, padded to
// whole blocks, and results that have a run of X.Lanes for each quantity.
// All but Sums, OctaveSums and LabelledForms need double precision.
type Strip struct {
	X, Y          *Cloud
	First, Lo, Hi int
	// A pair is near if d² + Soft is below Share of its squared norms. Its
	// distance is then taken again, from the differences of its coordinates.
	Share, Soft float64
}

func (s *Strip) c() C.strip {
	return C.strip{
		x: s.X.c, y: s.Y.c, first: C.ptrdiff_t(s.First), lo: C.ptrdiff_t(s.Lo), hi: C.ptrdiff_t(s.Hi),
		share: C.double(s.Share), soft: C.double(s.Soft),
	}
}

// Kernel is a radial function of packed points, less a constant factor.
type Kernel struct {
	Whole  *simd.Radial // what it was made from
	Factor float64
	c      C.radial
}

// NewKernel takes a function that is no polynomial, for coordinates that are multiplied by unit.
// A table needs double precision, and a unit of 1.
func NewKernel(k *simd.Radial, unit float64) *Kernel {
	c := C.radial{base: C.PLAIN, power: C.int(k.Power), shift: C.double(k.Shift * unit * unit)}
	switch k.Base {
	case simd.Gauss:
		c.base = C.GAUSS
		c.rate = C.double(math.Log2E * k.Rate / unit / unit)
	case simd.Decay:
		c.base = C.DECAY
		c.rate = C.double(math.Log2E * k.Rate / unit)
	case simd.Tabulated:
		c.base = C.TABLE
		c.table = doubles(k.Table.Data())
	}
	return &Kernel{Whole: k, Factor: k.Scale * math.Pow(unit, float64(-k.Power)), c: c}
}

// Sums adds Σ K·w to out.
func (s *Strip) Sums(out []float64, k *Kernel, w []float64) {
	C.call_sums(s.X.loops, s.c(), k.c, doubles(w[:s.Hi]), doubles(out[:s.X.Lanes]))
}

// OctaveSums adds Σ 2^(−d²) to the first run of out, Σ 2^(−4d²) to the next, and so on.
func (s *Strip) OctaveSums(out []float64) {
	C.call_octave_sums(s.X.loops, s.c(), C.int(len(out)/s.X.Lanes), doubles(out))
}

// BatchRoom returns for how many vectors Batch needs room, to sum so many.
func (c *Cloud) BatchRoom(vectors int) int {
	rows := int(c.loops.rows)
	return (vectors + rows - 1) / rows * rows
}

// Batch is Sums for as many vectors as out has runs. They follow each other in w.
func (s *Strip) Batch(out []float64, k *Kernel, w []float64) {
	vectors, stride := len(out)/s.X.Lanes, Padded(s.Y.N)
	w = w[:s.X.BatchRoom(vectors)*stride]
	C.call_batch(s.X.loops, s.c(), k.c, doubles(w), C.ptrdiff_t(stride), C.int(vectors), doubles(out))
}

// Slopes adds Σ K·w·(x − y) to out, axis by axis.
func (s *Strip) Slopes(out []float64, k *Kernel, w []float64) {
	C.call_slopes(s.X.loops, s.c(), k.c, doubles(w[:s.Hi]), doubles(out[:s.X.Dim*s.X.Lanes]))
}

// Word is the number of points whose labels share a word.
const Word = C.WORD

// LabelledForms adds the strip's part of wᵀKw to out, for len(out) vectors over one cloud.
// In vector p, point i weighs weights[b], where b is bit i % Word of labels[i/Word·len(out) + p].
// Room has a run for each vector. Unless w is nil, it also does the work of Sums(sums, k, w).
func (s *Strip) LabelledForms(
	out []float64, k *Kernel, labels []uint32, weights [2]float64, room []float64, w, sums []float64,
) {
	if w != nil {
		w, sums = w[:s.Hi], sums[:s.X.Lanes]
	}
	labels = labels[:(s.Y.N+Word-1)/Word*len(out)]
	room = room[:len(out)*s.X.Lanes]
	C.call_labelled_forms(s.X.loops, s.c(), k.c, (*C.uint32_t)(&labels[0]), C.int(len(out)),
		C.double(weights[1]), C.double(weights[0]), unsafe.Pointer(&room[0]), doubles(out), doubles(w), doubles(sums))
}

// gibbs returns the kernel for C, with the degree of the series that meets its tolerance.
func gibbs(k simd.Gibbs) *C.gibbs {
	// The series of 2ˣ on ±½ errs by a little more than its next term.
	degree := 1
	for rest := 0.09; rest > k.Tol && degree < 13; rest *= math.Ln2 / 2 / float64(degree+1) {
		degree++
	}
	return &C.gibbs{degree: C.int(degree), lambda: C.double(k.Lambda), r: C.double(k.R)}
}

// Floor is the share of its tile's largest that a term of a log-sum counts as, at least.
const Floor = 0x1p-125

// LogSums adds the terms exp(f − λdʳ) to a state. Its first run is the largest
// exponent so far, and starts at −MaxFloat64. Relative to that follow the sum
// of the terms and, if there is room, of term·cost and of term·∇cost.
//
// Unless terms is nil, it gets the panel's terms over the largest of their
// target in their tile, and tops gets the exponents of those, a run for each tile.
func (s *Strip) LogSums(state []float64, k simd.Gibbs, f []float64, terms []float32, tops []float64) {
	if terms != nil {
		terms, tops = terms[:s.Hi*s.X.Lanes], tops[:s.Hi/Block*s.X.Lanes]
	}
	C.call_log_sums(s.X.loops, s.c(), gibbs(k), doubles(f[:s.Hi]), doubles(state), C.int(len(state)/s.X.Lanes-2),
		(*C.float)(unsafe.SliceData(terms)), doubles(tops))
}

// Entry is a pair whose exponent is Excess above its target's floor.
type Entry struct {
	Lane, Source int32
	Excess       float32
}

// List returns the pairs whose exponent f − λdʳ reaches their target's floor.
// It uses room, which must hold one more than all pairs.
func (s *Strip) List(room []Entry, k simd.Gibbs, f, floors []float64) []Entry {
	room = room[:(s.Hi-s.Lo)*s.X.Lanes+1]
	found := C.call_list(s.X.loops, s.c(), gibbs(k), doubles(f[:s.Hi]), doubles(floors[:s.X.Lanes]), entries(room))
	return room[:found]
}

func entries(room []Entry) *C.entry { return (*C.entry)(unsafe.Pointer(&room[0])) }
