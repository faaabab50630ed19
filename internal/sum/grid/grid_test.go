package grid_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/massdist/massdist/internal/sum/grid"
	"github.com/massdist/massdist/internal/sum/sumtest"
	tc "github.com/massdist/massdist/internal/testcloud"
)

func TestSuite(t *testing.T) {
	sumtest.Log(t, grid.New, sumtest.Range{Problems: 60, Dims: []int{2, 3}, Sizes: []int{1, 30, 1000, 5000}, Shapes: []string{"lattice"}, Orders: []float64{2}, Sharpest: 1e7})
}

// These values of λ lie on both sides of where products give way to windows.
func TestSuiteOfWideKernels(t *testing.T) {
	sumtest.Log(t, grid.New, sumtest.Range{Problems: 60, Dims: []int{2, 3}, Sizes: []int{30, 1000, 5000}, Shapes: []string{"lattice"}, Orders: []float64{2}, Sharpest: 2000})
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
