package pairs_test

import (
	"testing"

	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/sum/pairs"
	"github.com/massdist/massdist/internal/sum/sumtest"
)

func TestSuite(t *testing.T) {
	sumtest.Log(t, pairs.New, sumtest.Range{
		Problems: 80, Dims: []int{1, 2, 3}, Sizes: []int{1, 30, 700, 2500},
		Orders: []float64{1, 1.5, 2, 2, 2, 3}, Sharpest: 1e7,
	})
}

func TestSuiteInManyDimensions(t *testing.T) {
	sumtest.Log(t, pairs.NewAnywhere, sumtest.Range{
		Problems: 40, Dims: []int{4, 6, simd.MostAxes}, Sizes: []int{1, 30, 700, 1500},
		Orders: []float64{1, 1.5, 2, 2, 2, 3}, Sharpest: 1e5,
	})
}
