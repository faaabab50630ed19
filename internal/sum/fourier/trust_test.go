package fourier_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/massdist/massdist/internal/sum/method"
	"github.com/massdist/massdist/internal/sum/sumtest"
	tc "github.com/massdist/massdist/internal/testcloud"
)

// checkTrust hides the small rows from the survey, and makes them look cheap to leave. The
// sum is then too rough for many, and those that it barely serves have the largest errors.
func checkTrust(t *testing.T, s *method.Spec, weights []float64, tol float64) (someLeft bool) {
	m, c := insist(s), sumtest.Call(s, weights, tol, 1)
	defer m.Close()
	largest := math.Inf(-1)
	for _, p := range c.Survey() {
		largest = max(largest, p.Log)
	}
	c.Survey = func() method.Survey { return method.Survey{{Hi: int32(s.Targets.N), Log: largest}} }
	rows, _ := sumtest.Serve(t, m, c)
	sumtest.CheckRows(t, s, c, rows)
	return rows.Len() > 0 && rows.Len() < s.Targets.N
}

// A lone source's errors have no others to cancel against, and come closest to the bound.
func TestRowsFarFromALoneSourceAreLeftOrRight(t *testing.T) {
	tc.Each(t, 8, func(t *testing.T, rng *rand.Rand) {
		dim := 1 + rng.IntN(2)
		sources := sumtest.Tree(t, dim, tc.Uniform(rng, 50*dim, 0, 1))
		targets := sumtest.Tree(t, dim, tc.Uniform(rng, 1000*dim, 0, 1))
		s := sumtest.Spec(t, sources, targets)
		s.R, s.Lambda = 2, 60
		weights := slices.Repeat([]float64{math.Inf(-1)}, s.Sources.N)
		weights[0] = 0
		if !checkTrust(t, s, weights, tc.LogUniform(rng, 1e-8, 1e-3)) {
			t.Error("no row is at the edge")
		}
	})
}

// The sources of a tight cluster err alike, and under a wide kernel about as much in the small rows as in the large.
func TestRowsFarFromAClusterOfKinksAreLeftOrRight(t *testing.T) {
	var edge bool
	tc.Each(t, 24, func(t *testing.T, rng *rand.Rand) {
		shift := tc.Pick(rng, 0.2, 1)
		sources := sumtest.Tree(t, 2, tc.Uniform(rng, 2*400, 0, 0.01))
		targets := sumtest.Tree(t, 2, tc.Uniform(rng, 2*600, shift, shift+1))
		s := sumtest.Spec(t, sources, targets)
		s.R, s.Lambda = 1, tc.LogUniform(rng, 4, 10)/(1+shift)
		edge = checkTrust(t, s, make([]float64, s.Sources.N), tc.LogUniform(rng, 1e-7, 1e-3)) || edge
	})
	if !edge {
		t.Error("no row is at the edge")
	}
}
