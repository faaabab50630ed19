package need_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/need"
	"github.com/massdist/massdist/internal/radial"
	tc "github.com/massdist/massdist/internal/testcloud"
)

// A ring fills little of its box, so only a count can tell its cells.
func TestCellsAreCountedAsAMapCountsThem(t *testing.T) {
	const n, side = 20_000, 0.005
	rng := rand.New(rand.NewPCG(1, 1))
	var coords []float64
	inCell := map[[2]float64]int{}
	for _, angle := range tc.Uniform(rng, n, 0, 2*math.Pi) {
		y, x := math.Sincos(angle)
		coords = append(coords, x, y)
		inCell[[2]float64{math.Floor(x / side), math.Floor(y / side)}]++
	}
	var crowded float64
	for _, count := range inCell {
		if count >= 4 {
			crowded++
		}
	}
	c := need.Of(tc.New(t, 2, coords, nil), side)
	tc.Close(t, "the cells", c.Cells, float64(len(inCell)), 0.05*float64(len(inCell)))
	tc.Close(t, "the crowded cells", c.Crowded, crowded, 0.05*crowded)
}

func TestWeightlessPointsSpanNothing(t *testing.T) {
	c := need.Of(tc.New(t, 2, []float64{0, 0, 3, 4, 1e9, 1e9}, []float64{1, 2, 0}), 0.5)
	if c.Points != 3 || c.Support != 2 || c.Span != 10 {
		t.Errorf("got %+v", c)
	}
}

// The command advises a budget from the sizes of its files alone, which must hold whatever their points are.
func TestNoCloudNeedsMoreThanTheLargestOfItsSize(t *testing.T) {
	tc.Each(t, 30, func(t *testing.T, rng *rand.Rand) {
		dim := tc.Pick(rng, 1, 2, 3, 5)
		m := tc.Random(t, rng, tc.Pick(rng, tc.Shapes...), dim, 500)
		lo, hi := m.Bounds()
		length := tc.LogUniform(rng, 1e-4, 1) * (1 + floats.Distance(lo, hi, 2))
		own := need.Of(m, length)
		largest := need.AtMost(m.Len(), dim, math.Inf(1))
		gauss := radial.Gauss(length)
		for name, bytes := range map[string]func(c need.Cloud) float64{
			"transport":  func(c need.Cloud) float64 { return need.Transport(1, c, c).Total() },
			"divergence": func(c need.Cloud) float64 { return need.Divergence(2, c, c).Total() },
			"MMD":        func(c need.Cloud) float64 { return need.MMD(gauss, 1e-6, c, c).Total() },
		} {
			if !(bytes(own) <= bytes(largest)) {
				t.Errorf("%s of %+v needs %g, and the largest cloud only %g", name, own, bytes(own), bytes(largest))
			}
		}
	})
}
