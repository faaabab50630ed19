package plot

import (
	"image"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// raster is a picture that fills a panel.
type raster struct{ image.Image }

// raster paints cells as blocks of pixels, since viewers blur what they enlarge.
func (f frame) raster(cells []float64, s scale) raster {
	block := 2 * maxBins / f.bins
	img := image.NewNRGBA(image.Rect(0, 0, f.bins*block, f.bins*block))
	for k, amount := range cells {
		col, row := k%f.bins, k/f.bins
		c := s.color(amount)
		if !f.down {
			row = f.bins - 1 - row
		}
		for i := range block * block {
			img.SetNRGBA(col*block+i%block, row*block+i/block, c)
		}
	}
	return raster{img}
}

func (r raster) Plot(c draw.Canvas, _ *plot.Plot) { c.DrawImage(c.Rectangle, r.Image) }

type dot struct{ x, y, amount float64 }

// discs shows amounts by area.
type discs struct {
	dots  []dot
	scale scale
}

func (d discs) Plot(c draw.Canvas, p *plot.Plot) {
	x, y := p.Transforms(&c)
	largest := min(max(40/math.Sqrt(float64(len(d.dots))), 2.2), 8)
	for _, dot := range d.dots {
		if size := math.Abs(dot.amount) / d.scale.top; size > 1e-6 {
			style := draw.GlyphStyle{
				Color:  faded(d.scale.hue(dot.amount), 0.7),
				Radius: vg.Length(max(largest*math.Sqrt(size), 0.7)),
				Shape:  draw.CircleGlyph{},
			}
			c.DrawGlyph(style, vg.Point{X: x(dot.x), Y: y(dot.y)})
		}
	}
}

type arrow struct {
	from, to [2]float64
	mass     float64
}

// arrows are darker and wider the more mass they carry.
type arrows []arrow

func (all arrows) Plot(c draw.Canvas, p *plot.Plot) { all.draw(c, p, 1) }

// draw makes the arrows so many times as bold as usual.
func (all arrows) draw(c draw.Canvas, p *plot.Plot, bold vg.Length) {
	x, y := p.Transforms(&c)
	var most float64
	for _, a := range all {
		most = max(most, a.mass)
	}
	for _, a := range all {
		from, to := vg.Point{X: x(a.from[0]), Y: y(a.from[1])}, vg.Point{X: x(a.to[0]), Y: y(a.to[1])}
		back := from.Sub(to)
		strength := math.Sqrt(a.mass / most)
		length := vg.Length(math.Hypot(float64(back.X), float64(back.Y)))
		visible := length > 0.5 && strength > 0.05 && finite(float64(length))
		if !visible {
			continue
		}
		along := back.Scale(min(4.5*bold, length*0.6) / length)
		aside := vg.Point{X: -along.Y, Y: along.X}.Scale(0.45)
		style := draw.LineStyle{Color: faded(colorInk, 0.15+0.75*strength), Width: bold * vg.Length(0.3+0.7*strength)}
		shaft := []vg.Point{from, to}
		head := []vg.Point{to.Add(along).Add(aside), to, to.Add(along).Sub(aside)}
		c.StrokeLines(style, c.ClipLinesXY(shaft, head)...)
	}
}
