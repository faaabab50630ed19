package main

// Outputs are in the units of the files, which the solvers' space may have left.

import (
	"cmp"
	"slices"
	"strings"

	"github.com/massdist/massdist/cmd/massdist/internal/plot"
	"github.com/massdist/massdist/load"
	"github.com/massdist/massdist/measure"
)

// remapped reports whether the points of both files went through one map, which Restore undoes.
func (p *pair) remapped() bool { return p.a.As == load.Geo || p.input.Rescale == load.ScaleStandard }

// inUnits takes points of either side back to the files' units, in the columns of a.
func (p *pair) inUnits(coords []float64) []float64 {
	if p.remapped() {
		coords, _ = p.a.Restore(coords)
	}
	return coords
}

// weightsOf returns the weights as the file has them.
func weightsOf(d *load.Data) []float64 {
	if d.NoMass {
		return make([]float64, d.Measure.Len())
	}
	return d.Measure.Weights()
}

// onPlot is inUnits for a picture, which has longitude before latitude. It names the coordinates too.
func (p *pair) onPlot(coords []float64) (points []float64, axes []string) {
	if !p.remapped() {
		return coords, p.a.Columns
	}
	points, axes = p.a.Restore(coords)
	if p.a.As == load.Geo && strings.Contains(strings.ToLower(axes[0]), "lat") {
		for point := range slices.Chunk(points, 2) {
			slices.Reverse(point)
		}
		slices.Reverse(axes)
	}
	return points, axes
}

// offPlot undoes onPlot for points on a line or a plane, where each coordinate has only been shifted and scaled.
func (p *pair) offPlot(points []float64) []float64 {
	dim := p.a.Measure.Dim()
	zero, one := p.inUnits(make([]float64, dim)), p.inUnits(slices.Repeat([]float64{1}, dim))
	coords := make([]float64, len(points))
	for k, x := range points {
		coords[k] = (x - zero[k%dim]) / cmp.Or(one[k%dim]-zero[k%dim], 1)
	}
	return coords
}

// scene describes the inputs for a picture.
func (p *pair) scene(title string) (s plot.Scene, format string, err error) {
	s = plot.Scene{
		A: p.a.Measure, B: p.b.Measure, EmptyA: p.a.NoMass, EmptyB: p.b.NoMass, NameA: p.a.Name, NameB: p.b.Name,
		Title: title, Axes: p.a.Columns, Image: p.a.As == load.Image, Globe: p.a.As == load.Geo,
	}
	format, err = plot.Format(p.plot)
	for _, m := range []**measure.Measure{&s.A, &s.B} {
		if p.remapped() && err == nil {
			var coords []float64
			coords, s.Axes = p.onPlot((*m).Coords())
			*m, err = measure.New(len(s.Axes), coords, (*m).Weights())
		}
	}
	return s, format, err
}
