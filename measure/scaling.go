package measure

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/robust"
)

// Scaling gives coordinates in different units a common one. Fit it on one sample, and apply it to that and to others.
type Scaling struct {
	// Coordinate a becomes (x − Centre[a])/Spread[a].
	Centre, Spread []float64
}

// StandardScaling gives each coordinate of m the mean 0 and the standard deviation 1, whatever the weights are.
// A constant coordinate is only moved to 0.
func StandardScaling(m *Measure) Scaling {
	return fitScaling(m, func(values []float64) (mean, deviation float64) {
		first, n := values[0], float64(len(values))
		floats.AddConst(-first, values) // so that a constant has no spread at all
		shift := floats.Sum(values) / n
		floats.AddConst(-shift, values)
		return first + shift, floats.Norm(values, 2) / math.Sqrt(n)
	})
}

// RobustScaling is [StandardScaling] by the median and the quantiles, which a few wild values cannot move.
func RobustScaling(m *Measure) Scaling {
	return fitScaling(m, func(values []float64) (median, spread float64) {
		slices.Sort(values)
		return robust.Quantile(values, 0.5), robust.Spread(values)
	})
}

// fitScaling passes a copy of each coordinate to fit.
func fitScaling(m *Measure, fit func(values []float64) (centre, spread float64)) (s Scaling) {
	if m == nil {
		return s
	}
	values := make([]float64, m.Len())
	for a := range m.dim {
		for i := range values {
			values[i] = m.coords[i*m.dim+a]
		}
		centre, spread := fit(values)
		s.Centre = append(s.Centre, centre)
		s.Spread = append(s.Spread, cmp.Or(spread, 1))
	}
	return s
}

// Apply returns m with its coordinates scaled, and its weights as they are.
func (s Scaling) Apply(m *Measure) (*Measure, error) {
	switch {
	case m == nil:
		return nil, errors.New("no points: the measure is nil")
	case len(s.Centre) != m.dim || len(s.Spread) != m.dim:
		return nil, fmt.Errorf("the scaling has %d centres and %d spreads, but the measure has %d coordinates",
			len(s.Centre), len(s.Spread), m.dim)
	}
	coords := make([]float64, len(m.coords))
	for k, x := range m.coords {
		coords[k] = (x - s.Centre[k%m.dim]) / s.Spread[k%m.dim]
	}
	return adopt(m.dim, coords, m.weights)
}
