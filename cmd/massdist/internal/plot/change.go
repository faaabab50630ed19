package plot

import (
	"fmt"
	"image"
	"image/color"
	"io"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/massdist/massdist/change"
	"github.com/massdist/massdist/measure"
)

// fateColors stay apart for colour-blind readers, and the changes stand out from the greys.
var fateColors = [...]color.NRGBA{
	change.Unchanged:   {196, 196, 196, 255},
	change.Vanished:    {213, 62, 28, 255},
	change.Appeared:    {0, 140, 100, 255},
	change.Moved:       {20, 100, 200, 255},
	change.NotCompared: {238, 226, 190, 255},
}

// colorArrived shows where moved points went.
var colorArrived = color.NRGBA{140, 195, 245, 255}

// FateColor returns the red, green and blue in which points of a fate are shown.
func FateColor(f change.Fate) [3]uint8 {
	c := fateColors[f]
	return [3]uint8{c.R, c.G, c.B}
}

const (
	// The view's longer side is viewSide points, and its shorter one at least a third of that.
	viewSide = 640
	// mostPixels is the number of the view's pixels along that side.
	mostPixels = 900
	// mostLabelled is how many regions of each fate get their number.
	mostLabelled = 5
)

// Change draws one large view of what vanished, appeared and moved. A scan in space is seen along its thinnest axis.
func Change(w io.Writer, format string, s Scene, res *change.Result) error {
	v, err := newView(s, format)
	if err != nil {
		return err
	}
	f := v.widestFrame()
	long := max(f.x.span(), f.y.span())
	f.x, f.y = f.x.widened(max(f.x.span(), long/3)), f.y.widened(max(f.y.span(), long/3))
	p := f.newPlot("", v.fatePicture(f, res), regionMarks{f, res})
	legend := []legendEntry{
		{"vanished", fateColors[change.Vanished]}, {"appeared", fateColors[change.Appeared]},
		{"moved from", fateColors[change.Moved]}, {"moved to", colorArrived}, {"unchanged", fateColors[change.Unchanged]},
	}
	if res.A.NotCompared+res.B.NotCompared > 0 {
		legend = append(legend, legendEntry{"not compared", fateColors[change.NotCompared]})
	}
	aspect := f.y.span() / f.x.span()
	page := sheet{format: format, title: v.Title, caption: fmt.Sprintf("From %s to %s", v.NameA, v.NameB)}
	page.width, page.height = panelSize(viewSide*min(1, 1/aspect), viewSide*min(1, aspect))
	page.width = max(page.width, viewSide) // for the legend
	return page.render(w, 1, []panel{{plot: p, aspect: aspect, legend: legend}})
}

// widestFrame returns the window on the two widest coordinates. A line is drawn as a strip.
func (v *view) widestFrame() frame {
	axes := slices.Clone(v.axes)
	if len(axes) == 1 {
		return frame{x: axes[0], y: axis{index: -1, lo: -axes[0].span() / 6, hi: axes[0].span() / 6}}
	}
	if len(axes) == 3 {
		thinnest := 2
		for k, a := range axes {
			if a.span() < axes[thinnest].span() {
				thinnest = k
			}
		}
		axes = slices.Delete(axes, thinnest, thinnest+1)
	}
	return frame{x: axes[0], y: axes[1], down: v.Image}
}

// place returns where a point lies in the frame.
func (f frame) place(point []float64) (x, y float64) {
	if f.y.index >= 0 {
		y = point[f.y.index]
	}
	return point[f.x.index], y
}

