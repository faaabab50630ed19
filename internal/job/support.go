package job

import (
	"slices"

	"github.com/massdist/massdist/measure"
)

// Supports returns the measures without their weightless points. One that has none is returned as it is.
func Supports(mu, nu *measure.Measure) (_, _ *measure.Measure, err error) {
	if mu, err = support(mu); err == nil {
		nu, err = support(nu)
	}
	return mu, nu, err
}

func support(m *measure.Measure) (*measure.Measure, error) {
	if m == nil || !slices.Contains(m.Weights(), 0) {
		return m, nil
	}
	coords, weights := make([]float64, 0, len(m.Coords())), make([]float64, 0, m.Len())
	for i, w := range m.Weights() {
		if w > 0 {
			coords, weights = append(coords, m.Point(i)...), append(weights, w)
		}
	}
	return measure.New(m.Dim(), coords, weights)
}
