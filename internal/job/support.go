package job

import (
	"slices"

	"github.com/massdist/massdist/measure"
)

// Supports returns the measures without their weightless points. One that has none is returned as it is.
func Supports(mu, nu *measure.Measure) (_, _ *measure.Measure, err error) {
	if mu, err = support(mu); err != nil {
		return nil, nil, err
	}
	nu, err = support(nu)
	return mu, nu, err
}

func support(m *measure.Measure) (*measure.Measure, error) {
	if m == nil || !slices.Contains(m.Weights(), 0) {
		return m, nil
	}
	_, coords, weights := Select(m, func(w float64) bool { return w > 0 })
	return measure.New(m.Dim(), coords, weights)
}

// Select copies the points whose weights pass a test, and lists which they are.
func Select(m *measure.Measure, pass func(weight float64) bool) (rows []int32, coords, weights []float64) {
	for i, w := range m.Weights() {
		if pass(w) {
			rows = append(rows, int32(i))
		}
	}
	coords = make([]float64, 0, len(rows)*m.Dim())
	weights = make([]float64, 0, len(rows))
	for _, i := range rows {
		coords = append(coords, m.Point(int(i))...)
		weights = append(weights, m.Weights()[i])
	}
	return rows, coords, weights
}