// fatePicture paints each point in the colour of its fate. Changes are painted last, so that nothing hides them.
func (v *view) fatePicture(f frame, res *change.Result) raster {
	long := max(f.x.span(), f.y.span())
	pixel := long / mostPixels
	img := image.NewNRGBA(image.Rect(0, 0, int(math.Ceil(f.x.span()/pixel)), int(math.Ceil(f.y.span()/pixel))))
	width, height := img.Rect.Dx(), img.Rect.Dy()
	half := max(res.Blur/pixel/2, 0.6) // of a point's square, in pixels
	paint := func(m *measure.Measure, fates []change.Fate, fate change.Fate, c color.NRGBA) {
		painted := make([]bool, width*height)
		for i, own := range fates {
			x, y := f.place(m.Point(i))
			if own != fate || m.Weights()[i] == 0 || !f.x.holds(x) || !f.y.holds(y) {
				continue
			}
			col, row := f.x.at(x, width), f.y.at(y, height)
			if !f.down {
				row = float64(height) - row
			}
			at := min(int(row), height-1)*width + min(int(col), width-1)
			if painted[at] {
				continue
			}
			painted[at] = true
			square := image.Rect(int(col-half), int(row-half), int(col+half)+1, int(row+half)+1).Intersect(img.Rect)
			for y := square.Min.Y; y < square.Max.Y; y++ {
				for x := square.Min.X; x < square.Max.X; x++ {
					img.SetNRGBA(x, y, c)
				}
			}
		}
	}
	for _, fate := range []change.Fate{change.NotCompared, change.Unchanged} {
		paint(v.A, res.A.Fate, fate, fateColors[fate])
		paint(v.B, res.B.Fate, fate, fateColors[fate])
	}
	paint(v.B, res.B.Fate, change.Moved, colorArrived)
	paint(v.A, res.A.Fate, change.Moved, fateColors[change.Moved])
	paint(v.B, res.B.Fate, change.Appeared, fateColors[change.Appeared])
	paint(v.A, res.A.Fate, change.Vanished, fateColors[change.Vanished])
	return raster{img}
}

// regionMarks names the largest regions as the report does, and draws an arrow for each that moved.
type regionMarks struct {
	frame
	res *change.Result
}

func (m regionMarks) Plot(c draw.Canvas, p *plot.Plot) {
	toX, toY := p.Transforms(&c)
	var moves arrows
	for _, r := range m.res.Moved {
		x, y := m.place(r.Centre)
		dx, dy := m.place(r.Shift)
		moves = append(moves, arrow{from: [2]float64{x, y}, to: [2]float64{x + dx, y + dy}, mass: 1})
	}
	moves.draw(c, p, 2)
	lists := []change.Regions{change.Vanished: m.res.Vanished, change.Appeared: m.res.Appeared, change.Moved: m.res.Moved}
	var taken []vg.Rectangle
	for k := range mostLabelled {
		for fate, regions := range lists {
			if k >= len(regions) {
				continue
			}
			x, y := m.place(regions[k].Centre)
			_, height := m.place(regions[k].Size)
			at := vg.Point{X: toX(x), Y: max(toY(y+height/2), toY(y-height/2)) + 4}
			at.Y = min(at.Y, c.Max.Y-14)
			label := fmt.Sprint(change.Fate(fate), " ", k+1)
			taken = drawLabel(c, taken, at, label, fateColors[fate])
		}
	}
}

// drawLabel writes on a pale ground, unless the place lies outside the view or is taken.
func drawLabel(c draw.Canvas, taken []vg.Rectangle, at vg.Point, label string, ink color.NRGBA) []vg.Rectangle {
	style := textStyle(11)
	style.Color, style.XAlign = ink, text.XCenter
	half := style.Width(label)/2 + 2
	box := vg.Rectangle{Min: vg.Point{X: at.X - half, Y: at.Y - 1}, Max: vg.Point{X: at.X + half, Y: at.Y + 13}}
	overlaps := func(r vg.Rectangle) bool {
		return r.Min.X < box.Max.X && box.Min.X < r.Max.X && r.Min.Y < box.Max.Y && box.Min.Y < r.Max.Y
	}
	if !c.Contains(at) || slices.ContainsFunc(taken, overlaps) {
		return taken
	}
	c.FillPolygon(color.NRGBA{255, 255, 255, 215}, rectangle(box.Min.X, box.Max.X, box.Min.Y, box.Max.Y))
	c.FillText(style, at, label)
	return append(taken, box)
}

// legendEntry is a colour with its meaning.
type legendEntry struct {
	name  string
	color color.NRGBA
}

// drawLegend writes the entries in one centred row, at the top of a strip.
func drawLegend(c draw.Canvas, entries []legendEntry) {
	const swatch, gap = 11, 16
	style := textStyle(11)
	style.XAlign = text.XLeft
	var width vg.Length
	for _, e := range entries {
		width += swatch + 4 + style.Width(e.name) + gap
	}
	x, y := c.Center().X-(width-gap)/2, c.Max.Y-20
	for _, e := range entries {
		c.FillPolygon(e.color, rectangle(x, x+swatch, y+1, y+1+swatch))
		c.FillText(style, vg.Point{X: x + swatch + 4, Y: y}, e.name)
		x += swatch + 4 + style.Width(e.name) + gap
	}
}
