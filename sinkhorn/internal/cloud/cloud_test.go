package cloud

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	tc "github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/internal/tree"
	"github.com/massdist/massdist/measure"
)

func prepare(t *testing.T, m *measure.Measure) *Cloud {
	c, err := New(t.Context(), 2, m)
	tc.Must(t, err)
	return c
}

func TestCloudHoldsEachPointsShareOfTheMass(t *testing.T) {
	tc.Each(t, 30, func(t *testing.T, rng *rand.Rand) {
		dim, n := 1+rng.IntN(4), tc.Pick(rng, 2, 50, 3000)
		weights := tc.Affine(tc.Uniform(rng, n, 0.1, 1), tc.Pick(rng, 1, 1e200, 1e-305), 0)
		weights[rng.IntN(n)] *= tc.Pick(rng, 0.0, 1)
		m := tc.New(t, dim, tc.Coords(rng, tc.Pick(rng, tc.Shapes...), dim, n), weights)
		c := prepare(t, m)
		want := make([]float64, c.N)
		c.EachKept(func(i int, at int32) {
			want[at] += weights[i] / m.Mass()
			for a, x := range m.Point(i) {
				tc.Close(t, "a coordinate", c.Axis(a)[at], x, 0)
			}
		})
		tc.Close(t, "the mass", c.Mass, m.Mass(), 0)
		tc.Close(t, "the kept share", floats.Sum(want), 1, 1e-12)
		for k, w := range want {
			tc.Close(t, "a weight", c.Weights[k], w, 1e-12*w)
			tc.Close(t, "its log", c.Logs[k], math.Log(w), 1e-12)
		}
	})
}

func TestEqualTellsPointsWeightsAndMassesApart(t *testing.T) {
	line := func(coords, weights []float64) *Cloud { return prepare(t, tc.New(t, 1, coords, weights)) }
	c := line([]float64{0, 1}, []float64{1, 3})
	if !c.Equal(line([]float64{1, 0, 1, 7}, []float64{2, 1, 1, 0})) {
		t.Error("the same measure, in other words, differs")
	}
	if slices.ContainsFunc([]*Cloud{
		line([]float64{0, 2}, []float64{1, 3}), line([]float64{0, 1}, []float64{3, 1}),
		line([]float64{0, 1}, []float64{1 + 0x1p-40, 3 + 0x3p-40}),
	}, c.Equal) {
		t.Error("another measure is equal")
	}
}

func TestDistanceIsTheRootMeanSquareOverPairs(t *testing.T) {
	tc.Each(t, 10, func(t *testing.T, rng *rand.Rand) {
		dim, origin := 1+rng.IntN(5), tc.Pick(rng, 0, 1e9)
		x := tc.New(t, dim, tc.Uniform(rng, 40*dim, origin, origin+1), tc.Uniform(rng, 40, 0, 1))
		y := tc.New(t, dim, tc.Uniform(rng, 30*dim, origin+1, origin+3), tc.Uniform(rng, 30, 0, 5))
		var want float64
		for i, a := range x.Weights() {
			for j, b := range y.Weights() {
				want += a * b * math.Pow(tc.Distance(x.Point(i), y.Point(j)), 2) / (x.Mass() * y.Mass())
			}
		}
		tc.Close(t, "the distance", Distance(2, prepare(t, x), prepare(t, y)), math.Sqrt(want), 1e-12)
	})
}

func TestCoarsenPutsEachCellAtItsCentreOfMass(t *testing.T) {
	tc.Each(t, 20, func(t *testing.T, rng *rand.Rand) {
		dim, side := 1+rng.IntN(3), tc.Pick(rng, 0.5, 0.125)
		m := tc.Random(t, rng, tc.Pick(rng, "uniform", "clustered", "tails"), dim, 2000)
		c := prepare(t, m)
		// moments returns each cell's mass, and its first moments.
		moments := func(c *Cloud) map[[3]float64][4]float64 {
			cells := map[[3]float64][4]float64{}
			for i, w := range c.Weights {
				x := c.At(int32(i))
				sum := cells[tree.Corner(x, side)]
				floats.AddScaled(sum[:], w, []float64{1, x[0], x[1], x[2]})
				cells[tree.Corner(x, side)] = sum
			}
			return cells
		}
		want := moments(c)
		coarse, err := c.Coarsen(t.Context(), 2, side, len(want))
		tc.Must(t, err)
		if coarse.N != len(want) || coarse.Mass != m.Mass() || coarse.Cell != side || coarse.Input != nil {
			t.Fatalf("%d points of mass %g for %d cells of mass %g", coarse.N, coarse.Mass, len(want), m.Mass())
		}
		for corner, got := range moments(coarse) {
			sum := want[corner]
			tc.Close(t, "a cell's moments", floats.Distance(got[:], sum[:], 1), 0, 1e-12)
		}
		same, _ := c.Coarsen(t.Context(), 2, side, len(want)-1)
		if same != c || c.Shrinks(side, len(want)-1) || !c.Shrinks(side, len(want)) {
			t.Error("the limit on the points does not hold")
		}
	})
}
