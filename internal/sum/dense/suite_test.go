package dense

import (
	"testing"

	"github.com/massdist/massdist/internal/sum/method"
	"github.com/massdist/massdist/internal/sum/sumtest"
)

func TestSuite(t *testing.T) {
	problems := sumtest.Range{Problems: 100, Dims: []int{4, 9, 40, 260}, Sizes: []int{1, 30, 110, 300},
		Orders: []float64{1, 1.5, 2, 3}, Sharpest: 1e6}
	alone := func(s *method.Spec) method.Method { // the suite expects each method to start afresh
		own := *s
		own.Shared = nil
		return New(&own)
	}
	t.Run("linear", func(t *testing.T) { sumtest.Linear(t, alone, problems) })
	t.Run("log", func(t *testing.T) { sumtest.Log(t, alone, problems) })
}
