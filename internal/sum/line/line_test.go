package line_test

import (
	"testing"

	"github.com/massdist/massdist/internal/sum/line"
	"github.com/massdist/massdist/internal/sum/sumtest"
)

func TestSuite(t *testing.T) {
	problems := sumtest.Range{
		Problems: 40, Dims: []int{1}, Sizes: []int{1, 30, 1500},
		Orders: []float64{1}, Sharpest: 1e7,
	}
	t.Run("linear", func(t *testing.T) { sumtest.Linear(t, line.New, problems) })
	t.Run("log", func(t *testing.T) { sumtest.Log(t, line.New, problems) })
}

// The far source's huge weight nearly makes up for its distance, so it anchors the sweep when the near ones come.
// Its own term rounds by up to 1.5e-8, but is only 3e-4 of the sum.
func TestNearTermsKeepTheirDigitsBehindAFarOne(t *testing.T) {
	const lambda = 1 << 20
	s := sumtest.Spec(t, sumtest.Tree(t, 1, []float64{-128, 1e-6, 2e-6}), sumtest.Tree(t, 1, []float64{0x1p-18}))
	s.Lambda, s.R = lambda, 1
	c := sumtest.Call(s, []float64{128*lambda - 5, 0.3, 0.7}, 1e-11, 1)
	sumtest.Serve(t, line.New(s), c)
	sumtest.CheckRow(t, s, c, 0)
}
