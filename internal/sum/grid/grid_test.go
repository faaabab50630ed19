package grid_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/massdist/massdist/internal/sum/grid"
	"github.com/massdist/massdist/internal/sum/sumtest"
	tc "github.com/massdist/massdist/internal/testcloud"
)

func TestSuite(t *testing.T) {
	sumtest.Log(t, grid.New, sumtest.Range{
		Problems: 60, Dims: []int{2, 3}, Sizes: []int{1, 30, 1000, 5000},
		Shapes: []string{"lattice"}, Orders: []float64{2}, Sharpest: 1e7,
	})
}

// These values of λ lie on both sides of where products give way to windows.
func TestSuiteOfWideKernels(t *testing.T) {
	sumtest.Log(t, grid.New, sumtest.Range{
		Problems: 60, Dims: []int{2, 3}, Sizes: []int{30, 1000, 5000},
		Shapes: []string{"lattice"}, Orders: []float64{2}, Sharpest: 2000,
	})
}

// A lone weight in a corner reaches the far corner, though its terms are at the end of the doubles' range.
func TestOneWeightInACorner(t *testing.T) {
	pixels := sumtest.Tree(t, 2, tc.Coords(rand.New(rand.NewPCG(1, 1)), "lattice", 2, 400))
	for _, lambda := range []float64{600, 720, 760, 900} {
		s := sumtest.Spec(t, pixels, pixels)
		s.Lambda, s.R = lambda, 2
		weights := slices.Repeat([]float64{-800}, pixels.N)
		weights[0] = 0
		c := sumtest.Call(s, weights, 1e-10, 1)
		if _, ok := sumtest.Serve(t, grid.New(s), c); !ok {
			t.Fatal("the grid was not found")
		}
		for i := range pixels.N {
			sumtest.CheckRow(t, s, c, i)
		}
	}
}

// For one row, all pixels of a line but one have the same faint term. Together they add a few tolerances.
func TestAFaintLineIsNotDropped(t *testing.T) {
	const n = 1000
	var coords []float64
	for j := range n {
		coords = append(coords, 0, float64(j)/n)
	}
	s := sumtest.Spec(t, sumtest.Tree(t, 2, coords), sumtest.Tree(t, 2, []float64{0, 0.5}))
	s.Lambda, s.R = 1e5, 2
	for _, tol := range []float64{1e-3, 1e-7} {
		weights := slices.Clone(s.Sources.Axis(1))
		for j, y := range weights {
			weights[j] = s.Lambda*(y-0.5)*(y-0.5) + math.Log(3*tol/n)
		}
		weights[s.Sources.Index[n/2]] = 0
		c := sumtest.Call(s, weights, tol, 1)
		sumtest.Serve(t, grid.New(s), c)
		sumtest.CheckRow(t, s, c, 0)
	}
}

func TestGridsPastTheBudgetAreNotOffered(t *testing.T) {
	pixels := sumtest.Tree(t, 2, tc.Coords(rand.New(rand.NewPCG(1, 1)), "lattice", 2, 400))
	s := sumtest.Spec(t, pixels, pixels)
	s.Lambda, s.R, s.MaxMemory = 1e4, 2, 8*400
	if _, offered := sumtest.Serve(t, grid.New(s), sumtest.Call(s, make([]float64, 400), 1e-6, 1)); offered {
		t.Error("two grids fit the room of one")
	}
}
