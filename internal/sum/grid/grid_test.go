package grid_test

import (
	"testing"

	"github.com/massdist/massdist/internal/sum/grid"
	"github.com/massdist/massdist/internal/sum/sumtest"
)

func TestSuite(t *testing.T) {
	sumtest.Log(t, grid.New, sumtest.Range{Problems: 60, Dims: []int{2, 3}, Sizes: []int{1, 30, 1000, 5000}, Shapes: []string{"lattice"}, Orders: []float64{2}, Sharpest: 1e7})
}
