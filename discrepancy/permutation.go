package discrepancy

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/need"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/sum"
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
// distribution, by permuting their pooled points so many times. The same seed
// gives the same permutations. They share the work, so each costs a small part of one statistic.
//
// With Settings.Slices all permutations share the directions too. That makes the
// sliced statistic one of its own, whose test holds its level however few they are.
//
// If the observed statistic's error is above the tolerance, it returns the result and an
// error that wraps ErrNotConverged. The p-value still holds its level: it can only be too large.
func PermutationTest(
	ctx context.Context, mu, nu *measure.Measure, k kernel.Kernel, permutations int, seed uint64, settings *Settings,
) (*TestResult, error) {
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
	res, err := pooled.test(ctx, permutations, seed)
	if err != nil {
		return nil, err
	}
	observed, err := pooled.withTailsApart(ctx, &res.Result)
	if err != nil {
		return nil, err
	}
	return &TestResult{*observed, res.PValue}, p.outcome(observed)
}

// test is the permutation test with every statistic as good as the observed one.
func (p *pool) test(ctx context.Context, permutations int, seed uint64) (*TestResult, error) {
	forms := p.forms()
	defer forms.Close()
	labelled := forms.Labelled(p.labelWeights())
	shuffler := newShuffler(labelled.Slots, p.mu.Len(), seed)
	maxBatch := p.batchSize(pooledBits)
	if permutations <= maxBatch && labelled.FitsOnePass(p.observed(), p.goal(), permutations) {
		res, err := p.testInOnePass(ctx, labelled, shuffler.clone(), permutations)
		if res != nil || err != nil {
			return res, err
		}
	}

	// The first permutations are summed with the observed statistic, and then serve as the counter's pilot.
	var first []sum.Labelling
	if p.Unbiased {
		first = append(first, shuffler.current())
	}
	pilot, err := shuffler.clone().draw(ctx, min(sum.PilotSize, maxBatch, permutations))
	if err != nil {
		return nil, err
	}
	estimate, firstForms, err := labelled.Evaluate(ctx, p.observed(), p.goal(), append(first, pilot...))
	if err != nil {
		return nil, err
	}
	observed, err := p.result(estimate)
	if err != nil {
		return nil, err
	}
	pilotForms := firstForms[len(first):]

	threshold := estimate.Value
	if p.Unbiased { // a labelling's form differs from its statistic by a constant
		threshold = firstForms[0]
	}
	threshold -= tieMargin(estimate, labelled, pilot[0])

	counter := labelled.Counter(sum.Pilot{Labellings: pilot, Forms: pilotForms}, permutations, maxBatch)
	defer counter.Close()
	known := pilotForms // the first batch starts with the pilot, which need not be summed again
	test := permutationRun{total: permutations, batch: counter.Batch, shuffler: shuffler}
	test.countAtLeast = func(batch []sum.Labelling) (int, error) {
		count, err := counter.AtLeast(ctx, batch[len(known):], threshold)
		count += countAtLeast(known, threshold)
		known = nil
		return count, err
	}
	pValue, err := p.pValue(ctx, test)
	if err != nil {
		return nil, err
	}
	return &TestResult{*observed, pValue}, nil
}

// tieMargin is how far errors may have put a tie below the observed form. Counting those keeps the test's level.
// All labellings have the same weights in another order, so any tells the rounding of all.
func tieMargin(observed sum.Estimate, labelled *sum.Labelled, example sum.Labelling) float64 {
	return 2 * (observed.Margin() + labelled.Rounding(example))
}

// testInOnePass is test in single precision. It returns nil where that is not accurate enough.
func (p *pool) testInOnePass(
	ctx context.Context, labelled *sum.Labelled, shuffler *shuffler, permutations int,
) (*TestResult, error) {
	labellings, err := shuffler.draw(ctx, permutations)
	if err != nil {
		return nil, err
	}
	pass, err := labelled.InOnePass(ctx, p.observed(), p.goal(), labellings)
	if pass == nil {
		return nil, err
	}
	estimate, reached := pass.Estimate, pass.Above
	if len(pass.Close) > 0 {
		var forms []float64
		if estimate, forms, err = labelled.Evaluate(ctx, p.observed(), p.goal(), pass.Close); err != nil {
			return nil, err
		}
		reached += countAtLeast(forms, estimate.Value-tieMargin(estimate, labelled, pass.Close[0]))
	}
	observed, err := p.result(estimate)
	if err != nil {
		return nil, err
	}
	for done := 1; done <= permutations && p.Progress != nil; done++ {
		p.Progress(done, permutations)
	}
	return &TestResult{*observed, float64(1+reached) / float64(1+permutations)}, nil
}

// labelWeights returns the weight of a point that a permutation gives to ν, and to μ.
// Up to a constant, the statistic of any permutation is wᵀKw under these.
//
// The unbiased statistic is three forms. But each sample's own weights are a
// combination of w and a constant vector, so completing the square leaves one.
func (p *pair) labelWeights() [2]float64 {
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

// permutationRun is the permutations of one test.
type permutationRun struct {
	total, batch int // how many there are, and how many are taken at a time
	shuffler     *shuffler
	// countAtLeast returns how many permutations of a batch reach the observed statistic.
	countAtLeast func(batch []sum.Labelling) (int, error)
}

// pValue draws all the permutations, and returns the p-value.
func (p *pair) pValue(ctx context.Context, run permutationRun) (float64, error) {
	batch, err := run.shuffler.draw(ctx, min(run.batch, run.total))
	if err != nil {
		return 0, err
	}
	var reached, done int
	for len(batch) > 0 {
		// Shuffling is one long chain, so the next batch is drawn while this one is counted.
		var (
			count             int
			next              []sum.Labelling
			countErr, drawErr error
		)
		left := run.total - done - len(batch)
		par.Do(p.options.Threads,
			func() { count, countErr = run.countAtLeast(batch) },
			func() { next, drawErr = run.shuffler.draw(ctx, min(run.batch, left)) })
		if countErr != nil {
			return 0, countErr
		}
		reached += count
		for range batch {
			done++
			if p.Progress != nil {
				p.Progress(done, run.total)
			}
		}
		if drawErr != nil {
			return 0, drawErr
		}
		batch = next
	}
	return float64(1+reached) / float64(1+run.total), nil
}

// These are the bits of memory that a permutation takes for each point: in the batch that is counted, in the next,
// and in the copies that the sums make.
const pooledBits, slicedBits = 4, 3

// batchSize returns how many permutations fit in one batch, if each takes so many bits for each point.
func (p *pair) batchSize(bits int) int {
	bytes := float64(bits) / 8 * float64(p.points())
	return int(max(1, min(sum.MaxBatch, p.options.GridBytes(0)/2/bytes)))
}

// countAtLeast returns how many forms reach the threshold.
func countAtLeast(forms []float64, threshold float64) int {
	return floats.Count(func(form float64) bool { return form >= threshold }, forms)
}
