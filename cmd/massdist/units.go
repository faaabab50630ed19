package main

// Outputs are in the units of the files, which the solvers' space may have left.

import (
	"cmp"
	"slices"

	"github.com/massdist/massdist/cmd/massdist/internal/plot"
	"github.com/massdist/massdist/load"
	"github.com/massdist/massdist/measure"
)

// remapped reports whether the points of both files went through one map, which Restore undoes.
func (p *pair) remapped() bool { return p.a.As == load.Geo || p.input.Rescale == load.ScaleStandard }

// inUnits takes points of either side back to the files' units, and names their coordinates.
func (p *pair) inUnits(coords []float64) (points []float64, names []string) {
	if !p.remapped() {
		return coords, p.a.Columns
	}
	points, names = p.a.Restore(coords)
	return lineUp(p.a, points), lineUp(p.a, names)
}

// gradientInUnits returns derivatives in the numbers that d's file holds.
func (p *pair) gradientInUnits(d *load.Data, gradient []float64) []float64 {
	if !p.remapped() && p.input.Rescale != load.ScaleUnit {
		return gradient
	}
	return lineUp(d, d.RestoreGradient(gradient))
}

// lineUp reorders rows from the columns of d's file to those that both
// sides share: the measure's, or longitude and then latitude.
func lineUp[T any](d *load.Data, rows []T) []T {
	northPole, names := d.Restore([]float64{0, 0, 1})
	order := make([]int, len(names))
	for k := range order {
		switch {
		case d.As == load.Geo && northPole[0] > northPole[1]:
			order[k] = 1 - k
		case d.As == load.Geo || names[k] == d.Columns[k]:
			order[k] = k
		default:
			order[k] = slices.Index(names, d.Columns[k])
		}
	}
	lined := make([]T, len(rows))
	for i := range lined {
		k := i % len(order)
		lined[i] = rows[i-k+order[k]]
	}
	return lined
}

// weightsOf returns the weights that were compared.
func weightsOf(d *load.Data) []float64 {
	if d.NoMass {
		return make([]float64, d.Measure.Len())
	}
	return d.Measure.Weights()
}

// fromUnits undoes inUnits for points on a line or a plane, where each coordinate has only been shifted and scaled.
func (p *pair) fromUnits(points []float64) []float64 {
	dim := p.a.Measure.Dim()
	zero, _ := p.inUnits(make([]float64, dim))
	one, _ := p.inUnits(slices.Repeat([]float64{1}, dim))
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
		Standardized: p.input.Rescale == load.ScaleStandard,
	}
	format, err = plot.Format(p.plot)
	for _, m := range []**measure.Measure{&s.A, &s.B} {
		if p.remapped() && err == nil {
			var coords []float64
			coords, s.Axes = p.inUnits((*m).Coords())
			*m, err = measure.New(len(s.Axes), coords, (*m).Weights())
		}
	}
	return s, format, err
}
