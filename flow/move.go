package flow

import (
	"errors"
	"fmt"

	"github.com/massdist/massdist/measure"
)

// Move returns the points of m, in order and with their weights, moved a share
// of the way to the row-major destinations: 0 leaves them, and 1 puts them
// there. A plan's barycentric map gives such destinations.
func Move(m *measure.Measure, destinations []float64, share float64) (*measure.Measure, error) {
	switch {
	case m == nil || m.Len() == 0:
		return nil, errors.New("the measure is missing: make it with measure.New")
	case len(destinations) != len(m.Coords()):
		return nil, fmt.Errorf("%d coordinates are not the destinations of %d points of dimension %d",
			len(destinations), m.Len(), m.Dim())
	case !(share >= 0 && share <= 1):
		return nil, fmt.Errorf("the share %g of the way is not between 0 and 1", share)
	}
	coords := make([]float64, len(destinations))
	for k, from := range m.Coords() {
		to := destinations[k]
		// From the nearer end, so that both ends are exact, and so is a point that stays.
		if share <= 0.5 {
			coords[k] = from + share*(to-from)
		} else {
			coords[k] = to - (1-share)*(to-from)
		}
	}
	return measure.New(m.Dim(), coords, m.Weights())
}
