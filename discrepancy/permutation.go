package discrepancy

import (
	"context"
	"math"

	"github.com/massdist/massdist/internal/need"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/notice"
)

// TestResult is the outcome of a two-sample test.
type TestResult struct {
	Result // the observed statistic
	// PValue is (1 + the permutations whose statistic is at least the observed one)/(1 + permutations).
	PValue float64
}

// PermutationTest tests whether two unweighted samples come from one
// distribution, by dealing their points out afresh so many times. The same
// seed gives the same deals. They share the work, so each costs a small part of one statistic.
//
// With Settings.Slices all deals share the directions too. That makes the
// sliced statistic one of its own, whose test holds its level however few they are.
//
// If the observed statistic's error is above the tolerance, it returns the result and an
// error that wraps ErrNotConverged. The p-value still holds its level: it can only be too large.
func PermutationTest(ctx context.Context, mu, nu *measure.Measure, k kernel.Kernel, permutations int, seed uint64, settings *Settings) (*TestResult, error) {
	if permutations < 1 {
		return nil, notice.New("bad-setting", "%d permutations are too few", permutations)
	}
	p, err := newPair(ctx, mu, nu, k, settings)
	if err != nil {
		return nil, err
	}
	if err := p.checkSamples("the permutation test"); err != nil {
		return nil, err
	}
	if p.sliced() {
		return p.slicedTest(ctx, permutations, seed)
	}
	pooled, err := p.pool(ctx, need.PermutationBytes*float64(p.points()))
	if err != nil {
		return nil, err
	}
	defer pooled.close()
	return pooled.test(ctx, permutations, seed)
}

// dealtWeights returns the weights of a point that is dealt to ν and to μ. Up to
// a constant, the statistic of any deal is wᵀKw under these.
//
// The unbiased statistic is three forms. But each sample's own weights are a
// combination of w and a constant vector, so completing the square leaves one.
func (p *pair) dealtWeights() [2]float64 {
	a, b := p.mu.Weights()[0]/p.scale, p.nu.Weights()[0]/p.scale
	if !p.Unbiased {
		return [2]float64{-b, a}
	}
	own := a * a / ((a + b) * (a + b) * float64(p.mu.Len()-1))
	other := b * b / ((a + b) * (a + b) * float64(p.nu.Len()-1))
	stretch := math.Sqrt(1 + own + other)
	shift := (own*b - other*a) / stretch
	return [2]float64{shift - stretch*b, shift + stretch*a}
}

// pValue deals so many times. atLeast counts the deals of a batch that reach the observed statistic.
func (p *pair) pValue(ctx context.Context, d *dealer, permutations, batch int, atLeast func([]deal) (int, error)) (float64, error) {
	count, done := 0, 0
	deals, err := d.draw(ctx, min(batch, permutations))
	for err == nil && len(deals) > 0 {
		// Dealing is one long chain, so the next batch is dealt while this one is judged.
		var next []deal
		var found int
		var dealErr error
		par.Do(p.o.Threads,
			func() { found, err = atLeast(deals) },
			func() { next, dealErr = d.draw(ctx, min(batch, permutations-done-len(deals))) })
		for k := 0; err == nil && p.Progress != nil && k < len(deals); k++ {
			p.Progress(done+k+1, permutations)
		}
		if count, done, deals = count+found, done+len(deals), next; err == nil {
			err = dealErr
		}
	}
	return float64(1+count) / float64(1+permutations), err
}

// mostDeals make one batch. Their sums for a panel of targets then stay in the second cache.
const mostDeals = 1024

// batchSize returns how many deals to take at a time, if a deal takes so many bits for each point.
func (p *pair) batchSize(bits int) int {
	bytes := float64(bits) / 8 * float64(p.mu.Len()+p.nu.Len())
	return int(max(1, min(mostDeals, p.o.GridBytes(0)/2/bytes)))
}

// test is the permutation test with every statistic as good as the observed one.
func (p *pool) test(ctx context.Context, permutations int, seed uint64) (*TestResult, error) {
	j := newJudge(p)
	defer j.close()
	d := newDealer(j.slots, p.mu.Len(), seed)
	observed, err := j.observe(ctx, d.clone(), permutations)
	if err != nil {
		return nil, err
	}
	pValue, err := p.pValue(ctx, d, permutations, j.batch, func(deals []deal) (int, error) { return j.atLeast(ctx, deals) })
	if err != nil {
		return nil, err
	}
	if observed, err = p.withTailsApart(ctx, observed); err != nil {
		return nil, err
	}
	return &TestResult{*observed, pValue}, p.outcome(observed)
}
