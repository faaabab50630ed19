package discrepancy

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/measure"
)

// TestResult is the outcome of a two-sample test.
type TestResult struct {
	Result // the observed statistic
	// PValue is (1 + the permutations whose statistic is at least the observed one)/(1 + permutations).
	PValue float64
}

// PermutationTest tests whether two unweighted samples come from one
// distribution, by dealing their points out afresh so many times. The same
// seed gives the same deals. All of them share one plan.
func PermutationTest(ctx context.Context, mu, nu *measure.Measure, k kernel.Kernel, permutations int, seed uint64, settings *Settings) (*TestResult, error) {
	if permutations < 1 {
		return nil, fmt.Errorf("%d permutations are too few", permutations)
	}
	p, err := newPool(ctx, mu, nu, k, settings, 32)
	if err != nil {
		return nil, err
	}
	defer p.close()
	if err := p.checkSamples("the permutation test"); err != nil {
		return nil, err
	}
	observed, err := p.refine(ctx)
	if err != nil {
		return nil, err
	}
	n, a, b := p.mu.Len(), p.mu.Weights()[0]/p.scale, p.nu.Weights()[0]/p.scale
	deck, totals := slices.Clone(p.tree.Index), make([]int32, p.tree.N)
	for _, at := range deck {
		totals[at]++
	}
	rng, counts := rand.New(rand.NewPCG(seed, 0)), make([]int32, p.tree.N)
	atLeast, rounding := 0, 0.0
	for done := 1; done <= permutations; done++ {
		clear(counts)
		for i := range n {
			j := i + rng.IntN(len(deck)-i)
			deck[i], deck[j] = deck[j], deck[i]
			counts[deck[i]]++
		}
		for at, count := range counts {
			p.w[at] = a*float64(count) - b*float64(totals[at]-count)
		}
		s := p.statistic(p.w, deck[:n])
		value, err := p.evaluate(ctx, s)
		if err != nil {
			return nil, err
		}
		if done == 1 { // all deals are alike in this
			rounding = 2 * p.sizes(s).rounding
		}
		// A tie must count, though rounding has put it a little below. Erring that way keeps the level.
		margin := 2*observed.Error/p.scale/p.scale + rounding*p.sum.Max()
		if value+margin >= observed.Squared/p.scale/p.scale {
			atLeast++
		}
		if p.Progress != nil {
			p.Progress(done, permutations)
		}
	}
	return &TestResult{*observed, float64(1+atLeast) / float64(1+permutations)}, nil
}
