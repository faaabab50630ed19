package forecast

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	tc "github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/measure"
)

const points = 50

var weights = slices.Repeat([]float64{1}, points)

// along returns a cloud on a curved path, and a potential that is a smooth function of it.
func along(t *testing.T, time float64) (*measure.Measure, []float64) {
	coords, potential := make([]float64, points), make([]float64, points)
	for i := range coords {
		coords[i] = float64(i) + math.Sin(time+float64(i))
		potential[i] = math.Cos(coords[i])
	}
	return tc.New(t, 1, coords, nil), potential
}

func TestEachPotentialImprovesTheForecast(t *testing.T) {
	var h History
	before := math.Inf(1)
	for step := range 6 {
		m, want := along(t, 0.05*float64(step))
		if got := h.At(m, 1, weights); step > 0 {
			miss := floats.Distance(got, want, math.Inf(1))
			if miss > before/2 {
				t.Errorf("step %d misses by %g, and the one before by %g", step, miss, before)
			}
			before = miss
		}
		h.Add(m, 1, want)
	}
	tc.Close(t, "the last miss", before, 0, 1e-4)
}

func TestPotentialsThatJumpAreNotExtrapolated(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	var h History
	for step := range 12 {
		m, _ := along(t, 0.05*float64(step))
		if got := h.At(m, 1, weights); step > 3 && floats.Norm(got, math.Inf(1)) > 1 {
			t.Errorf("step %d forecasts %g from noise within 1", step, floats.Norm(got, math.Inf(1)))
		}
		h.Add(m, 1, tc.Uniform(rng, points, -1, 1))
	}
}

func TestAnUnrelatedCloudGetsTheLastPotential(t *testing.T) {
	var h History
	var last []float64
	for step := range 4 {
		var m *measure.Measure
		m, last = along(t, 0.05*float64(step))
		h.Add(m, 0.01, last)
	}
	far, _ := along(t, 3)
	for _, m := range []*measure.Measure{far, tc.New(t, 1, []float64{0, 1}, nil)} {
		if got := h.At(m, 0.01, weights); !slices.Equal(got, last) {
			t.Errorf("%d points get %v", m.Len(), got)
		}
	}
}
