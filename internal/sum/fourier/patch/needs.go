package patch

import (
	"math"

	"github.com/massdist/massdist/internal/mixture"
	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/tree"
)

// Resolution is what a band's narrowest Gaussians ask of any patch. Of the
// band's tolerance, half goes to interpolation, a quarter to the frequencies
// left out, and a quarter to NFFT3's window.
type Resolution struct {
	Freq  float64 // the highest angular frequency that matters
	cells []cellChoice
}

type cellChoice struct {
	side  float64
	order int
}

// Resolve finds the band's frequencies, and the order for each cell side up to maxSide that is worth trying.
func Resolve(b *mixture.Band, dim int, maxSide float64) Resolution {
	var top float64
	for _, t := range b.Terms {
		top = max(top, t.Rate)
	}
	lo, hi := 0.0, 14*top
	for range 10 {
		mid := (lo + hi) / 2
		var tail float64
		for _, t := range b.Terms {
			if t.Rate > 0 {
				tail += b.Size(t) * math.Erfc(mid/(2*t.Rate))
			}
		}
		if float64(dim)*tail > b.Tol/4 {
			lo = mid
		} else {
			hi = mid
		}
	}
	r := Resolution{Freq: hi}
	side := tree.PowerOfTwo(min(maxSide, 8/top))
	for ; len(r.cells) < 7 && side >= tree.MinSide; side /= 2 {
		if order := order(b, dim, side); order <= simd.MaxOrder {
			r.cells = append(r.cells, cellChoice{side, order})
		}
	}
	return r
}

// order returns the Chebyshev order that a cell needs. Interpolating exp(−t²x²)
// with p nodes errs by at most 2(t·side/4)ᵖ/Γ(p/2 + 1), on each axis of both sides.
func order(b *mixture.Band, dim int, side float64) int {
	var sums [simd.MaxOrder + 1]float64
	for _, t := range b.Terms {
		power := b.Size(t)
		for p := range sums {
			sums[p] += power
			power *= t.Rate * side / 4
		}
	}
	p := simd.MinOrder
	for ; p <= simd.MaxOrder; p++ {
		if 4*float64(dim)*sums[p]/math.Gamma(float64(p)/2+1) <= b.Tol/2 {
			break
		}
	}
	return p
}

// windowError returns NFFT3's error on one axis at oversampling 2, for a
// spectrum that falls off towards the band's edge.
func windowError(cutoff int) float64 { return 1e-5 * math.Pow(0.0125, float64(cutoff-3)) }

// weigh returns a band's total size, and its size-weighted rate.
func weigh(b *mixture.Band) (size, rate float64) {
	for _, t := range b.Terms {
		size += b.Size(t)
		rate += b.Size(t) * t.Rate
	}
	return size, rate
}

// Needs is what a design takes from a band.
type Needs struct {
	Resolution
	reach, digits float64
	cutoff        int
	maxPeriod     float64 // a longer torus loses the tolerance to the rounding of its nodes
}

// NewNeeds completes a resolution that is fine enough for the band.
func NewNeeds(b *mixture.Band, dim int, r Resolution) *Needs {
	size, rate := weigh(b)
	n := &Needs{Resolution: r, reach: b.Reach, digits: math.Log(max(8*float64(dim)*size/b.Tol, 100)), cutoff: 2}
	for n.cutoff < 9 && 2*float64(dim)*size*windowError(n.cutoff) > b.Tol/4 {
		n.cutoff++
	}
	n.maxPeriod = b.Tol / (0x1p-54 * rate)
	return n
}

// Cutoff returns the window that the band needs.
func (n *Needs) Cutoff() int { return n.cutoff }

// Torus is the periodic interval on which one axis is summed.
type Torus struct {
	Period float64
	Flat   float64 // up to this distance the kernel is kept; +Inf where it needs no taper
	Freqs  int     // the frequencies 0 to Freqs − 1 are used
}

// Torus returns the one with the fewest frequencies for distances up to extent.
// Its period is a multiple of unit, so that plans recur.
func (n *Needs) Torus(extent, least, unit float64) Torus {
	period := max(least, math.Ceil((extent+n.reach)/unit)*unit)
	best := Torus{Period: period, Flat: math.Inf(1)}
	freqs := period * n.Freq
	if n.reach > 2*extent { // a taper may end the kernel sooner
		for width := extent / 8; width <= 8*extent; width *= 2 {
			period := math.Ceil((2*extent+width)/unit) * unit
			tapered := period * math.Hypot(n.Freq, 4*n.digits/(period-2*extent))
			if !(tapered >= freqs) {
				best = Torus{Period: period, Flat: extent}
				freqs = tapered
			}
		}
	}
	best.Freqs = int(min(freqs/(2*math.Pi), 1<<28)+0.5) + 1
	return best
}
