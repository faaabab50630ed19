package near

import (
	"math"
	"sync"

	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/sum/cost"
)

const (
	// leastSquare is the least normal float64. Hardly any but coincident points are closer than its root.
	leastSquare = 0x1p-1022
	// leastTabulated, in reaches, is where a table starts. A target with a closer source is summed without it.
	leastTabulated = 0x1p-32
)

// Rest is a function of distance that is 0 from its reach on. It never changes, and goroutines may share it.
//
// Most pairs take their value from one polynomial in the distance. Where the function is not smooth at 0, the
// polynomial starts further out, and closer pairs are looked up in a table.
type Rest struct {
	f      func(d float64) float64
	reach  float64
	tol    float64
	slope  bool
	atZero float64

	function *function
	inner2   float64 // the polynomial does not serve squared distances below this
	// table serves the pairs below inner2, and is made when a sum first needs it. It is nil if they are all coincident.
	table func() *simd.Table
	// singleDiagonal is the longest diagonal of a block of targets that may be summed in single precision.
	singleDiagonal float64
}

// NewRest prepares f for sums in which each pair is within the absolute tolerance tol, apart from rounding.
// With slope, f(d) is the rest's derivative divided by d, and tol bounds the error of f(d)·d.
// f(0) is the value for coincident points. At the reach, f must have fallen to about tol.
// Sums may call f later, from several goroutines at once, and a little past the reach.
func NewRest(f func(d float64) float64, reach, tol float64, slope bool) *Rest {
	r := &Rest{f: f, reach: reach, tol: tol, slope: slope, singleDiagonal: -1}
	if reach == 0 {
		return r
	}
	if !slope {
		r.atZero = f(0)
	}
	checks := r.checks()
	p, inner := r.cheapestFit(checks)
	r.inner2 = inner * inner
	if inner > 0 {
		r.table = sync.OnceValue(func() *simd.Table { return r.tabulate(inner) })
	} else {
		// The value for coincident points need not be the function's limit.
		continuous := p.pole == 0 && (slope || math.Abs(p.at(tiny*reach)-r.atZero) <= fitShare*tol)
		switch {
		case !continuous:
			r.inner2 = leastSquare
		case !slope:
			r.singleDiagonal = reach * p.singleDiagonal(checks, tol)
		}
	}
	r.function = newFunction(r, p)
	return r
}

// tabulate returns a table for the distances below inner.
func (r *Rest) tabulate(inner float64) *simd.Table {
	f := func(d float64) float64 {
		if d == 0 {
			return r.atZero
		}
		return r.f(d)
	}
	return simd.NewTableWithin(f, leastTabulated*r.reach, inner, func(d, _ float64) float64 { return r.valueTol(d) })
}

// valueTol returns the error that f may have at a distance.
func (r *Rest) valueTol(d float64) float64 {
	if r.slope {
		return r.tol / d
	}
	return r.tol
}

// Reach returns the distance from which the rest is 0.
func (r *Rest) Reach() float64 { return r.reach }

// cheapestFit returns a polynomial, and the distance from which it serves. That is the reach if nothing fits.
func (r *Rest) cheapestFit(checks []check) (best *polynomial, inner float64) {
	if p := r.fit(checks, 0, 0); p != nil {
		return p, 0
	}
	if p := r.fit(checks, 0, tiny*r.reach*r.f(tiny*r.reach)); p != nil {
		return p, 0
	}
	best = &polynomial{coefs: []float64{0}}
	inner = r.reach
	lowest := math.Inf(1)
	for _, share := range []float64{1.0 / 2, 1.0 / 4, 1.0 / 8, 1.0 / 16} {
		p := r.fit(checks, share*r.reach, 0)
		if p == nil {
			break
		}
		// The share of the pairs that are closer is taken as on a surface.
		price := cost.NearDegree*float64(len(p.coefs)) + cost.NearLookup*share*share
		if price < lowest {
			lowest = price
			best = p
			inner = share * r.reach
		}
	}
	return best, inner
}

// PairPrice returns the nanoseconds for each pair within reach, with the search for it.
// The tolerance is relative to the size of the rest.
func PairPrice(dim int, relTol float64) float64 { return cost.NearPair(dim, relTol) }

// RowPrice is the nanoseconds for each target, apart from its pairs.
const RowPrice = cost.NearRow
