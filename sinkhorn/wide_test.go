package sinkhorn_test

import (
	"math/rand/v2"
	"testing"

	"github.com/massdist/massdist/fastsum"
	tc "github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/sinkhorn"
)

// checkAgainstAllPairs compares a result with that of a solve that takes the paper's steps from its potentials,
// over all pairs. Those would move a wrong result.
func checkAgainstAllPairs(t *testing.T, p sinkhorn.Problem, res *sinkhorn.Result) {
	t.Helper()
	want := solve(t, p, &sinkhorn.Settings{Method: fastsum.Direct, Plain: true, Gamma: res.Gamma, Tol: 3e-6})
	if want.Iterations > 2 {
		t.Errorf("the paper's iteration went on for %d sweeps", want.Iterations)
	}
	tc.Close(t, "the value", res.Value, want.Value, res.Error+want.Error)
	tc.Close(t, "the transport", res.Transport, want.Transport, 1e-4*want.Transport)
}

func TestASurfaceInManyDimensionsIsPruned(t *testing.T) {
	tc.Each(t, 3, func(t *testing.T, rng *rand.Rand) {
		const n = 10_000
		dim := 4 + rng.IntN(7)
		p := sinkhorn.Problem{R: 2, Lambda: tc.Pick(rng, 6000.0, 15_000), Eta1: 0.05, Eta2: 0.05}
		p.Mu = tc.New(t, dim, tc.Sheet(rng, dim, n), nil).Normalized()
		p.Nu = tc.New(t, dim, tc.Sheet(rng, dim, n), nil).Normalized()
		res := solve(t, p, nil)
		if res.Params.Method != fastsum.Tree {
			t.Errorf("%d dimensions were summed by %s", dim, res.Params.Method)
		}
		checkAgainstAllPairs(t, p, res)
	})
}

func TestAWideBlurTakesOneSweep(t *testing.T) {
	for dim, n := range map[int]int{2: 5000, 3: 9000} {
		p := workload(t, dim, n)
		p.Lambda = 10
		p.Mu, p.Nu = p.Mu.Normalized(), p.Nu.Normalized()
		res := solve(t, p, nil)
		if res.Iterations != 1 {
			t.Errorf("%d dimensions took %d sweeps", dim, res.Iterations)
		}
		checkAgainstAllPairs(t, p, res)
	}
}
