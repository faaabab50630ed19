package pairs_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/massdist/massdist/fastsum"
	"github.com/massdist/massdist/internal/sum/method"
	"github.com/massdist/massdist/internal/sum/pairs"
	"github.com/massdist/massdist/internal/sum/sumtest"
	tc "github.com/massdist/massdist/internal/testcloud"
)

// One source makes the rows. A crowd of others, each too faint to be listed, adds a few tolerances.
// The crowd is so tight that the bound on it is its sum.
func TestAFaintCrowdIsNotDropped(t *testing.T) {
	tc.Each(t, 60, func(t *testing.T, rng *rand.Rand) {
		dim, n, tol := 1+rng.IntN(3), 150+rng.IntN(300), tc.LogUniform(rng, 1e-9, 1e-3)
		crowd := tc.Uniform(rng, n*dim, 1, 1+1e-6)
		sources := sumtest.Tree(t, dim, append(make([]float64, dim), crowd...))
		targets := sumtest.Tree(t, dim, tc.Uniform(rng, 4*dim, 0.5, 0.5+1e-6))
		s := sumtest.Spec(t, sources, targets)
		s.R, s.Lambda = tc.Pick(rng, 1.0, 2), 10
		weights := slices.Repeat([]float64{math.Log(tc.LogUniform(rng, 1, 4) * tol / float64(n))}, s.Sources.N)
		weights[s.Sources.Index[0]] = 0
		c := sumtest.Call(s, weights, tol, 1)
		sumtest.Serve(t, pairs.New(s), c)
		sumtest.CheckRows(t, s, c, c.Rows)
	})
}

func TestRowsWhoseExponentsRoundByNatsAreLeft(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	s := sumtest.Spec(t, sumtest.Tree(t, 2, tc.Uniform(rng, 400, 0, 1)), sumtest.Tree(t, 2, tc.Uniform(rng, 400, 5, 6)))
	s.R, s.Lambda = 2, 1e16
	rows, offered := sumtest.Serve(t, pairs.New(s), sumtest.Call(s, make([]float64, 200), 1e-6, 1))
	if !offered || rows.Len() > 0 {
		t.Errorf("%d rows were served", rows.Len())
	}
}

func TestAListPastTheBudgetIsAnError(t *testing.T) {
	points := sumtest.Tree(t, 2, tc.Uniform(rand.New(rand.NewPCG(1, 1)), 400, 0, 1))
	s := sumtest.Spec(t, points, points)
	s.R, s.Lambda, s.MaxMemory = 2, 1, 200*200
	lister := pairs.New(s).(method.Lister)
	_, err := lister.List(t.Context(), make([]float64, 200), slices.Repeat([]float64{-10}, 200), 0)
	if !errors.Is(err, fastsum.ErrMemory) {
		t.Errorf("got %v", err)
	}
}
