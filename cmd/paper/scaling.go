package main

import (
	"context"
	"fmt"
	"image"
	"image/color"
	"math"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"

	"github.com/massdist/massdist/fastsum"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/sinkhorn"
)

// bumps returns a probability measure on a grid in [0, 1], with a bell at each centre.
func bumps(width float64, centres ...float64) *measure.Measure {
	const n = 100
	coords, weights := make([]float64, n), make([]float64, n)
	for i := range n {
		coords[i] = (float64(i) + 0.5) / n
		for _, centre := range centres {
			z := (coords[i] - centre) / width
			weights[i] += math.Exp(-z * z / 2)
		}
	}
	return generated(measure.New(1, coords, weights)).Normalized()
}

func (s *study) lambdaScaling(ctx context.Context) error {
	s.table("λ-scaling: sweeps at η = 25", "λ", "Plain, to 1e-2", "Plain, to 1e-6", "Accelerated, to 1e-6", "Paper")
	p := sinkhorn.Problem{Mu: bumps(0.07, 0.2, 0.55), Nu: bumps(0.09, 0.45, 0.8), R: 2, Eta1: 25, Eta2: 25}
	panels := []*plot.Plot{weightsPanel(p)}
	for _, c := range []struct {
		name     string
		lambda   float64
		schedule []float64
		paper    int
	}{{"1", 1, nil, 26}, {"20", 20, nil, 44}, {"100", 100, nil, 78}, {"1, 20, 100", 100, []float64{1, 20}, 49}} {
		p.Lambda = c.lambda
		var res *sinkhorn.Result
		var sweeps []int
		for _, settings := range []sinkhorn.Settings{{Plain: true, Tol: 1e-2}, {Plain: true, Tol: 1e-6}, {Tol: 1e-6}} {
			settings.Method = fastsum.NFFT
			settings.Start = sinkhorn.StartProduct
			settings.Schedule = c.schedule
			settings.MaxIter = 100_000
			var err error
			if res, err = sinkhorn.Solve(ctx, p, &settings); err != nil {
				return err
			}
			sweeps = append(sweeps, res.Iterations)
		}
		s.row("%s | %d | %d | %d | %d", c.name, sweeps[0], sweeps[1], sweeps[2], c.paper)
		plan, err := res.Plan.Dense(ctx)
		if err != nil {
			return err
		}
		panels = append(panels, planPanel(fmt.Sprintf("λ = %s: %d sweeps", c.name, res.Iterations), plan))
	}
	return s.save("scaling", 175, 190, panels...)
}

func weightsPanel(p sinkhorn.Problem) *plot.Plot {
	panel := newPanel("P (blue) and Q (orange)", "position", "density")
	for side, m := range []*measure.Measure{p.Mu, p.Nu} {
		points := make(plotter.XYs, m.Len())
		for i, w := range m.Weights() {
			points[i] = plotter.XY{X: m.Point(i)[0], Y: w * float64(m.Len())}
		}
		addLine(panel, "", []color.Color{blue, orange}[side], points)
	}
	panel.X.Min, panel.X.Max, panel.Y.Min, panel.Y.Max = 0, 1, 0, 3
	return panel
}

// planPanel shades each entry of a plan by its share of the largest.
func planPanel(title string, plan *mat.Dense) *plot.Plot {
	rows, columns := plan.Dims()
	shades := image.NewGray(image.Rect(0, 0, rows, columns))
	largest := mat.Max(plan)
	for i := range rows {
		for j := range columns {
			shades.SetGray(i, columns-1-j, color.Gray{Y: uint8(math.Round(255 * (1 - plan.At(i, j)/largest)))})
		}
	}
	panel := newPanel(title, "from P", "to Q")
	panel.Add(plotter.NewImage(shades, 0, 0, 1, 1))
	return panel
}
