package plot

import (
	"fmt"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// The pairs stay apart for colour-blind readers.
var (
	colorA         = color.NRGBA{8, 81, 156, 255}
	colorB         = color.NRGBA{204, 85, 0, 255}
	colorCreated   = color.NRGBA{0, 109, 44, 255}
	colorDestroyed = color.NRGBA{118, 42, 131, 255}
	colorInk       = color.NRGBA{30, 30, 30, 255}
)

// scale turns amounts into colours: white at zero, and full at top.
type scale struct {
	high, low color.NRGBA // of positive and negative amounts; no low for masses
	top       float64
	clipped   bool // whether some amounts pass the top
	discs     bool // whether amounts are shown by area instead
	unit      string
}

func (s scale) signed() bool { return s.low.A > 0 }

// fit sets the top, and keeps a few extreme cells from washing out the rest.
func (s *scale) fit(cells []float64) {
	var sizes []float64
	for _, v := range cells {
		if v != 0 && finite(v) {
			sizes = append(sizes, math.Abs(v))
		}
	}
	if len(sizes) == 0 {
		return
	}
	slices.Sort(sizes)
	most := sizes[len(sizes)-1]
	percentile99 := sizes[len(sizes)-1-len(sizes)/100]
	s.top = max(min(most, 2*percentile99), most/1000)
	s.clipped = s.top < most
}

func (s scale) hue(amount float64) color.NRGBA {
	if amount < 0 && s.signed() {
		return s.low
	}
	return s.high
}

// color is translucent, so that layers show through each other.
func (s scale) color(amount float64) color.NRGBA {
	depth := math.Abs(amount) / s.top
	if !(depth > 0) {
		return color.NRGBA{}
	}
	if !s.signed() {
		depth = math.Pow(depth, 0.6) // thin mass stays visible
	}
	return faded(s.hue(amount), min(depth, 1))
}

func faded(c color.NRGBA, by float64) color.NRGBA {
	c.A = uint8(float64(c.A) * by)
	return c
}

// drawKey explains the scale in a strip below a panel.
func (s scale) drawKey(c draw.Canvas) {
	write := func(x vg.Length, align text.XAlignment, label string) {
		style := textStyle(9)
		style.XAlign = align
		c.FillText(style, vg.Point{X: x, Y: c.Max.Y - 22}, label)
	}
	switch {
	case s.top == 0:
		write(c.Center().X, text.XCenter, "zero throughout")
		return
	case s.discs:
		write(c.Center().X, text.XCenter, fmt.Sprintf("largest disc: %s %.3g", s.unit, s.top))
		return
	}
	const steps = 40
	lo := 0.0
	if s.signed() {
		lo = -s.top
	}
	beyond := ""
	if s.clipped {
		beyond = "≥ "
	}
	for i := range steps {
		left, right := c.X(float64(i)/steps), c.X(float64(i+1)/steps)
		amount := lo + (s.top-lo)*(float64(i)+0.5)/steps
		c.FillPolygon(s.color(amount), rectangle(left, right, c.Max.Y-11, c.Max.Y-4))
	}
	write(c.Min.X, text.XLeft, fmt.Sprintf("%.2g", lo))
	write(c.Center().X, text.XCenter, s.unit)
	write(c.Max.X, text.XRight, fmt.Sprintf("%s%.2g", beyond, s.top))
}
