package plot

import (
	"cmp"
	"fmt"
	"image/color"
	"io"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgsvg"
)

// Sizes are in points.
const (
	panelWidth  = 310
	panelHeight = 330
	keyHeight   = 30
	margin      = 24 // for the title above and the caption below
	dotsPerInch = 110
	// What a panel's title, axes and key take beside its data.
	aside, aboveAndBelow = 60, 90
)

// panelSize returns that of a panel whose data have some size, with room for its title, axes and key.
func panelSize(width, height float64) (int, int) {
	return int(width) + aside, int(height) + aboveAndBelow
}

// panel is one plot of a page.
type panel struct {
	plot   *plot.Plot
	key    *scale        // may be nil
	legend []legendEntry // in place of a key
	aspect float64       // the height of its data over their width; 0 means 1
	fills  bool          // whether its data take all the room, whatever their aspect then is
}

func textStyle(size vg.Length) text.Style {
	return text.Style{
		Color:   colorInk,
		Font:    font.Font{Typeface: "Liberation", Variant: "Sans", Size: size},
		XAlign:  text.XCenter,
		Handler: plot.DefaultTextHandler,
	}
}

func newPlot(title string, x, y axis, content ...plot.Plotter) *plot.Plot {
	p := plot.New()
	p.Add(content...)
	p.BackgroundColor = nil
	p.Title.Text = title
	p.Title.TextStyle.Font = textStyle(11).Font
	p.Title.Padding = 5
	p.Legend.TextStyle.Font = textStyle(9).Font
	p.Legend.Top = true
	p.Legend.ThumbnailWidth = 14
	x.applyTo(&p.X)
	y.applyTo(&p.Y)
	return p
}

// applyTo gives a side of a plot this window, with its name and ticks.
func (a axis) applyTo(side *plot.Axis) {
	side.Min, side.Max = a.lo, a.hi
	side.Padding = 0
	side.Label.Text = a.name
	side.Label.TextStyle.Font = textStyle(10).Font
	side.Tick.Marker = plot.TickerFunc(ticks)
	side.Tick.Label.Font = textStyle(9).Font
	side.Tick.Length = 4
}

// rectangle returns the corners of one, as a polygon.
func rectangle(left, right, bottom, top vg.Length) []vg.Point {
	return []vg.Point{{X: left, Y: bottom}, {X: right, Y: bottom}, {X: right, Y: top}, {X: left, Y: top}}
}

// sheet is what a page has beside its panels, and their size.
type sheet struct {
	format, title, caption string
	width, height          int
}

func (v *view) render(w io.Writer, columns int, panels []panel) error {
	return sheet{v.format, v.Title, v.caption(), panelWidth, panelHeight}.render(w, columns, panels)
}

// heightOf returns the height of a row of panels, which is less than the sheet's own if their data are flat.
func (s sheet) heightOf(row []panel) vg.Length {
	var aspect float64
	for _, p := range row {
		if p.fills {
			return vg.Length(s.height)
		}
		aspect = max(aspect, cmp.Or(p.aspect, 1))
	}
	return vg.Length(min(float64(s.height), aspect*float64(s.width-aside)+aboveAndBelow))
}

// render lays panels out in rows.
func (s sheet) render(w io.Writer, columns int, panels []panel) error {
	rows := slices.Collect(slices.Chunk(panels, columns))
	width, height := vg.Length(columns*s.width), vg.Length(2*margin)
	for _, row := range rows {
		height += s.heightOf(row)
	}
	var out vg.CanvasWriterTo
	switch s.format {
	case "png":
		out = vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(width, height), vgimg.UseDPI(dotsPerInch))}
	case "svg":
		out = vgsvg.New(width, height)
	default:
		return fmt.Errorf("plot: the format %q is not png or svg", s.format)
	}
	page := draw.New(out)
	page.SetColor(color.White)
	page.Fill(page.Path())
	page.FillText(textStyle(13), vg.Point{X: width / 2, Y: height - margin + 4}, s.title)
	page.FillText(textStyle(10), vg.Point{X: width / 2, Y: 8}, s.caption)
	top := height - margin
	for _, row := range rows {
		size := vg.Point{X: vg.Length(s.width), Y: s.heightOf(row)}
		top -= size.Y
		for col, p := range row {
			corner := vg.Point{X: vg.Length(col) * size.X, Y: top}
			p.draw(draw.Canvas{Canvas: out, Rectangle: vg.Rectangle{Min: corner, Max: corner.Add(size)}})
		}
	}
	_, err := out.WriteTo(w)
	return err
}

// draw crops the panel so that its data have their aspect.
func (p panel) draw(c draw.Canvas) {
	area := draw.Crop(c, 6, -12, keyHeight, -6)
	if !p.fills {
		size := p.plot.DataCanvas(area).Size()
		aspect := vg.Length(cmp.Or(p.aspect, 1))
		width := min(size.X, size.Y/aspect)
		spareX, spareY := size.X-width, size.Y-width*aspect
		area = draw.Crop(area, spareX/2, -spareX/2, spareY, 0)
	}
	p.plot.Draw(area)
	if p.legend != nil {
		c.Max.Y = area.Min.Y
		drawLegend(c, p.legend)
	}
	if p.key != nil {
		data := p.plot.DataCanvas(area)
		c.Min.X, c.Max.X = data.Min.X, data.Max.X
		c.Max.Y = area.Min.Y
		p.key.drawKey(c)
	}
}
