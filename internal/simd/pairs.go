package simd

// #include "dispatch.h"
import "C"

import (
	"math"
	"slices"
)

// Points are N points, stored axis by axis.
type Points struct {
	Dim, N int
	Coords []float64
}

// Axis returns one coordinate of every point.
func (p *Points) Axis(a int) []float64 { return p.Coords[a*p.N : (a+1)*p.N] }

// Span is the sources Lo to Hi − 1, whose weights count Times times.
type Span struct{ Lo, Hi, Times int32 }

// Base is the main factor of a radial function.
type Base int

// The bases, as functions of ρ.
const (
	One       Base = C.BASE_ONE
	Gauss     Base = C.BASE_GAUSS // exp(−Rate·ρ²)
	Decay     Base = C.BASE_EXP   // exp(−Rate·ρ)
	Tabulated Base = C.BASE_TABLE // the Table, with a Power and a Shift of 0
	Poly      Base = C.BASE_POLY  // a polynomial in t = Rate·ρ − Offset, and 0 from t = 1 on
)

// MaxDegree is the highest degree of a Poly.
const MaxDegree = C.MAX_DEGREE

// Radial is the function Scale·Base(ρ)·ρ^Power of ρ = √(d² + Shift).
type Radial struct {
	Base         Base
	Power        int // 1, 0, −1 or −3; a negative power gives 0 at ρ = 0
	Scale, Shift float64
	Rate, Offset float64
	Coefs        []float64
	Table        *Table
	Reach        float64 // sources at this distance or more may be left out
	Tol          float64 // the relative accuracy of exp
}

// Gibbs is the function exp(−Lambda·d^R).
type Gibbs struct {
	Lambda, R float64
	Tol       float64 // the relative accuracy of a row
}

// expDegree returns the degree of a Taylor series that is good to tol on ±log(2)/2.
func expDegree(tol float64) C.int {
	degree := C.int(1)
	const fullDegree = 13 // good to the last bit
	// Rest bounds the terms that are left out. Each degree shrinks it by log(2)/2 over the next degree.
	for rest := 0.09; rest > tol && degree < fullDegree; rest *= 0.347 / float64(degree+1) {
		degree++
	}
	return degree
}

// Pairs sums over sources Y for rows of X. It holds the scratch space of one goroutine.
type Pairs struct {
	X, Y         *Points
	radial       C.radial
	gibbs        C.gibbs
	shape        C.shape
	out, scratch []float64
}

// Sum returns Σ k(xᵢ − yⱼ) w[j] over the spans, for each row i. With moments
// each term is multiplied by xᵢ − yⱼ, and a row has Dim results. The next
// call overwrites them.
func (p *Pairs) Sum(k *Radial, rows []int32, spans []Span, w []float64, moments bool) []float64 {
	r := &p.radial
	r.base = C.int(k.Base)
	r.power = C.int(k.Power)
	r.degree = expDegree(k.Tol)
	r.scale = C.double(k.Scale)
	r.shift = C.double(k.Shift)
	r.rate = C.double(k.Rate)
	r.offset = C.double(k.Offset)
	r.reach2 = C.double(k.Reach * k.Reach)
	if k.Base == Poly {
		r.degree = C.int(len(k.Coefs) - 1)
		for i, c := range k.Coefs {
			r.coef[i] = C.double(c)
		}
	}
	if k.Base == Tabulated {
		r.table = doubles(k.Table.data)
	}
	wanted := p.prepare(rows, spans, moments, 1, p.X.Dim)
	C.call_pairs(loops, *r, &p.shape, doubles(p.X.Coords), int32s(rows), doubles(p.Y.Coords),
		doubles(w[:p.Y.N]), as[C.span](spans), wanted, doubles(p.out), doubles(p.scratch))
	if k.Base == Tabulated {
		p.mend(k, rows, spans, w, moments)
	}
	return p.out
}

// LogSum returns log Σ exp(f[j])·k(xᵢ − yⱼ) over the spans, for each row i.
// With moments a row has 2 + Dim results: that, then the means of the cost d^R
// and of its gradient under the terms. The next call overwrites them.
func (p *Pairs) LogSum(k Gibbs, rows []int32, spans []Span, f []float64, moments bool) []float64 {
	terms := 1
	for _, s := range spans {
		terms += int(s.Hi - s.Lo)
	}
	p.gibbs = C.gibbs{
		degree: expDegree(k.Tol / 2), lambda: C.double(k.Lambda), r: C.double(k.R),
		cut: C.double(math.Log2(2 * float64(terms) / k.Tol)),
	}
	wanted := p.prepare(rows, spans, moments, 2, 3+p.X.Dim)
	C.call_log_pairs(loops, &p.gibbs, &p.shape, doubles(p.X.Coords), int32s(rows), doubles(p.Y.Coords),
		doubles(f[:p.Y.N]), as[C.span](spans), wanted, doubles(p.out), doubles(p.scratch))
	// For each row the C code has left its largest exponent in base 2, its sum over that term, and any moments.
	results := p.out[:0] // shorter than the states, so it never overtakes them
	for state := range slices.Chunk(p.out, max(1, len(p.out)/max(1, len(rows)))) {
		sum := state[1]
		results = append(results, state[0]*math.Ln2+math.Log(sum))
		for _, moment := range state[2:] {
			results = append(results, moment/max(sum, 1)) // only an empty sum is below 1
		}
	}
	return results
}

// prepare makes room for width results a row, or with moments for momentWidth. It returns moments as C takes it.
func (p *Pairs) prepare(rows []int32, spans []Span, moments bool, width, momentWidth int) C.int {
	if moments {
		width = momentWidth
	}
	if p.scratch == nil {
		p.scratch = make([]float64, (p.X.Dim+3)*C.TILE+8)
	}
	p.out = slices.Grow(p.out[:0], len(rows)*width)[:len(rows)*width]
	p.shape = C.shape{
		dim: C.int(p.X.Dim), rows: C.int(len(rows)), spans: C.int(len(spans)),
		x_stride: C.ptrdiff_t(p.X.N), y_stride: C.ptrdiff_t(p.Y.N),
	}
	return flag(moments)
}
