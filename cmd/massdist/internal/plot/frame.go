package plot

import (
	"math"

	"gonum.org/v1/plot"

	"github.com/massdist/massdist/measure"
)

const (
	maxBins = 160
	maxDots = 1000 // more points than this are binned
)

// frame is a window on two coordinates, divided into bins × bins cells.
type frame struct {
	x, y   axis
	down   bool // whether y grows downwards
	bins   int
	aspect float64 // its height over its width, as drawn
}

func newFrame(x, y axis, image bool, points int) frame {
	// One scale keeps shapes and distances true, unless it leaves only a sliver.
	const sliver, flattest = 8, 0.3
	f := frame{x: x, y: y, down: image, bins: maxBins, aspect: 1}
	if long, short := max(x.span(), y.span()), min(x.span(), y.span()); image || long < sliver*short {
		f.x, f.y = x.widened(long), y.widened(max(y.span(), flattest*long)) // no panel is higher than wide
		f.aspect = f.y.span() / f.x.span()
	}
	if image {
		return f
	}
	const fewestBins = 32
	bins := int(math.Sqrt(float64(points)) / 2) // about four points to a cell
	f.bins = min(max(bins, fewestBins), maxBins)
	return f
}

// layer is an amount at each of some points of a frame.
type layer struct {
	n              int
	at             func(i int) (x, y, amount float64)
	pitchX, pitchY float64 // the size of a point
}

// layer puts factor times the amounts on the points of m.
func (f frame) layer(m *measure.Measure, amounts []float64, factor float64) layer {
	coords := m.Coords()
	dim := m.Dim()
	x, y := f.x.index, f.y.index
	at := func(i int) (float64, float64, float64) { return coords[i*dim+x], coords[i*dim+y], factor * amounts[i] }
	return layer{m.Len(), at, pitch(m, x), pitch(m, y)}
}

// bin adds up layers, in rows of cells from the low end of y.
func (f frame) bin(layers ...layer) []float64 {
	cells := make([]float64, f.bins*f.bins)
	var across, up []float64
	for _, l := range layers {
		for i := range l.n {
			x, y, amount := l.at(i)
			if !finite(amount) {
				continue
			}
			if l.pitchX == 0 && l.pitchY == 0 { // the usual case, and much quicker
				if f.x.holds(x) && f.y.holds(y) {
					cells[f.y.bin(y, f.bins)*f.bins+f.x.bin(x, f.bins)] += amount
				}
				continue
			}
			var col, row int
			col, across = f.x.shares(across, x, l.pitchX, f.bins)
			row, up = f.y.shares(up, y, l.pitchY, f.bins)
			for r, v := range up {
				for c, u := range across {
					cells[(row+r)*f.bins+col+c] += amount * u * v
				}
			}
		}
	}
	return cells
}

// shares divides a point of some width among n bins. It returns the first bin,
// and the share of that and each following one.
func (a axis) shares(dst []float64, x, width float64, n int) (int, []float64) {
	dst = dst[:0]
	if !a.holds(x) {
		return 0, dst
	}
	lo, hi := max(a.at(x-width/2, n), 0), min(a.at(x+width/2, n), float64(n))
	first := min(int(lo), n-1)
	if hi <= float64(first+1) {
		return first, append(dst, 1)
	}
	for edge := float64(first); edge < hi; edge++ {
		dst = append(dst, (min(hi, edge+1)-max(lo, edge))/(hi-lo))
	}
	return first, dst
}

func finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

// sparse reports whether layers are better drawn point by point.
func (f frame) sparse(layers ...layer) bool {
	for _, l := range layers {
		if l.n > maxDots || l.pitchX > 0 && l.pitchY > 0 {
			return false
		}
	}
	return !f.down
}

// dots lists the points of layers, adding up those that coincide.
func (f frame) dots(layers ...layer) []dot {
	var all []dot
	place := map[[2]float64]int{}
	for _, l := range layers {
		for i := range l.n {
			x, y, amount := l.at(i)
			if !f.x.holds(x) || !f.y.holds(y) || !finite(amount) {
				continue
			}
			k, seen := place[[2]float64{x, y}]
			if !seen {
				k = len(all)
				all = append(all, dot{x: x, y: y})
				place[[2]float64{x, y}] = k
			}
			all[k].amount += amount
		}
	}
	return all
}

// masses shows the sum of layers in a panel.
func (f frame) masses(title string, s scale, layers ...layer) panel {
	mark, s := f.mark(s, layers...)
	return panel{aspect: f.aspect, plot: f.newPlot(title, mark), key: &s}
}

// mark draws the sum of layers as discs or as a heat map, and fits the scale to it.
func (f frame) mark(s scale, layers ...layer) (plot.Plotter, scale) {
	if !f.sparse(layers...) {
		cells := f.bin(layers...)
		s.unit = "mass per cell"
		s.fit(cells)
		return f.raster(cells, s), s
	}
	all := f.dots(layers...)
	for _, d := range all {
		s.top = max(s.top, math.Abs(d.amount))
	}
	s.unit = "mass"
	s.discs = true
	return discs{all, s}, s
}

// heat shows a value for each cell.
func (f frame) heat(title string, s scale, cells []float64) panel {
	s.fit(cells)
	return panel{aspect: f.aspect, plot: f.newPlot(title, f.raster(cells, s)), key: &s}
}

func (f frame) newPlot(title string, content ...plot.Plotter) *plot.Plot {
	p := newPlot(title, f.x, f.y, content...)
	if f.down {
		p.Y.Scale = plot.InvertedScale{Normalizer: plot.LinearScale{}}
	}
	return p
}
