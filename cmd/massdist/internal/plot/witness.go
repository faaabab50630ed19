package plot

import (
	"errors"
	"io"
	"math"
)

// WitnessData describes the witness function of an MMD: the kernel sum over A
// less that over B.
type WitnessData struct {
	Scene
	// At evaluates the witness at row-major points. It is called once, for at
	// most 10,000 points, in one and two dimensions only.
	At func(points []float64) ([]float64, error)
	// AtA and AtB hold the witness at the points of A and B. They are needed
	// in three dimensions and above, and in two if At is nil.
	AtA, AtB []float64
}

const witnessTitle = "Witness: more of a (blue) or of b (orange)"

var (
	witnessScale = scale{high: colorA, low: colorB, unit: "witness"}
	errNoWitness = errors.New("plot: the values of the witness do not fit the points")
)

// Witness draws both measures and the function that tells them apart.
func Witness(w io.Writer, format string, d WitnessData) error {
	v, err := newView(d.Scene, format)
	if err != nil {
		return err
	}
	d.A, d.B = v.A, v.B
	var panels []panel
	switch dim := d.A.Dim(); {
	case dim == 1:
		panels, err = d.onLine(v)
	case dim == 2 && d.At != nil:
		panels, err = d.onPlane(v)
	default:
		panels, err = d.projected(v)
	}
	if err != nil {
		return err
	}
	return v.render(w, min(len(panels), 3), panels)
}

func (d WitnessData) evaluate(points []float64) ([]float64, error) {
	if d.At == nil {
		return nil, errNoWitness
	}
	values, err := d.At(points)
	if err == nil && len(values)*d.A.Dim() != len(points) {
		err = errNoWitness
	}
	return values, err
}

func (d WitnessData) onLine(v *view) ([]panel, error) {
	points := make([]float64, 600)
	for i := range points {
		points[i] = v.axes[0].centre(i, len(points))
	}
	values, err := d.evaluate(points)
	if err != nil {
		return nil, err
	}
	parts := signs(values, series{name: "more of a", color: colorA}, series{name: "more of b", color: colorB})
	return []panel{v.measuresOnLine(), v.curves("The witness function", "witness", false, parts...)}, nil
}

func (d WitnessData) onPlane(v *view) ([]panel, error) {
	f := v.frames()[0]
	panels := v.measurePanels(f)
	f.bins = 100
	var points []float64
	for k := range f.bins * f.bins {
		points = append(points, f.x.centre(k%f.bins, f.bins), f.y.centre(k/f.bins, f.bins))
	}
	values, err := d.evaluate(points)
	if err != nil {
		return nil, err
	}
	return append(panels, f.heat(witnessTitle, witnessScale, values)), nil
}

func (d WitnessData) projected(v *view) ([]panel, error) {
	if len(d.AtA) != d.A.Len() || len(d.AtB) != d.B.Len() {
		return nil, errNoWitness
	}
	var panels []panel
	for _, f := range v.frames() {
		panels = append(panels, v.measurePanels(f)...)
		panels = append(panels, d.meanPanel(v, f))
	}
	return panels, nil
}

// meanPanel averages the witness, by mass, over the points that a projection merges.
func (d WitnessData) meanPanel(v *view, f frame) panel {
	a, b := f.layer(d.A, v.weightsA, 1), f.layer(d.B, v.weightsB, 1)
	weighted := []layer{a.times(d.AtA), b.times(d.AtB)}
	s := witnessScale
	s.unit = "mean witness"
	if !f.sparse(a, b) {
		cells := f.bin(weighted...)
		for k, mass := range f.bin(a, b) {
			cells[k] /= mass // NaN, which is left blank, where there are no points
		}
		return f.heat(witnessTitle, s, cells)
	}
	all, masses := f.dots(weighted...), f.dots(a, b)
	for k := range all {
		if masses[k].amount > 0 {
			all[k].amount /= masses[k].amount
			s.top = max(s.top, math.Abs(all[k].amount))
		}
	}
	s.discs = true
	return panel{aspect: f.aspect, plot: f.newPlot(witnessTitle, discs{all, s}), key: &s}
}

// times multiplies each amount by a factor of its own.
func (l layer) times(factors []float64) layer {
	at := l.at
	l.at = func(i int) (x, y, amount float64) {
		x, y, amount = at(i)
		if finite(amount * factors[i]) {
			return x, y, amount * factors[i]
		}
		return x, y, 0
	}
	return l
}
