package discrepancy_test

import (
	"errors"
	"slices"
	"testing"

	"github.com/massdist/massdist/discrepancy"
	"github.com/massdist/massdist/internal/setting"
	tc "github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/notice"
)

func TestNoticesHaveACodeAndACure(t *testing.T) {
	mu := tc.New(t, 1, []float64{0, 1}, []float64{1, 1})
	nu := tc.New(t, 1, []float64{0.5, 2}, []float64{1, 2})
	gauss := kernel.Gauss{Scale: 1}
	for _, c := range []struct {
		kernel   kernel.Kernel
		settings discrepancy.Settings
		code     string
		cure     notice.Setting
	}{
		{gauss, discrepancy.Settings{Slices: 1}, "bad-setting", setting.Slices},
		{gauss, discrepancy.Settings{Slices: 8}, "ignored", setting.Slices},
		{gauss, discrepancy.Settings{Tol: 1e-17}, "not-converged", setting.Tol},
		{kernel.Energy{}, discrepancy.Settings{}, "unequal-mass", setting.Normalize},
	} {
		res, err := discrepancy.MMD(t.Context(), mu, nu, c.kernel, &c.settings)
		got, _ := errors.AsType[*notice.Notice](err)
		if err == nil && len(res.Params.Notices) == 1 {
			got = res.Params.Notices[0]
		}
		if got == nil || got.Code != c.code || !slices.Contains(got.Cures(), c.cure) {
			t.Errorf("%+v gave %v, not a notice %q that names %v", c.settings, got, c.code, c.cure)
		}
		if errors.Is(err, discrepancy.ErrNotConverged) != (c.code == "not-converged") {
			t.Errorf("%+v gave the error %v", c.settings, err)
		}
	}
}
