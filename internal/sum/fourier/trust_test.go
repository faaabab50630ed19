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
func checkTrust(t *testing.T, s *method.Spec, weights []float64, tol float64) {
	m, c := insist(s), sumtest.Call(s, weights, tol, 1)
	defer m.Close()
	largest := math.Inf(-1)
	for _, p := range c.Survey() {
		largest = max(largest, p.Log)
	}
	c.Survey = func() method.Survey { return method.Survey{{Hi: int32(s.Targets.N), Log: largest}} }
	rows, _ := sumtest.Serve(t, m, c)
	if rows.Len() == 0 || rows.Len() == s.Targets.N {
		t.Fatalf("%d of %d rows were served, so none is at the edge", rows.Len(), s.Targets.N)
	}
	sumtest.CheckRows(t, s, c, rows)
}

// A lone source's errors have no others to cancel against, and come closest to the bound.
func TestRowsFarFromALoneSourceAreLeftOrRight(t *testing.T) {
	tc.Each(t, 8, func(t *testing.T, rng *rand.Rand) {
		dim := 1 + rng.IntN(2)
		s := sumtest.Spec(t, sumtest.Tree(t, dim, tc.Uniform(rng, 50*dim, 0, 1)), sumtest.Tree(t, dim, tc.Uniform(rng, 1000*dim, 0, 1)))
		s.R, s.Lambda = 2, 60
		weights := slices.Repeat([]float64{math.Inf(-1)}, s.Sources.N)
		weights[0] = 0
		checkTrust(t, s, weights, tc.LogUniform(rng, 1e-8, 1e-3))
	})
}

// The sources of a tight cluster err alike, so the error at a kink is that of their whole mass.
func TestRowsFarFromAClusterOfKinksAreLeftOrRight(t *testing.T) {
	tc.Each(t, 8, func(t *testing.T, rng *rand.Rand) {
		s := sumtest.Spec(t, sumtest.Tree(t, 2, tc.Uniform(rng, 2*300, 0, tc.Pick(rng, 1e-3, 0.05))), sumtest.Tree(t, 2, tc.Uniform(rng, 2*1500, -0.1, 1)))
		s.R, s.Lambda = 1, tc.LogUniform(rng, 10, 30)
		checkTrust(t, s, make([]float64, s.Sources.N), tc.LogUniform(rng, 1e-8, 1e-3))
	})
}
