package main

import (
	"fmt"
	"image/color"
	"io"
	"os"
	"path/filepath"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"

	"github.com/massdist/massdist/cmd/internal/outfile"
)

// These stay apart for readers with any common colour blindness.
var (
	blue   = color.NRGBA{0, 114, 178, 255}
	orange = color.NRGBA{213, 94, 0, 255}
	green  = color.NRGBA{0, 158, 115, 255}
)

func newPanel(title, x, y string) *plot.Plot {
	p := plot.New()
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = title, x, y
	return p
}

// addLine draws a line, with an entry in the legend unless name is empty.
func addLine(p *plot.Plot, name string, c color.Color, points plotter.XYs) {
	line := &plotter.Line{XYs: points, LineStyle: draw.LineStyle{Color: c, Width: 1.5}}
	p.Add(line)
	if name != "" {
		p.Legend.Add(name, line)
	}
}

// save writes panels of the given size side by side.
func (s *study) save(name string, width, height vg.Length, panels ...*plot.Plot) error {
	image := vgimg.New(width*vg.Length(len(panels)), height)
	tiles := draw.Tiles{Rows: 1, Cols: len(panels), PadX: 14, PadTop: 6, PadBottom: 6, PadLeft: 6, PadRight: 10}
	for i, canvas := range plot.Align([][]*plot.Plot{panels}, tiles, draw.New(image))[0] {
		panels[i].Draw(canvas)
	}
	if err := os.MkdirAll(s.out, 0o777); err != nil {
		return err
	}
	path := filepath.Join(s.out, "paper-"+name+".png")
	err := outfile.Write(path, func(w io.Writer) error {
		_, err := vgimg.PngCanvas{Canvas: image}.WriteTo(w)
		return err
	})
	if err == nil {
		fmt.Fprintf(s.w, "\n![%s](%s)\n", name, path)
	}
	return err
}
