package plot

import (
	"cmp"
	"fmt"
	"image/color"
	"io"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/massdist/massdist/cmd/internal/printable"
	"github.com/massdist/massdist/drift"
)

// DriftData is the verdicts on some batches, in order.
type DriftData struct {
	Reference string
	Level     float64
	Files     []string
	Results   []*drift.Result // nil for a batch that was not tested
	// Figures words a column's figure in the reference and in the batch.
	Figures func(drift.Column) (from, to string)
}

var (
	colorRose  = color.NRGBA{213, 62, 28, 255}
	colorFell  = color.NRGBA{20, 100, 200, 255}
	colorQuiet = color.NRGBA{200, 200, 200, 255}
)

const (
	driftWidth = 700
	// A row of the grid is gridRow points high, and the p-values above it take pValueRows of those.
	gridRow, pValueRows = 20, 6.5
	mostGridRows        = 16
	// nameRoom is for the batches' names below the grid.
	nameRoom = 70
)

// Drift draws each batch's p-value, and below it the columns that rose or fell. Both share the axis of the batches.
func Drift(w io.Writer, format string, d DriftData) error {
	v := &view{format: format}
	chart := driftChart{DriftData: d, least: d.Level / 10}
	for _, res := range d.Results {
		if res != nil {
			chart.least = min(chart.least, res.PValue)
		}
	}
	var hidden int
	chart.rows, hidden = d.driftedColumns()
	height := float64(len(chart.rows)) + pValueRows + 0.5
	batches := axis{lo: -0.5, hi: float64(len(d.Files)) - 0.5}
	p := newPlot("", batches, axis{lo: -float64(len(chart.rows)) - 0.5, hi: pValueRows}, chart)
	p.Y.Tick.Marker = chart.ticks(v)
	p.X.Tick.Marker = v.names(d.Files)
	const fewBatches = 5
	if len(d.Files) > fewBatches {
		p.X.Tick.Label.Rotation = math.Pi / 4
		p.X.Tick.Label.XAlign, p.X.Tick.Label.YAlign = text.XRight, text.YCenter
	}
	page := sheet{format: format, title: "Drift from " + v.label(d.Reference), width: driftWidth}
	page.height = int(height*gridRow) + nameRoom + keyHeight
	if hidden > 0 {
		page.caption = fmt.Sprintf("%d more columns drifted. ", hidden)
	}
	if v.spelled {
		page.caption += spelledNote
	}
	legend := []legendEntry{{"drift", colorInk}, {"no drift found", colorQuiet}}
	if len(chart.rows) > 0 {
		legend = append(legend, legendEntry{"rose", colorRose}, legendEntry{"fell", colorFell})
	}
	return page.render(w, 1, []panel{{plot: p, legend: legend, fills: true}})
}

// gridLine is a column that drifted in some batch.
type gridLine struct {
	name  string
	what  []string // the figures that changed, without repeats
	score float64  // orders the lines
}

// driftedColumns returns those that drifted most often and most plainly, and how many others did.
func (d DriftData) driftedColumns() (lines []*gridLine, hidden int) {
	byName := map[string]*gridLine{}
	for _, res := range d.Results {
		if res == nil {
			continue
		}
		for _, c := range res.Columns {
			if !c.Drift {
				continue
			}
			line := byName[c.Name]
			if line == nil {
				line = &gridLine{name: c.Name}
				byName[c.Name] = line
				lines = append(lines, line)
			}
			line.score += 1 + 1/float64(c.Rank)
			if !slices.Contains(line.what, c.What) {
				line.what = append(line.what, c.What)
			}
		}
	}
	slices.SortStableFunc(lines, func(a, b *gridLine) int { return cmp.Compare(b.score, a.score) })
	shown := min(len(lines), mostGridRows)
	return lines[:shown], len(lines) - shown
}

// driftChart has the p-values from height 0 upwards, the smallest at the top, and the grid below that.
type driftChart struct {
	DriftData
	least float64 // the p-value at the top
	rows  []*gridLine
}

func (d driftChart) heightOf(pValue float64) float64 {
	return (pValueRows - 0.5) * math.Log(pValue) / math.Log(d.least)
}

func (d driftChart) ticks(v *view) (marks plot.ConstantTicks) {
	for power := 0; math.Pow10(power) >= d.least; power-- {
		marks = append(marks, plot.Tick{Value: d.heightOf(math.Pow10(power)), Label: fmt.Sprintf("p = %g", math.Pow10(power))})
	}
	for k, line := range d.rows {
		label := v.label(line.name)
		if len(line.what) == 1 {
			label += ": " + v.label(strings.Replace(line.what[0], " of the middle 80%", "", 1))
		}
		marks = append(marks, plot.Tick{Value: -float64(k) - 1, Label: label})
	}
	return marks
}

func (d driftChart) Plot(c draw.Canvas, p *plot.Plot) {
	x, y := p.Transforms(&c)
	small := textStyle(9)
	small.YAlign = text.YCenter
	for i, res := range d.Results {
		centre := x(float64(i))
		if res == nil {
			small.Rotation = math.Pi / 2
			c.FillText(small, vg.Point{X: centre, Y: y(pValueRows / 2)}, "not tested")
			continue
		}
		fill := colorQuiet
		if res.Drift {
			fill = colorInk
		}
		const widestBar = 14
		half := min(x(float64(i)+0.3)-centre, widestBar)
		c.FillPolygon(fill, rectangle(centre-half, centre+half, y(0)-1, y(d.heightOf(res.PValue))))
		for k, line := range d.rows {
			cell := vg.Rectangle{
				Min: vg.Point{X: x(float64(i) - 0.47), Y: y(-float64(k) - 1.45)},
				Max: vg.Point{X: x(float64(i) + 0.47), Y: y(-float64(k) - 0.55)},
			}
			if at := slices.IndexFunc(res.Columns, func(c drift.Column) bool { return c.Name == line.name }); at >= 0 {
				d.drawCell(c, cell, res.Columns[at], len(line.what) > 1)
			}
		}
	}
	level := y(d.heightOf(d.Level))
	c.StrokeLine2(draw.LineStyle{Color: colorRose, Width: 1, Dashes: []vg.Length{4, 3}}, c.Min.X, level, c.Max.X, level)
	small.Rotation, small.XAlign, small.YAlign, small.Color = 0, text.XLeft, text.YBottom, colorRose
	c.FillText(small, vg.Point{X: c.Min.X + 3, Y: level + 1}, fmt.Sprint("level ", d.Level))
}

// drawCell colours a column that drifted by its direction, and writes as much of its change as fits.
func (d driftChart) drawCell(c draw.Canvas, cell vg.Rectangle, column drift.Column, needsWhat bool) {
	corners := rectangle(cell.Min.X, cell.Max.X, cell.Min.Y, cell.Max.Y)
	switch {
	case !column.Drift:
		c.FillPolygon(faded(colorQuiet, 0.35), corners)
		return
	case column.To < column.From:
		c.FillPolygon(colorFell, corners)
	default:
		c.FillPolygon(colorRose, corners)
	}
	style := textStyle(9)
	style.Color, style.YAlign = color.White, text.YCenter
	from, to := d.Figures(column)
	choices := []string{from + " → " + to, to}
	if needsWhat {
		what := printable.String(column.What) + ": "
		choices = []string{what + choices[0], what + choices[1]}
	}
	for _, words := range choices {
		if style.Width(words) <= cell.Size().X-2 {
			c.FillText(style, cell.Min.Add(cell.Size().Scale(0.5)), words)
			return
		}
	}
}
