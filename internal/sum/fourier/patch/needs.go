package patch

import (
	"math"

	"github.com/massdist/massdist/internal/cut"
	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/tree"
)

// Cells are the sides that can interpolate a band, from the widest down, each with the order that it needs.
type Cells []cellChoice

type cellChoice struct {
	side  float64
	order int
}

// cellsInHorizon is so many that a cell is at most an eighth of the diameter.
const cellsInHorizon = 32

// Resolve finds the cells of a side up to maxSide that are worth trying.
// They serve every band that ends at the same cut.
func Resolve(b *cut.Band, maxSide float64) (cells Cells) {
	const mostChoices, mostTries = 7, 40 // smaller cells only make more nodes
	side := tree.PowerOfTwo(min(maxSide, b.WidestCell()))
	for try := 0; len(cells) < mostChoices && try < mostTries && side >= tree.MinSide; try++ {
		order := b.Order(side)
		if order <= simd.MaxOrder {
			cells = append(cells, cellChoice{side, order})
		}
		// Whole cells stand out beyond the points, and wide ones may leave a taper no room within the horizon.
		leavesRoom := side <= b.Horizon/cellsInHorizon
		if order == simd.MinOrder && leavesRoom {
			break
		}
		side /= 2
	}
	return cells
}

// windowError returns NFFT3's error on one axis at oversampling 2, for a
// spectrum that falls off towards the band's edge.
func windowError(cutoff int) float64 { return 1e-5 * math.Pow(0.0125, float64(cutoff-3)) }

// Needs is a band, with what a design takes from it.
type Needs struct {
	band      *cut.Band
	cells     Cells
	digits    float64 // the natural logarithm of the factor by which a taper must fall
	cutoff    int
	maxPeriod float64 // a longer torus loses the tolerance to the rounding of its nodes
}

// NewNeeds takes cells that are fine enough for the band.
func NewNeeds(b *cut.Band, cells Cells) *Needs {
	const leastCutoff, mostCutoff = 2, 9
	dim := float64(b.Dim)
	n := &Needs{band: b, cells: cells, cutoff: leastCutoff}
	n.digits = math.Log(max(8*dim*b.Size/b.Tol, 100))
	for n.cutoff < mostCutoff && 2*dim*b.Size*windowError(n.cutoff) > b.Tol/4 {
		n.cutoff++
	}
	n.maxPeriod = min(b.Tol/(0x1p-54*b.Steepness), math.MaxFloat64)
	if b.LostToRounding() {
		n.cells = nil
	}
	return n
}

// Cutoff returns the window that the band needs.
func (n *Needs) Cutoff() int { return n.cutoff }

// Torus is the periodic interval on which one axis is summed.
type Torus struct {
	Period float64 // +Inf if the band fits on none
	Flat   float64 // up to this distance the kernel is kept; +Inf where it needs no taper
	Freqs  int     // the frequencies 0 to Freqs − 1 are used
}

// Torus returns the one with the fewest frequencies for distances up to extent.
// Its period is a multiple of unit, so that plans recur.
func (n *Needs) Torus(extent, least, unit float64) Torus {
	b := n.band
	period := max(least, math.Ceil((extent+b.Reach)/unit)*unit)
	best := Torus{Period: period, Flat: math.Inf(1)}
	freqs := period * b.Freq
	taperMayPay := b.Reach > 2*extent
	for width := extent / 8; taperMayPay && width <= 8*extent; width *= 2 {
		period := math.Ceil((2*extent+width)/unit) * unit
		furthest := math.Sqrt(float64(b.Dim)) * (period - extent)
		if min(furthest, b.Reach) > b.Horizon {
			break
		}
		tapered := period * b.TaperedFreq(extent, 4*n.digits/(period-2*extent))
		if !(tapered >= freqs) {
			best = Torus{Period: period, Flat: extent}
			freqs = tapered
		}
	}
	best.Freqs = int(min(freqs/(2*math.Pi), 1<<28)+0.5) + 1
	return best
}

// fade returns the share of a periodic image at a place in the torus's first half. The function itself has the rest.
func (n *Needs) fade(t Torus, x float64) float64 {
	steep := 2 * math.Sqrt(n.digits) / (t.Period - 2*t.Flat)
	return math.Erfc(steep*(t.Period/2-x)) / 2
}
