package main

import (
	"context"
	"fmt"
	"image/color"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"

	"github.com/massdist/massdist/discrepancy"
	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/sinkhorn"
)

func (s *study) energyLimit(ctx context.Context) error {
	s.table("The divergence at r = 1 against the energy MMD",
		"λ", "η", "Divergence", "Divergence / ½MMD²", "Divergence / MMD")
	p := samples(seeded(1), 1000)
	mmd, err := discrepancy.MMD(ctx, p.mu, p.nu, kernel.Energy{}, nil)
	if err != nil {
		return err
	}
	half, root := mmd.Squared/2, math.Sqrt(mmd.Squared)
	const lowEta, highEta = 1e-2, 1e6
	level := func(y float64) plotter.XYs { return plotter.XYs{{X: lowEta, Y: y}, {X: highEta, Y: y}} }
	values, distances := logPanel("At λ = 0.001", ""), logPanel("Distance from ½ MMD²", "relative")
	addLine(values, "MMD, the printed limit", orange, level(root))
	limit := &plotter.Line{XYs: level(half)}
	limit.Color, limit.Width = color.Gray{Y: 200}, 7
	values.Add(limit)
	values.Legend.Add("½ MMD²", limit)

	for i, lambda := range []float64{10, 0.1, 0.001} {
		var curve, distance plotter.XYs
		for step := range 17 {
			eta := lowEta * math.Pow(10, float64(step)/2)
			problem := sinkhorn.Problem{Mu: p.mu, Nu: p.nu, R: 1, Lambda: lambda, Eta1: eta, Eta2: eta}
			d, err := sinkhorn.Divergence(ctx, problem, nil)
			if err != nil {
				return err
			}
			curve = append(curve, plotter.XY{X: eta, Y: d.Value})
			distance = append(distance, plotter.XY{X: eta, Y: math.Abs(d.Value/half - 1)})
			if step%8 == 0 {
				s.row("%g | %g | %.4e | %.5f | %.5f", lambda, eta, d.Value, d.Value/half, d.Value/root)
			}
		}
		addLine(distances, fmt.Sprintf("λ = %g", lambda), []color.Color{color.Black, green, blue}[i], distance)
		if lambda == 0.001 {
			addLine(values, "divergence", blue, curve)
		}
	}
	// Leave room for the legends.
	values.Y.Min, values.Y.Max = half/20, 2*root
	distances.Y.Min /= 100
	return s.save("energy", 330, 250, values, distances)
}

func logPanel(title, y string) *plot.Plot {
	panel := newPanel(title, "η", y)
	panel.X.Scale, panel.X.Tick.Marker = plot.LogScale{}, decades(2)
	panel.Y.Scale, panel.Y.Tick.Marker = plot.LogScale{}, decades(1)
	return panel
}

// decades marks every so many powers of ten.
func decades(step float64) plot.TickerFunc {
	return func(lo, hi float64) (ticks []plot.Tick) {
		for power := math.Ceil(math.Log10(lo) - 1e-9); power <= math.Log10(hi)+1e-9; power += step {
			ticks = append(ticks, plot.Tick{Value: math.Pow(10, power), Label: fmt.Sprintf("1e%d", int(power))})
		}
		return ticks
	}
}
