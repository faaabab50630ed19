// Package plot draws the results of comparing two measures, as PNG or SVG.
// Large measures are binned, so neither the picture nor its file grows with them.
package plot

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/measure"
)

// Scene is what every picture shows.
type Scene struct {
	A, B           *measure.Measure
	EmptyA, EmptyB bool // whether a side has only points, and no mass
	NameA, NameB   string
	Title          string
	Axes           []string // a name for each coordinate; nil numbers them
	Image          bool     // whether y points down, as in a picture
	Globe          bool     // whether the coordinates are longitude and latitude, in degrees
	Standardized   bool     // whether each coordinate was compared in its own standard deviations
}

// Format returns "png" or "svg", by the extension of path.
func Format(path string) (string, error) {
	format := strings.TrimPrefix(strings.ToLower(filepath.Ext(path)), ".")
	if format != "png" && format != "svg" {
		return "", fmt.Errorf("cannot plot to %s: the name must end in .png or .svg", path)
	}
	return format, nil
}

// view is a scene with a window on each coordinate.
type view struct {
	Scene
	axes               []axis
	weightsA, weightsB []float64
	format             string
	spelled            bool // whether a name has characters that the font lacks
}

func newView(s Scene, format string) (*view, error) {
	if s.A == nil || s.B == nil || s.A.Dim() != s.B.Dim() || s.A.Len() == 0 || s.B.Len() == 0 {
		return nil, errors.New("plot: two measures of one dimension are needed")
	}
	s.Globe = s.Globe && s.A.Dim() == 2
	if s.Globe {
		if err := s.acrossDateLine(); err != nil {
			return nil, err
		}
	}
	v := &view{Scene: s, weightsA: weights(s.A, s.EmptyA), weightsB: weights(s.B, s.EmptyB), format: format}
	v.NameA, v.NameB = v.sideName("a", s.NameA), v.sideName("b", s.NameB)
	for k := range s.A.Dim() {
		name := fmt.Sprintf("coordinate %d", k+1)
		if k < len(s.Axes) {
			name = v.label(s.Axes[k])
		}
		v.axes = append(v.axes, newAxis(name, k, s.A, s.B))
	}
	// Beyond three coordinates, the widest ones matter most to distances.
	// Where all were made alike, those in which the measures differ do.
	interest := make([]float64, len(v.axes))
	for k, a := range v.axes {
		if s.Standardized {
			interest[k] = separation(s.A, s.B, k)
		} else {
			interest[k] = a.span()
		}
	}
	slices.SortStableFunc(v.axes, func(a, b axis) int { return cmp.Compare(interest[b.index], interest[a.index]) })
	v.axes = v.axes[:min(len(v.axes), 3)]
	slices.SortFunc(v.axes, func(a, b axis) int { return a.index - b.index })
	return v, nil
}

func weights(m *measure.Measure, empty bool) []float64 {
	if empty {
		return make([]float64, m.Len())
	}
	return m.Weights()
}

func (v *view) sideName(side, name string) string {
	if name == "" {
		return side
	}
	return side + ": " + v.label(name)
}

func (v *view) label(name string) string {
	text, spelled := label(name, v.format)
	v.spelled = v.spelled || spelled
	return text
}

// frames returns the plane, or its three projections.
func (v *view) frames() []frame {
	var frames []frame
	for i, x := range v.axes {
		for _, y := range v.axes[i+1:] {
			f := newFrame(x, y, v.Image, min(v.A.Len(), v.B.Len()))
			if v.Globe {
				f.y = f.y.withinPoles()
			} else if v.Standardized { // one scale means nothing between two units
				f.x, f.y, f.aspect = x, y, 1
			}
			frames = append(frames, f)
		}
	}
	return frames
}

// caption says what the panels leave out.
func (v *view) caption() string {
	var parts []string
	dim := v.A.Dim()
	switch {
	case dim == 3:
		parts = append(parts, "Each row is a projection.")
	case dim > 3 && v.Standardized:
		parts = append(parts,
			fmt.Sprintf("Each row is a projection on two of the three of %d coordinates whose means differ most.", dim))
	case dim > 3:
		parts = append(parts, fmt.Sprintf("Each row is a projection on two of the three widest of %d coordinates.",
			dim))
	}
	if v.spelled {
		parts = append(parts, spelledNote)
	}
	outside := 0
	for _, m := range []*measure.Measure{v.A, v.B} {
		for i, w := range m.Weights() {
			if w > 0 && slices.ContainsFunc(v.axes, func(a axis) bool { return !a.holds(m.Point(i)[a.index]) }) {
				outside++
			}
		}
	}
	if outside > 0 {
		parts = append(parts, fmt.Sprintf("Outlying points beyond the axes: %d.", outside))
	}
	return strings.Join(parts, " ")
}

// measurePanels shows each measure in a frame.
func (v *view) measurePanels(f frame) []panel {
	show := func(name string, m *measure.Measure, weights []float64, s scale) panel {
		title := fmt.Sprintf("%s (mass %.4g)", name, floats.Sum(weights))
		return f.masses(title, s, f.layer(m, weights, 1))
	}
	return []panel{
		show(v.NameA, v.A, v.weightsA, scale{high: colorA}),
		show(v.NameB, v.B, v.weightsB, scale{high: colorB}),
	}
}
