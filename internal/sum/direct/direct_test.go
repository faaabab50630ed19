package direct_test

import (
	"testing"

	"github.com/massdist/massdist/internal/sum/direct"
	"github.com/massdist/massdist/internal/sum/sumtest"
)

func TestSuite(t *testing.T) {
	problems := sumtest.Range{
		Problems: 120, Dims: []int{1, 2, 3, 7}, Sizes: []int{1, 30, 500},
		Orders: []float64{1, 1.5, 2}, Sharpest: 1e7,
	}
	t.Run("linear", func(t *testing.T) { sumtest.Linear(t, direct.New, problems) })
	t.Run("log", func(t *testing.T) { sumtest.Log(t, direct.New, problems) })
}
