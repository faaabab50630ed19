package near

import (
	"math"

	"github.com/massdist/massdist/internal/sum/cost"
)

// leastSquare is the least normal float64. Only coincident points are closer than its root.
const leastSquare = 0x1p-1022

// Rest is a function of distance that is 0 from its reach on. It never changes, and goroutines may share it.
//
// Most pairs take their value from one polynomial in the distance. Where the function is not smooth at 0, the
// polynomial starts further out.
type Rest struct {
	f      func(d float64) float64
	reach  float64
	slope  bool
	atZero float64

	function *function
	inner2   float64 // the polynomial does not serve squared distances below this
	// singleDiagonal is the longest diagonal of a block of targets that may be summed in single precision.
	singleDiagonal float64
}

// NewRest prepares f for sums in which each pair is within the absolute tolerance tol, apart from rounding.
// With slope, f(d) is the rest's derivative divided by d, and tol bounds the error of f(d)·d.
// f(0) is the value for coincident points. Sums may call f later, from several goroutines at once.
func NewRest(f func(d float64) float64, reach, tol float64, slope bool) *Rest {
	r := &Rest{f: f, reach: reach, slope: slope, singleDiagonal: -1}
	if reach == 0 {
		return r
	}
	if !slope {
		r.atZero = f(0)
	}
	checks := r.checks(tol)
	p, inner := r.cheapestFit(checks)
	r.inner2 = inner * inner
	if inner == 0 {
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
