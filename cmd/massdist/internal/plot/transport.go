package plot

import (
	"cmp"
	"errors"
	"image/color"
	"io"
	"math"

	"gonum.org/v1/plot"

	"github.com/massdist/massdist/measure"
)

// TransportData describes a plan π between μ = A and ν = B.
type TransportData struct {
	Scene
	MarginalA, MarginalB []float64 // of π, for each point
	// Inflation is as in flow.Summary; 0 means 1. Unless it is taken out, large
	// masses show every point as sending more than it has.
	Inflation float64
	// Map holds the mean destination of each point of A, row-major. Points
	// that send nothing may have NaN. One dimension needs only Plan or Map.
	Map []float64
	// Plan returns log(π_ij/(μ_i ν_j)). It is called in one dimension only, for
	// points of positive weight, from one goroutine and at most 410,000 times.
	Plan func(i, j int) float64
}

// Transport draws both measures, where mass was created or destroyed, and where it moved.
func Transport(w io.Writer, format string, t TransportData) error {
	v, err := newView(t.Scene, format)
	if err != nil {
		return err
	}
	t.A, t.B = v.A, v.B
	hasPlan := t.A.Dim() == 1 && t.Plan != nil
	hasMap := len(t.Map) == len(t.A.Coords())
	hasMarginals := len(t.MarginalA) == t.A.Len() && len(t.MarginalB) == t.B.Len()
	if !hasMarginals || !hasPlan && !hasMap {
		return errors.New("plot: the marginals and the map do not fit the measures")
	}
	// What a keeps back is destroyed, and what b does not receive is created.
	destroyed, created := t.unmatched(v.weightsA, t.MarginalA), t.unmatched(v.weightsB, t.MarginalB)
	if t.A.Dim() == 1 {
		net := v.histogram(v.histogram(nil, t.A, destroyed, -1), t.B, created, 1)
		gain := series{name: "created", color: colorCreated}
		loss := series{name: "destroyed", color: colorDestroyed}
		change := v.curves("Mass created and destroyed", "net mass per bin", true, signs(net, gain, loss)...)
		return v.render(w, 3, []panel{v.measuresOnLine(), change, t.planPanel(v)})
	}
	var panels []panel
	for _, f := range v.frames() {
		colors := scale{high: colorCreated, low: colorDestroyed}
		change := f.masses("Mass created (green) and destroyed (purple)", colors,
			f.layer(t.A, destroyed, -1), f.layer(t.B, created, 1))
		panels = append(panels, v.measurePanels(f)...)
		panels = append(panels, change, t.movePanel(v, f))
	}
	if len(panels) == 4 {
		return v.render(w, 2, panels)
	}
	return v.render(w, 4, panels)
}

// unmatched returns weight less marginal. A difference within a solver's
// tolerance counts as none, or a balanced plan would show its noise in full colour.
func (t TransportData) unmatched(weights, marginal []float64) []float64 {
	const noise = 1e-5 // as a share of a point's weight
	rest := make([]float64, len(weights))
	for i, w := range weights {
		d := w - marginal[i]/cmp.Or(t.Inflation, 1)
		if math.Abs(d) > noise*w {
			rest[i] = d
		}
	}
	return rest
}

// movePanel draws arrows over a faint picture of both measures.
func (t TransportData) movePanel(v *view, f frame) panel {
	content := []plot.Plotter{f.backdrop(t.A, v.weightsA, colorA), f.backdrop(t.B, v.weightsB, colorB), t.arrows(f)}
	return panel{aspect: f.aspect, plot: f.newPlot("Where mass moved, on average", content...)}
}

func (f frame) backdrop(m *measure.Measure, weights []float64, c color.NRGBA) plot.Plotter {
	l := f.layer(m, weights, 1)
	mark, _ := f.mark(scale{high: faded(c, 0.45)}, l)
	return mark
}

// arrows has an arrow for each of a few points, or else for each cell of a coarse grid.
func (t TransportData) arrows(f frame) arrows {
	const side = 14
	all := make(arrows, side*side)
	dim := t.A.Dim()
	for i, mass := range t.MarginalA {
		from := [2]float64{t.A.Point(i)[f.x.index], t.A.Point(i)[f.y.index]}
		to := [2]float64{t.Map[i*dim+f.x.index], t.Map[i*dim+f.y.index]}
		sends := mass > 0 && finite(mass+to[0]+to[1])
		if !sends || !f.x.holds(from[0]) || !f.y.holds(from[1]) {
			continue
		}
		if t.Globe { // the short way round
			to[0] = from[0] + math.Remainder(to[0]-from[0], 360)
		}
		cell := i
		if t.A.Len() > len(all) {
			cell = f.y.bin(from[1], side)*side + f.x.bin(from[0], side)
		}
		a := &all[cell]
		a.mass += mass
		for k := range 2 { // running means
			a.from[k] += (from[k] - a.from[k]) * (mass / a.mass)
			a.to[k] += (to[k] - a.to[k]) * (mass / a.mass)
		}
	}
	return all
}
