package plot

import (
	"fmt"
	"image/color"
	"io"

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
)

// panel is one plot of a page.
type panel struct {
	plot *plot.Plot
	key  *scale // may be nil
}

func textStyle(size vg.Length) text.Style {
	return text.Style{
		Color: colorInk, Font: font.Font{Typeface: "Liberation", Variant: "Sans", Size: size},
		XAlign: text.XCenter, Handler: plot.DefaultTextHandler,
	}
}

func newPlot(title string, x, y axis, content ...plot.Plotter) *plot.Plot {
	p := plot.New()
	p.Add(content...)
	p.BackgroundColor = nil
	p.Title.Text, p.Title.TextStyle.Font, p.Title.Padding = title, textStyle(11).Font, 5
	p.Legend.TextStyle.Font, p.Legend.Top, p.Legend.ThumbnailWidth = textStyle(9).Font, true, 14
	for side, a := range map[*plot.Axis]axis{&p.X: x, &p.Y: y} {
		side.Min, side.Max, side.Padding = a.lo, a.hi, 0
		side.Label.Text, side.Label.TextStyle.Font = a.name, textStyle(10).Font
		side.Tick.Marker, side.Tick.Label.Font, side.Tick.Length = plot.TickerFunc(ticks), textStyle(9).Font, 4
	}
	return p
}

// sheet is what a page has beside its panels, and their size.
type sheet struct {
	format, title, caption string
	width, height          int
}

func (v *view) render(w io.Writer, columns int, panels []panel) error {
	return sheet{v.format, v.Title, v.caption(), panelWidth, panelHeight}.render(w, columns, panels)
}

// render lays panels out in rows.
func (s sheet) render(w io.Writer, columns int, panels []panel) error {
	width, height := vg.Length(columns*s.width), vg.Length((len(panels)+columns-1)/columns*s.height+2*margin)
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
	for i, p := range panels {
		corner := vg.Point{X: vg.Length(i % columns * s.width), Y: height - margin - vg.Length((i/columns+1)*s.height)}
		p.draw(draw.Canvas{Canvas: out, Rectangle: vg.Rectangle{Min: corner, Max: corner.Add(vg.Point{X: vg.Length(s.width), Y: vg.Length(s.height)})}})
	}
	_, err := out.WriteTo(w)
	return err
}

// draw crops the panel so that its data fill a square.
func (p panel) draw(c draw.Canvas) {
	area := draw.Crop(c, 6, -12, keyHeight, -6)
	size := p.plot.DataCanvas(area).Size()
	side := min(size.X, size.Y)
	area = draw.Crop(area, size.X-side, 0, size.Y-side, 0)
	p.plot.Draw(area)
	if p.key != nil {
		data := p.plot.DataCanvas(area)
		c.Min.X, c.Max.X, c.Max.Y = data.Min.X, data.Max.X, area.Min.Y
		p.key.drawKey(c)
	}
}
