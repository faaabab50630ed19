package plot

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/massdist/massdist/measure"
)

// BarycenterData is some measures and their barycenter. Its scene needs no measures or names of its own.
type BarycenterData struct {
	Scene
	Inputs     []*measure.Measure
	Names      []string
	Shares     []float64
	Barycenter *measure.Measure
}

// Barycenter draws the inputs with the largest shares and then their barycenter, all in one window.
func Barycenter(w io.Writer, format string, d BarycenterData) error {
	if len(d.Inputs) == 0 || len(d.Names) != len(d.Inputs) || len(d.Shares) != len(d.Inputs) || d.Barycenter == nil {
		return errors.New("plot: a barycenter is needed, and a name and a share for each input")
	}
	shown, columns := d.choose()
	var coords, weights []float64
	for _, k := range shown {
		coords = append(coords, d.Inputs[k].Coords()...)
		weights = append(weights, d.Inputs[k].Normalized().Weights()...)
	}
	var err error
	if d.A, err = measure.New(d.Barycenter.Dim(), coords, weights); err != nil {
		return err
	}
	d.B = d.Barycenter
	v, err := newView(d.Scene, format)
	if err != nil {
		return err
	}
	if len(shown) < len(d.Inputs) {
		v.Title += fmt.Sprintf(" (%d of %d files shown)", len(shown), len(d.Inputs))
	}
	// The view may have turned the longitudes, so the inputs are cut from its own copy.
	inputs := make([]*measure.Measure, len(shown))
	titles := make([]string, len(shown))
	rest := v.A.Coords()
	for i, k := range shown {
		m := d.Inputs[k]
		if inputs[i], err = measure.New(m.Dim(), rest[:len(m.Coords())], m.Weights()); err != nil {
			return err
		}
		rest = rest[len(m.Coords()):]
		titles[i] = fmt.Sprintf("%s (share %.3g)", v.label(d.Names[k]), d.Shares[k])
	}
	last := fmt.Sprintf("Barycenter (mass %.4g)", v.B.Mass())
	var panels []panel
	if v.B.Dim() == 1 {
		result := series{last, colorB, v.histogram(nil, v.B, v.B.Weights(), 1)}
		for i, m := range inputs {
			input := series{"file", colorA, v.histogram(nil, m, m.Weights(), 1)}
			panels = append(panels, v.curves(titles[i], "mass per bin", true, input, result))
		}
	}
	for _, f := range v.frames() {
		for i, m := range inputs {
			panels = append(panels, f.masses(titles[i], scale{high: colorA}, f.layer(m, m.Weights(), 1)))
		}
		panels = append(panels, f.masses(last, scale{high: colorB}, f.layer(v.B, v.B.Weights(), 1)))
	}
	return v.render(w, min(columns, len(panels)), panels)
}

// choose returns the inputs to show, in their order, and how many panels make a row.
func (d BarycenterData) choose() (shown []int, columns int) {
	for k := range d.Inputs {
		shown = append(shown, k)
	}
	slices.SortStableFunc(shown, func(i, j int) int { return cmp.Compare(d.Shares[j], d.Shares[i]) })
	switch {
	case d.Barycenter.Dim() > 2: // each projection takes a row
		shown = shown[:min(len(shown), 3)]
		columns = len(shown) + 1
	case d.Barycenter.Dim() == 2 && len(shown) == 3: // with the barycenter they make a square
		columns = 2
	default: // at most three rows of three
		shown = shown[:min(len(shown), 8)]
		columns = 3
	}
	slices.Sort(shown)
	return shown, columns
}
