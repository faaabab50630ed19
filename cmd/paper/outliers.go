package main

import (
	"context"
	"fmt"
	"image/color"
	"math"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg/draw"

	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/wasserstein"
)

const inliers = 14

// withOutliers returns two neighbouring clusters of equal mass, each followed by two distant points.
func withOutliers() pair {
	rng := seeded(1)
	one := func(x float64, outliers ...float64) *measure.Measure {
		var coords []float64
		for range inliers {
			coords = append(coords, x+0.12*rng.Float64(), 0.3+0.4*rng.Float64())
		}
		return generated(measure.New(2, append(coords, outliers...), nil))
	}
	return pair{one(0.35, 0.02, 0.98, 0.1, 0.92), one(0.53, 0.98, 0.03, 0.9, 0.07)}
}

func (s *study) outliers(ctx context.Context) error {
	s.table("η and outliers: the share of mass that is sent", "η", "From the cluster", "From the outliers")
	p := withOutliers()
	var panels []*plot.Plot
	for _, eta := range []float64{0.03, 0.2, math.Inf(1)} {
		res, err := wasserstein.Unbalanced(ctx, p.mu, p.nu, 2, eta, eta, nil)
		if err != nil {
			return err
		}
		name := strings.Replace(fmt.Sprint(eta), "+Inf", "∞", 1)
		sent, weights := res.MarginalMu, p.mu.Weights()
		s.row("%s | %.3f | %.3f", name,
			floats.Sum(sent[:inliers])/floats.Sum(weights[:inliers]),
			floats.Sum(sent[inliers:])/floats.Sum(weights[inliers:]))
		panels = append(panels, movesPanel("η = "+name, p, res.Plan))
	}
	return s.save("outliers", 230, 235, panels...)
}

// movesPanel draws each move as a line, which is opaque if it carries a whole point's weight.
func movesPanel(title string, p pair, plan []wasserstein.Entry) *plot.Plot {
	at := func(m *measure.Measure, i int) plotter.XY { return plotter.XY{X: m.Point(i)[0], Y: m.Point(i)[1]} }
	panel := newPanel(title, "", "")
	for _, e := range plan {
		shade := green
		shade.A = uint8(255 * min(1, e.Mass/p.mu.Weights()[e.I]))
		addLine(panel, "", shade, plotter.XYs{at(p.mu, e.I), at(p.nu, e.J)})
	}
	for side, m := range []*measure.Measure{p.mu, p.nu} {
		marks := &plotter.Scatter{GlyphStyle: draw.GlyphStyle{
			Color:  []color.Color{blue, orange}[side],
			Radius: 3,
			Shape:  []draw.GlyphDrawer{draw.CircleGlyph{}, draw.PyramidGlyph{}}[side],
		}}
		for i := range m.Len() {
			marks.XYs = append(marks.XYs, at(m, i))
		}
		panel.Add(marks)
	}
	panel.X.Min, panel.X.Max, panel.Y.Min, panel.Y.Max = 0, 1, 0, 1
	return panel
}
