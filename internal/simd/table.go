package simd

import "math"

// Table is a function of the distance d, tabulated piecewise in d² so that the vector code can look it up.
//
// The exponent of d² and the top bits of its mantissa choose a segment. The other bits give a t between −1 and 1,
// for that segment's polynomial. So segments shrink towards 0, where the function may be singular.
// A segment that no polynomial fits holds NaN, and so does all that is out of range. The value at 0 is held apart.
// A Table never changes.
type Table struct {
	f      func(d float64) float64
	lo, hi float64 // the range of d², both powers of two
	bits   int     // of the mantissa, that choose a segment
	data   []float64
}

// The layout of a table's data, as in table.h: rows of so many terms.
const (
	terms = 8

	headerRow    = 0
	zeroRow      = 1
	nanRow       = 2
	firstSegment = 3
)

const (
	mantissaBits = 52
	// fewestBits are those of the first try.
	fewestBits = 2
	// mostBits give each doubling of d² a thousand segments, which hold some 15 waves to the last bits.
	mostBits = 10
	// mostSegments take 8 MB.
	mostSegments = 1 << 17
	// kinkBits are the fewest for a function with a kink, so that it is called for under 1% of the pairs.
	kinkBits = 6
	// fewMisfits in one doubling of d² are taken for kinks, which shorter segments would not cure.
	fewMisfits = 2
	// nearMiss is a misfit that halving a smooth function's segments twice would cure.
	nearMiss = 1 << 16
	// Squared distances beyond 2^±mostExponent are never tabulated.
	mostExponent = 1000
)

// NewTable tabulates f at 0, and for distances from lo to hi. Each value is within absTol, or within a few roundings
// of f and of d. The table keeps f, which must not panic.
func NewTable(f func(d float64) float64, lo, hi, absTol float64) *Table {
	return NewTableWithin(f, lo, hi, func(_, _ float64) float64 { return absTol })
}

// NewTableWithin is NewTable with a tolerance that depends on the distance, and on the size of f there.
func NewTableWithin(f func(d float64) float64, lo, hi float64, tol func(d, size float64) float64) *Table {
	exponent := func(d float64) int { return min(max(math.Ilogb(d*d), -mostExponent), mostExponent) }
	top := exponent(hi) + 1
	octaves := max(1, top-exponent(lo))
	t := &Table{f: f, lo: math.Ldexp(1, top-octaves), hi: math.Ldexp(1, top)}

	// Each doubling of d² is fitted with as few segments as it needs, since f may be costly.
	fitted := make([][]float64, octaves)
	finest := min(mostBits, math.Ilogb(mostSegments/float64(octaves)))
	for octave := range fitted {
		for bits := fewestBits; fitted[octave] == nil; bits++ {
			fitted[octave] = fitOctave(f, math.Ldexp(t.lo, octave), bits, bits < finest, tol)
			t.bits = max(t.bits, bits)
		}
	}
	t.fill(fitted)
	copy(t.row(headerRow), []float64{t.lo, t.hi, float64(t.bits)})
	t.row(zeroRow)[0] = f(0)
	t.row(nanRow)[0] = math.NaN()
	return t
}

func (t *Table) row(i int) []float64 { return t.data[i*terms:][:terms] }

// fitOctave returns the rows of the 2^bits segments for the squared distances from start to twice that.
// It gives up, and returns nil, once it finds that shorter segments are needed and allowed.
func fitOctave(
	f func(float64) float64, start float64, bits int, mayRefine bool, tol func(d, size float64) float64,
) []float64 {
	segments := 1 << bits
	width := math.Ldexp(start, -bits)
	rows := make([]float64, segments*terms)
	misfits := 0
	for k := range segments {
		coefs := rows[k*terms:][:terms]
		misfit := fitSegment(coefs, f, width*float64(segments+k), width, tol)
		if misfit <= 1 {
			continue
		}
		clear(coefs)
		coefs[0] = math.NaN()
		if math.IsNaN(misfit) {
			continue
		}
		misfits++
		isKink := misfit > nearMiss && misfits <= fewMisfits && bits >= kinkBits
		if mayRefine && !isKink {
			return nil
		}
	}
	return rows
}

// fill lays out the fitted octaves, with their segments split so that all have as many as the finest.
func (t *Table) fill(fitted [][]float64) {
	perOctave := 1 << t.bits
	t.data = make([]float64, terms*(firstSegment+len(fitted)*perOctave))
	for octave, rows := range fitted {
		parts := perOctave * terms / len(rows)
		for k := range perOctave {
			whole := rows[k/parts*terms:][:terms]
			restrict(t.row(firstSegment+octave*perOctave+k), whole, k%parts, parts)
		}
	}
}

// Data returns the table as table.h reads it.
func (t *Table) Data() []float64 { return t.data }

// At returns the function at a distance: from the table, or from the function itself where that holds NaN.
func (t *Table) At(d float64) float64 {
	if value := t.lookUp(d * d); !math.IsNaN(value) && (d == 0 || d*d > 0) {
		return value
	}
	return t.f(d)
}

// AtSquare is At for a squared distance.
func (t *Table) AtSquare(d2 float64) float64 {
	if value := t.lookUp(d2); !math.IsNaN(value) {
		return value
	}
	return t.f(math.Sqrt(d2))
}

// lookUp is table_at of table.h.
func (t *Table) lookUp(d2 float64) float64 {
	if d2 == 0 {
		return t.row(zeroRow)[0]
	}
	if !(d2 >= t.lo && d2 < t.hi) {
		return math.NaN()
	}
	const mantissa = 1<<mantissaBits - 1
	word := math.Float64bits(d2)
	segment := (word - math.Float64bits(t.lo)) >> (mantissaBits - t.bits)
	place := math.Float64frombits(word<<t.bits&mantissa|math.Float64bits(2)) - 3
	return polynomial(t.row(firstSegment+int(segment)), place)
}
