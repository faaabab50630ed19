package sum_test

import (
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/radial"
	"github.com/massdist/massdist/internal/sum"
	"github.com/massdist/massdist/internal/sum/sumtest"
	tc "github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/notice"
)

// formOnALine returns Σᵢⱼ f(|i − j|) for the points 0 to n − 1 on the first axis, by a sum over all pairs.
func formOnALine(t *testing.T, f func(float64) float64, dim, n int) (float64, error) {
	coords, w := make([]float64, dim*n), make([]float64, n)
	for i := range n {
		coords[i*dim] = float64(i)
		w[i] = 1
	}
	points := sumtest.Tree(t, dim, coords)
	spec := sumtest.Spec(t, points, points)
	spec.Form = true
	spec.Method = job.Direct
	var err error
	spec.Kernel, err = radial.From(kernel.Func{F: f})
	tc.Must(t, err)
	op, err := sum.New(t.Context(), *spec)
	tc.Must(t, err)
	defer op.Close()
	return op.Quadratic(t.Context(), w)
}

func TestAFunctionThatFailsOnAPairIsAnError(t *testing.T) {
	for name, fail := range map[string]func() float64{
		"NaN":      math.NaN,
		"infinity": func() float64 { return math.Inf(1) },
		"a panic":  func() float64 { panic("out of range") },
	} {
		failingNear := func(bad float64) func(float64) float64 {
			return func(d float64) float64 {
				if math.Abs(d-bad) < 0.4 {
					return fail()
				}
				return 1
			}
		}
		for _, dim := range []int{2, 20} {
			const n = 400
			_, err := formOnALine(t, failingNear(7), dim, n)
			var refusal *notice.Notice
			if !errors.As(err, &refusal) || refusal.Code != "bad-kernel" || !strings.Contains(err.Error(), "distance 7 ") {
				t.Errorf("%s in %d dimensions gave %v", name, dim, err)
			}
			got, err := formOnALine(t, failingNear(7.5), dim, n) // no pair has such a distance
			tc.Must(t, err)
			tc.Close(t, "the form", got, n*n, 1e-9)
		}
	}
}
