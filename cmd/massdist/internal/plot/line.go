package plot

import (
	"image/color"
	"math"

	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg/draw"

	"github.com/massdist/massdist/measure"
)

// series is a named value for each bin of a one-dimensional view.
type series struct {
	name   string
	color  color.NRGBA
	values []float64
}

// lineBins is the number of bins in one dimension. A handful of points get
// narrow bars of their own.
func (v *view) lineBins() int {
	if n := min(v.A.Len(), v.B.Len()); n > 30 {
		return min(max(int(2*math.Sqrt(float64(n))), 24), maxBins)
	}
	return 64
}

// histogram adds factor times the amounts at the points of m to bins.
func (v *view) histogram(bins []float64, m *measure.Measure, amounts []float64, factor float64) []float64 {
	if bins == nil {
		bins = make([]float64, v.lineBins())
	}
	width := pitch(m, 0)
	var shares []float64
	for i, x := range m.Coords() {
		var first int
		first, shares = v.axes[0].shares(shares, x, width, len(bins))
		for k, share := range shares {
			bins[first+k] += factor * amounts[i] * share
		}
	}
	return bins
}

func (v *view) measuresOnLine() panel {
	return v.curves("The two measures", "mass per bin", true,
		series{v.NameA, colorA, v.histogram(nil, v.A, v.weightsA, 1)},
		series{v.NameB, colorB, v.histogram(nil, v.B, v.weightsB, 1)})
}

// curves shades the area between each series and zero, as bars or as a curve.
func (v *view) curves(title, unit string, bars bool, all ...series) panel {
	x, y := v.axes[0], axis{name: unit}
	var shapes []*plotter.Polygon
	for _, s := range all {
		outline := plotter.XYs{{X: x.lo}}
		half := x.span() / float64(2*len(s.values))
		for i, value := range s.values {
			if !(math.Abs(value) < math.MaxFloat64/4) {
				value = 0
			}
			y = y.including(value, value)
			at := x.centre(i, len(s.values))
			if bars {
				outline = append(outline, plotter.XY{X: at - half, Y: value}, plotter.XY{X: at + half, Y: value})
			} else {
				outline = append(outline, plotter.XY{X: at, Y: value})
			}
		}
		shapes = append(shapes, &plotter.Polygon{
			XYs:       []plotter.XYs{append(outline, plotter.XY{X: x.hi})},
			Color:     faded(s.color, 0.3),
			LineStyle: draw.LineStyle{Color: s.color, Width: 0.8},
		})
	}
	if y.span() < tinySpan {
		y.hi = 1
	}
	y.hi += 0.18 * y.span() // room for the legend
	y.lo *= 1.05
	p := newPlot(title, x, y)
	for i, shape := range shapes {
		p.Add(shape)
		p.Legend.Add(all[i].name, shape)
	}
	return panel{plot: p}
}

// signs splits values into a positive and a negative series.
func signs(values []float64, positive, negative series) []series {
	for _, value := range values {
		positive.values = append(positive.values, max(value, 0))
		negative.values = append(negative.values, min(value, 0))
	}
	return []series{positive, negative}
}
