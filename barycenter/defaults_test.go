package barycenter_test

import (
	"math"
	"testing"

	"github.com/massdist/massdist"
	"github.com/massdist/massdist/barycenter"
	tc "github.com/massdist/massdist/internal/testcloud"
)

func TestNewProblemSharpensOnlyTheDefaultBlur(t *testing.T) {
	// The points that have weight span 2, and all the points span 4.
	a := tc.New(t, 1, []float64{0, 1}, nil)
	b := tc.New(t, 1, []float64{2, 4}, []float64{1, 0})
	for _, c := range []struct {
		terms       massdist.Problem
		lambda, eta float64
	}{
		{massdist.Problem{}, 25 * 20 / 4.0, 4},
		{massdist.Problem{Images: true}, 25 * 20 / 16.0, 16},
		{massdist.Problem{Balanced: true}, 25 * 20 / 4.0, math.Inf(1)},
		{massdist.Problem{Blur: 0.5, Reach: 3}, 4, 9},
		{massdist.Problem{Lambda: 7}, 7, 4},
	} {
		p, _, err := barycenter.NewProblem(t.Context(), c.terms, a, b)
		tc.Must(t, err)
		if p.Lambda != c.lambda || p.Eta != c.eta || len(p.Measures) != 2 {
			t.Errorf("%+v gave %+v, want λ = %g and η = %g", c.terms, p, c.lambda, c.eta)
		}
	}
}

func TestNewProblemRefusesTermsWithoutABarycenter(t *testing.T) {
	a := tc.New(t, 1, []float64{0, 1}, nil)
	for _, terms := range []massdist.Problem{{R: 1}, {Exact: true}, {Eta1: 5}, {NoMassA: true}, {Blur: -1}} {
		if _, _, err := barycenter.NewProblem(t.Context(), terms, a); err == nil {
			t.Errorf("%+v passed", terms)
		}
	}
}
