package sinkhorn_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/massdist/massdist/fastsum"
	"github.com/massdist/massdist/internal/memory"
	tc "github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/sinkhorn"
)

// leastBudget returns settings with the budget that a refusal names, and checks that any less is refused.
func leastBudget(t *testing.T, p sinkhorn.Problem) *sinkhorn.Settings {
	t.Helper()
	_, err := sinkhorn.Solve(t.Context(), p, &sinkhorn.Settings{MaxMemory: 1})
	refusal, ok := errors.AsType[*memory.Refusal](err)
	if !ok {
		t.Fatalf("a budget of one byte gave %v", err)
	}
	least := int64(math.Ceil(refusal.Need))
	_, err = sinkhorn.Solve(t.Context(), p, &sinkhorn.Settings{MaxMemory: least - 1})
	if !errors.Is(err, fastsum.ErrMemory) {
		t.Fatalf("a byte less than %d gave %v", least, err)
	}
	return &sinkhorn.Settings{MaxMemory: least}
}

func uniformProblem(t *testing.T, rng *rand.Rand, dim, n int, lambda float64) sinkhorn.Problem {
	mu := tc.New(t, dim, tc.Uniform(rng, dim*n, 0, 1), nil)
	nu := tc.New(t, dim, tc.Uniform(rng, dim*n, 0, 1), nil)
	return sinkhorn.Problem{Mu: mu, Nu: nu, R: 2, Lambda: lambda, Eta1: 1, Eta2: 1}
}

func TestTheLeastBudgetKeepsTheFastMethods(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 18))
	for name, p := range map[string]sinkhorn.Problem{
		"Fourier sums":   uniformProblem(t, rng, 3, 30_000, 20),
		"Newton's steps": uniformProblem(t, rng, 2, 20_000, 2e4),
	} {
		free, tight := solve(t, p, nil), solve(t, p, leastBudget(t, p))
		tc.Close(t, name, tight.Value, free.Value, tight.Error+free.Error)
		if tight.Params.Method == fastsum.Direct || tight.Iterations > 2*free.Iterations {
			t.Errorf("%s: %d sweeps by %s, and without a budget %d by %s",
				name, tight.Iterations, tight.Params.Method, free.Iterations, free.Params.Method)
		}
	}
}

func TestEntriesNeedNotFitInTheBudget(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 18))
	for _, dim := range []int{2, 5} {
		const n, threshold = 700, 1e-8
		p := uniformProblem(t, rng, dim, n, 3)
		settings := leastBudget(t, p)
		plan := solve(t, p, settings).Plan
		listed := make([]float64, n*n)
		var count int64
		tc.Must(t, plan.Entries(t.Context(), threshold, func(i, j int, mass float64) error {
			listed[i*n+j] += mass
			count++
			return nil
		}))
		if 16*count < 2*settings.MaxMemory {
			t.Errorf("%d entries would fit in %d bytes", count, settings.MaxMemory)
		}
		row := make([]float64, n)
		for i := range n {
			tc.Must(t, plan.Row(row, i))
			for j, mass := range row {
				if got := listed[i*n+j]; mass >= threshold && got != mass || mass < threshold && got != 0 {
					t.Fatalf("entry %d, %d is %g, and was listed as %g", i, j, mass, got)
				}
			}
		}
	}
}
