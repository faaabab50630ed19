package massdist_test

import (
	"context"
	"strings"
	"testing"

	"github.com/massdist/massdist/barycenter"
	"github.com/massdist/massdist/fastsum"
	tc "github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/pairwise"
)

func TestANilContextIsAnError(t *testing.T) {
	var none context.Context
	m, k, v := tc.New(t, 1, []float64{0, 1}, nil), kernel.Energy{}, make([]float64, 2)
	sum, err := fastsum.New(t.Context(), k, m, m, nil)
	tc.Must(t, err)
	logSum, err := fastsum.NewLog(t.Context(), 2, 1, m, m, nil)
	tc.Must(t, err)
	var errs [8]error
	_, errs[0] = fastsum.New(none, k, m, m, nil)
	_, errs[1] = fastsum.NewLog(none, 2, 1, m, m, nil)
	errs[2] = sum.Apply(none, v, m.Weights())
	errs[3] = logSum.Apply(none, v, m.Weights())
	_, errs[4] = barycenter.Clouds(none, barycenter.Problem{}, 0, nil)
	_, errs[5] = barycenter.Images(none, barycenter.Problem{}, []int{1, 2}, nil)
	_, errs[6] = pairwise.Matrix(none, nil, pairwise.MMD{Kernel: k}, nil)
	_, errs[7] = pairwise.Against(none, m, nil, pairwise.MMD{Kernel: k}, nil)
	for call, err := range errs {
		if err == nil || !strings.Contains(err.Error(), "context") {
			t.Errorf("call %d gave %v", call, err)
		}
	}
}
