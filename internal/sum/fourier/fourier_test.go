package fourier_test

import (
	"testing"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/sum/fourier"
	"github.com/massdist/massdist/internal/sum/method"
	"github.com/massdist/massdist/internal/sum/sumtest"
)

// insist makes patches even of sums so small that the plain loops can check them.
func insist(s *method.Spec) method.Method {
	s.Method = job.NFFT
	return fourier.New(s)
}

func TestSuite(t *testing.T) {
	problems := sumtest.Range{
		Problems: 30, Dims: []int{1, 2, 2, 3}, Sizes: []int{30, 1500},
		Orders: []float64{1, 2, 2}, Sharpest: 100,
	}
	t.Run("linear", func(t *testing.T) { sumtest.Linear(t, insist, problems) })
	t.Run("log", func(t *testing.T) { sumtest.Log(t, insist, problems) })
}
