package stage

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/job"
	tc "github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/sinkhorn/internal/cloud"
	"github.com/massdist/massdist/sinkhorn/internal/dual"
)

const shift = 0.25

// shifted returns the balanced problem between a cloud and its shifted copy. Its value is the cloud's own, plus shift².
func shifted(t *testing.T, n int, lambda float64) *Solver {
	o, err := job.Options{Threads: 2}.Check()
	tc.Must(t, err)
	s := &Solver{
		Terms:     dual.Terms{R: 2, Lambda: lambda, EtaX: math.Inf(1), EtaY: math.Inf(1), Options: o},
		Tol:       1e-7,
		MaxSweeps: 500,
		Depth:     20,
	}
	m := tc.Random(t, rand.New(rand.NewPCG(1, 1)), "uniform", 2, n).Normalized()
	s.X, err = cloud.New(t.Context(), 2, m)
	tc.Must(t, err)
	s.Y, err = cloud.New(t.Context(), 2, tc.New(t, 2, tc.Affine(m.Coords(), 1, shift/math.Sqrt2), m.Weights()))
	tc.Must(t, err)
	return s
}

func solve(t *testing.T, s *Solver, start Start) *Stage {
	st, err := s.Solve(t.Context(), start)
	tc.Must(t, err)
	t.Cleanup(st.Close)
	return st
}

func guess(v []float64) func(context.Context, *dual.Problem, float64) error {
	return func(_ context.Context, p *dual.Problem, _ float64) error { copy(p.V, v); return nil }
}

func TestEveryStartEndsAtTheValueOfAShift(t *testing.T) {
	for n, lambda := range map[int]float64{3000: 10, 500: 500} {
		own := shifted(t, n, lambda)
		own.Y = own.X
		self, err := own.SolveSelf(t.Context(), nil, 1e-11, Goal{Residual: 1e-10, Sweeps: 100})
		tc.Must(t, err)
		self.Close()
		want, noise := self.Value().Whole+shift*shift, tc.Uniform(rand.New(rand.NewPCG(2, 2)), n, -50, 50)
		for name, start := range map[string]Start{
			"constant": {}, "coarse": {Coarse: true},
			"scheduled": {Lambdas: []float64{lambda / 9, lambda / 3, 2 * lambda}},
			"stale":     {Coarse: true, Guess: guess(noise)},
		} {
			s := shifted(t, n, lambda)
			st := solve(t, s, start)
			if !st.Settled || st.Lambda != lambda || st.X != s.X || st.Residual > s.Tol/2 || st.SumTol > s.Tol/4 {
				t.Errorf("%s: it ends at λ = %g with a residual of %g, on sums good to %g", name,
					st.Lambda, st.Residual, st.SumTol)
			}
			tc.Close(t, name+": the value", st.Value().Whole, want, min(st.Value().Error()+1e-11, s.Tol*want))
		}
	}
}

func TestAGoodGuessSkipsTheEasierProblemsAndAStaleOneDoesNot(t *testing.T) {
	lambdas := func(v []float64) (all []float64) {
		s := shifted(t, 500, 500)
		s.Progress = func(_ int, lambda, _ float64) { all = append(all, lambda) }
		solve(t, s, Start{Coarse: true, Guess: guess(v)})
		return all
	}
	if all := lambdas(solve(t, shifted(t, 500, 500), Start{Coarse: true}).V); len(all) > 5 || floats.Min(all) < 500 {
		t.Errorf("from the solution, the sweeps were at %v", all)
	}
	all := lambdas(tc.Uniform(rand.New(rand.NewPCG(2, 2)), 500, -200, 200))
	if easier := slices.IndexFunc(all, func(lambda float64) bool { return lambda < 500 }); easier < 1 || easier > 6 {
		t.Errorf("from noise, the sweeps were at %v", all)
	}
}

func TestTheLastOfTooFewSweepsIsAtTheProblemsLambda(t *testing.T) {
	for limit := 1; limit <= 5; limit++ {
		s := shifted(t, 400, 2000)
		s.MaxSweeps = limit
		if st := solve(t, s, Start{Coarse: true}); st.Settled || s.Sweeps != limit || st.Lambda != s.Lambda {
			t.Errorf("%d sweeps of %d end at λ = %g", s.Sweeps, limit, st.Lambda)
		}
	}
}

func TestRefineSweepsOnlyForAStricterGoal(t *testing.T) {
	s := shifted(t, 400, 100)
	s.Tol = 1e-3
	st := solve(t, s, Start{Coarse: true})
	for _, allowed := range []float64{1, 1e-11} {
		swept, err := st.Refine(t.Context(), Goal{
			Residual: s.Tol,
			Sweeps:   100,
			Allowed:  func(dual.Value) float64 { return allowed },
		})
		tc.Must(t, err)
		if swept != (allowed < 1) || !st.Settled || st.Value().Error() > allowed {
			t.Errorf("for an error of %g: swept %v, to an error of %g", allowed, swept, st.Value().Error())
		}
	}
}

func TestNoGoalIsMetOnRoughSums(t *testing.T) {
	s := shifted(t, 500, 500)
	s.Y = s.X
	st, err := s.SolveSelf(t.Context(), nil, 1e-11, Goal{Residual: 0.1, Sweeps: 100})
	tc.Must(t, err)
	st.Close()
	if !st.Settled || st.SumTol > 1e-11 {
		t.Errorf("it ends on sums that are good to %g", st.SumTol)
	}
}
