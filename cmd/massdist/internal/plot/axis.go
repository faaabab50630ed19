package plot

import (
	"math"
	"math/rand/v2"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/plot"

	"github.com/massdist/massdist/measure"
)

// axis is the window shown of one coordinate.
type axis struct {
	name   string
	index  int
	lo, hi float64
}

func (a axis) span() float64        { return a.hi - a.lo }
func (a axis) holds(x float64) bool { return a.lo <= x && x <= a.hi }

// at returns the place of x in a row of n bins.
func (a axis) at(x float64, n int) float64 { return (x - a.lo) / a.span() * float64(n) }

// bin returns which of n bins has x, which the window must hold.
func (a axis) bin(x float64, n int) int { return min(int(a.at(x, n)), n-1) }

// centre returns the middle of bin i of n.
func (a axis) centre(i, n int) float64 { return a.lo + a.span()*(float64(i)+0.5)/float64(n) }

// widened returns the window with the same middle and another span.
func (a axis) widened(span float64) axis {
	more := (span - a.span()) / 2
	a.lo, a.hi = a.lo-more, a.hi+more
	return a
}

// including returns the window, widened where it must be to hold lo and hi.
func (a axis) including(lo, hi float64) axis {
	a.lo, a.hi = min(a.lo, lo), max(a.hi, hi)
	return a
}

// tinySpan is the narrowest window that can still be divided into bins and ticks.
const tinySpan = 1e-300

// newAxis returns a window on coordinate k that shows the measures, though not their far outliers.
func newAxis(name string, k int, measures ...*measure.Measure) axis {
	// These set only how a picture looks.
	const (
		tailParts    = 50    // the bulk leaves out one such part of the mass at each end
		outlierRatio = 2     // beyond so many bulks, outliers would squeeze the rest into a corner
		bulkRoom     = 1.25  // the window in bulks, if outliers are cut off
		room         = 1.04  // for a margin
		resolution   = 1e-11 // the least span, as a share of the coordinates
	)
	whole := axis{name, k, math.Inf(1), math.Inf(-1)}
	bulk := whole
	for _, m := range measures {
		lo, hi := m.Bounds()
		whole = whole.including(lo[k], hi[k])
		x := sampleByMass(m, k)
		tail := len(x) / tailParts
		bulk = bulk.including(x[tail], x[len(x)-1-tail])
	}
	a := whole
	if bulk.span() > 0 && whole.span() > outlierRatio*bulk.span() {
		a = bulk.widened(bulkRoom * bulk.span())
		a.lo, a.hi = max(a.lo, whole.lo), min(a.hi, whole.hi)
	}
	size := max(math.Abs(a.lo), math.Abs(a.hi))
	if a.span() == 0 {
		return a.widened(max(1, size/10))
	}
	return a.widened(max(room*a.span(), resolution*size, tinySpan))
}

// sampleByMass returns coordinate k at even steps through the mass, sorted.
func sampleByMass(m *measure.Measure, k int) []float64 {
	const size = 4096
	x := make([]float64, 0, size)
	jitter := rand.New(rand.NewPCG(1, 2)) // even steps alone fall on one column of an image
	next := jitter.Float64()
	passed := 0.0 // the mass so far, in steps
	for i, w := range m.Weights() {
		passed += w / m.Mass() * size
		for next < passed {
			x = append(x, m.Point(i)[k])
			next = float64(len(x)) + jitter.Float64()
		}
	}
	slices.Sort(x)
	return x
}

// separation returns how far apart two measures' means lie on coordinate k, in their standard deviations.
func separation(a, b *measure.Measure, k int) float64 {
	meanA, deviationA := stat.MeanStdDev(sampleByMass(a, k), nil)
	meanB, deviationB := stat.MeanStdDev(sampleByMass(b, k), nil)
	return math.Abs(meanA-meanB) / max(math.Hypot(deviationA, deviationB), tinySpan)
}

// pitch returns the spacing of coordinate k if its values lie on a lattice, as
// pixels and 8-bit colours do, and otherwise 0. Binning such points as cells
// of that size avoids stripes.
func pitch(m *measure.Measure, k int) float64 {
	const size = 8192
	const fewestValues = 8 // fewer may be evenly spaced by chance
	x := make([]float64, size)
	random := rand.New(rand.NewPCG(1, 2))
	for i := range x {
		x[i] = m.Point(random.IntN(m.Len()))[k]
	}
	slices.Sort(x)
	x = slices.Compact(x)
	if len(x) < fewestValues {
		return 0
	}
	gaps := make([]float64, len(x)-1)
	for i := range gaps {
		gaps[i] = x[i+1] - x[i]
	}
	slices.Sort(gaps)
	if typical := gaps[len(gaps)/2]; typical < 1.01*gaps[0] {
		return typical
	}
	return 0
}

// ticks marks about five round values, with the digits that tell them apart.
func ticks(lo, hi float64) []plot.Tick {
	step := math.Pow(10, math.Floor(math.Log10((hi-lo)/3)))
	for _, factor := range []float64{2, 2.5, 2} {
		if (hi-lo)/step > 6 {
			step *= factor
		}
	}
	digits := max(5, 2+int(math.Log10(max(math.Abs(lo), math.Abs(hi))/step)))
	var marks []plot.Tick
	for i := range 7 {
		if x := (math.Ceil(lo/step) + float64(i)) * step; x <= hi {
			marks = append(marks, plot.Tick{Value: x})
		}
	}
	for i := range marks {
		label := strconv.FormatFloat(marks[i].Value, 'g', digits, 64)
		if len(label) < 8 || i%2 == 0 { // long labels would touch
			marks[i].Label = label
		}
	}
	return marks
}
