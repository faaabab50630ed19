package line_test

import (
	"testing"

	"github.com/massdist/massdist/internal/sum/line"
	"github.com/massdist/massdist/internal/sum/sumtest"
)

func TestSuite(t *testing.T) {
	problems := sumtest.Range{Problems: 40, Dims: []int{1}, Sizes: []int{1, 30, 1500}, Orders: []float64{1}, Sharpest: 1e7}
	t.Run("linear", func(t *testing.T) { sumtest.Linear(t, line.New, problems) })
	t.Run("log", func(t *testing.T) { sumtest.Log(t, line.New, problems) })
}
