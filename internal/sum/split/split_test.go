package split_test

import (
	"testing"

	"github.com/massdist/massdist/internal/sum/pairs"
	"github.com/massdist/massdist/internal/sum/split"
	"github.com/massdist/massdist/internal/sum/sumtest"
)

func TestSuite(t *testing.T) {
	sumtest.Log(t, split.With(pairs.New), sumtest.Range{
		Problems: 60, Dims: []int{1, 2, 3}, Sizes: []int{1, 700, 2500},
		Orders: []float64{2}, Sharpest: 1e4,
	})
}
