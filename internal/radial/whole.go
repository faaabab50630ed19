package radial

import (
	"math"
	"sync"

	"github.com/massdist/massdist/internal/simd"
)

// roundingOnly asks the vector code for a function to its last bit.
const roundingOnly = 1e-18

// Whole returns K, or with slope K′(d)/d, for the vector code: to the last bits, at distances up to the diameter.
// At distance 0 the slope is finite, and a singular kernel is 0.
// If K or K′ is unbounded, the last bits are those of its largest value from the spacing on.
func (k Kernel) Whole(spacing, diameter float64, slope bool) simd.Radial {
	var whole simd.Radial
	if closed := k.Formula(slope); closed != nil {
		whole = *closed
	} else {
		whole = simd.Radial{Base: simd.Tabulated, Scale: 1, Table: k.table(spacing, diameter, slope)}
	}
	whole.Reach = math.Inf(1)
	whole.Tol = roundingOnly
	return whole
}

// Formula returns Closed, or with slope ClosedSlope.
func (k Kernel) Formula(slope bool) *simd.Radial {
	if slope {
		return k.ClosedSlope
	}
	return k.Closed
}

// tables keeps a kernel's latest tables, since one takes milliseconds and many small sums may follow each other.
type tables struct {
	mutex sync.Mutex
	made  map[tableKey]*simd.Table
}

type tableKey struct {
	top   float64 // the longest distance, a power of two
	from  float64 // a power of two, from which on an unbounded function's size sets the table's error
	slope bool
}

// mostTables are kept of one kernel.
const mostTables = 6

// table returns one for distances up to the diameter. Which tables were made before does not change it.
func (k Kernel) table(spacing, diameter float64, slope bool) *simd.Table {
	_, exponent := math.Frexp(diameter)
	key := tableKey{top: math.Ldexp(1, exponent), slope: slope}
	key.from = key.top / 4
	for key.from < min(spacing, key.top) {
		key.from *= 2
	}
	if k.tables == nil {
		return k.tabulate(key)
	}
	k.tables.mutex.Lock()
	defer k.tables.mutex.Unlock()
	if k.tables.made[key] == nil {
		if k.tables.made == nil || len(k.tables.made) == mostTables {
			k.tables.made = map[tableKey]*simd.Table{}
		}
		k.tables.made[key] = k.tabulate(key)
	}
	return k.tables.made[key]
}

const (
	// depth is the shortest distance of a table over the longest. It holds points that differ by a rounding.
	depth = 0x1p-58
	// TableError is the error of a table where the kernel has decayed, relative to its peak.
	TableError = 0x1p-54
	// differenceError is that of a slope from [Derivative], with a margin.
	differenceError = 1e-11
)

func (k Kernel) tabulate(key tableKey) *simd.Table {
	lo, hi := depth*key.top, math.Nextafter(key.top, 0)
	// The diameter is at least half the top. What lies beyond it, or close to a singularity, must not loosen the table.
	reached := key.top / 2
	if !key.slope {
		if !k.Singular {
			return simd.NewTable(k.At, lo, hi, TableError*k.Max(0, reached))
		}
		return simd.NewTable(zeroAtZero(k.At), lo, hi, TableError*k.Max(key.from, max(key.from, reached)))
	}
	from := 0.0
	if k.Steep() {
		from = key.from
	}
	steepest := k.MaxSlope(from, max(from, reached))
	tol := func(d, _ float64) float64 { return TableError * steepest / d }
	if k.Opaque {
		tol = func(d, size float64) float64 { return differenceError * max(size, steepest/d) }
	}
	return simd.NewTableWithin(zeroAtZero(func(d float64) float64 { return k.Slope(d) / d }), lo, hi, tol)
}

func zeroAtZero(f func(float64) float64) func(float64) float64 {
	return func(d float64) float64 {
		if d == 0 {
			return 0
		}
		return f(d)
	}
}
