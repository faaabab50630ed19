package sinkhorn_test

import (
	"errors"
	"slices"
	"testing"

	"github.com/massdist/massdist/notice"
	"github.com/massdist/massdist/sinkhorn"
)

func TestErrorsHaveCodesAndCures(t *testing.T) {
	balanced, tooSharp := small(t), small(t)
	balanced.Eta1, balanced.Eta2 = inf, inf
	tooSharp.Lambda = 1e18
	for name, c := range map[string]struct {
		problem  sinkhorn.Problem
		settings sinkhorn.Settings
		code     string
		cures    []string
	}{
		"a negative limit": {small(t), sinkhorn.Settings{MaxIter: -1}, "bad-setting", nil},
		"unequal masses":   {balanced, sinkhorn.Settings{}, "unequal-mass", []string{"Problem.Eta1", "Problem.Eta2"}},
		"a huge lambda":    {tooSharp, sinkhorn.Settings{}, "out-of-range", []string{"Problem.Lambda"}},
		"a tiny budget":    {small(t), sinkhorn.Settings{MaxMemory: 1}, "memory", []string{"Settings.MaxMemory"}},
		"one sweep":        {small(t), sinkhorn.Settings{MaxIter: 1}, "not-converged", []string{"Settings.MaxIter"}},
		"too many digits":  {small(t), sinkhorn.Settings{Tol: 1e-17}, "not-converged", []string{"Settings.Tol"}},
	} {
		_, err := sinkhorn.Solve(t.Context(), c.problem, &c.settings)
		n, ok := errors.AsType[*notice.Notice](err)
		if !ok {
			t.Errorf("%s: got %v, which is no notice", name, err)
			continue
		}
		var cures []string
		for _, cure := range n.Cures() {
			cures = append(cures, cure.Name)
		}
		if n.Code != c.code || !slices.Equal(cures, c.cures) {
			t.Errorf("%s: %q has the code %s and the cures %v", name, err, n.Code, cures)
		}
	}
}
