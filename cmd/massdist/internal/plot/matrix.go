package plot

import (
	"errors"
	"fmt"
	"image"
	"io"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg/draw"
)

// MatrixData is a value for each of some pairs of files.
type MatrixData struct {
	Rows, Columns []string
	Values        []float64 // row-major; NaN for a pair that did not converge
	Unit          string
}

const (
	matrixSide = 2 * panelWidth
	// mostNames fit along a side. Of more files, only some are named, at even steps.
	mostNames = 40
	// matrixPixels is the least side of the heat map's picture, since viewers blur what they enlarge.
	matrixPixels = 800
)

// Matrix draws a heat map, or bars if there is only one row.
func Matrix(w io.Writer, format string, d MatrixData) error {
	if len(d.Values) == 0 || len(d.Values) != len(d.Rows)*len(d.Columns) {
		return errors.New("plot: the values do not fit the names")
	}
	v := &view{format: format}
	s := scale{high: colorA, unit: d.Unit}
	var least float64
	for _, x := range d.Values {
		if finite(x) {
			s.top = max(s.top, math.Abs(x))
			least = min(least, x)
		}
	}
	if least < -s.top/100 { // as the unbiased MMD² can be
		s.low = colorDestroyed
	}
	files := axis{lo: -0.5, hi: float64(len(d.Columns)) - 0.5}
	var p panel
	var title string
	if len(d.Rows) == 1 {
		title = fmt.Sprintf("The %s from %s to each file", d.Unit, v.label(d.Rows[0]))
		values := axis{name: d.Unit, lo: 1.05 * least, hi: max(1.05*s.top, tinySpan)}
		p.plot = newPlot("", files, values, bars(d.Values))
	} else {
		title = fmt.Sprintf("The %s between every two of %d files", d.Unit, len(d.Columns))
		p.key = &s
		p.plot = newPlot("", files, files, d.raster(s))
		p.plot.Y.Scale = plot.InvertedScale{Normalizer: plot.LinearScale{}}
		p.plot.Y.Tick.Marker = v.names(d.Rows)
	}
	across := &p.plot.X.Tick
	across.Marker = v.names(d.Columns)
	across.Label.Rotation = math.Pi / 2
	across.Label.XAlign = text.XRight
	across.Label.YAlign = text.YCenter
	var caption string
	if slices.ContainsFunc(d.Values, math.IsNaN) {
		caption = "Orange marks a pair that did not converge. "
	}
	if v.spelled {
		caption += spelledNote
	}
	return sheet{format, title, caption, matrixSide, matrixSide + keyHeight}.render(w, 1, []panel{p})
}

func (v *view) names(all []string) (marks plot.ConstantTicks) {
	all = distinctParts(all)
	for i := 0; i < len(all); i += (len(all) + mostNames - 1) / mostNames {
		marks = append(marks, plot.Tick{Value: float64(i), Label: v.label(all[i])})
	}
	return marks
}

// distinctParts drops the steps that all paths share at their start and at their
// end, so that run1/out/cloud.csv and run2/out/cloud.csv become run1 and run2.
func distinctParts(paths []string) []string {
	first := strings.Split(paths[0], "/")
	head, tail, fewest := len(first), len(first), len(first)
	for _, path := range paths {
		steps := strings.Split(path, "/")
		fewest = min(fewest, len(steps))
		for k := range min(len(steps), len(first)) {
			if steps[k] != first[k] {
				head = min(head, k)
			}
			if steps[len(steps)-1-k] != first[len(first)-1-k] {
				tail = min(tail, k)
			}
		}
	}
	head = min(head, fewest-1) // each keeps a step
	tail = min(tail, fewest-1-head)
	parts := make([]string, len(paths))
	for i, path := range paths {
		steps := strings.Split(path, "/")
		parts[i] = strings.Join(steps[head:len(steps)-tail], "/")
	}
	return parts
}

func (d MatrixData) raster(s scale) raster {
	n := len(d.Columns)
	block := (matrixPixels + n - 1) / n
	img := image.NewNRGBA(image.Rect(0, 0, n*block, len(d.Rows)*block))
	for k, x := range d.Values {
		c := s.color(x)
		if math.IsNaN(x) {
			c = colorB
		}
		for i := range block * block {
			img.SetNRGBA(k%n*block+i%block, k/n*block+i/block, c)
		}
	}
	return raster{img}
}

// bars has one for each value. That of a NaN fills the height.
type bars []float64

func (b bars) Plot(c draw.Canvas, p *plot.Plot) {
	x, y := p.Transforms(&c)
	for i, value := range b {
		left, right := x(float64(i)-0.4), x(float64(i)+0.4)
		from, to := y(0), y(value)
		fill := colorA
		if math.IsNaN(value) {
			from, to = c.Min.Y, c.Max.Y
			fill = faded(colorB, 0.4)
		}
		c.FillPolygon(fill, rectangle(left, right, from, to))
	}
}
