package discrepancy

import (
	"context"
	"math"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/sum"
	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/measure"
)

// slicedTie is how far below the observed form, relative to it, that of a permutation still counts as a tie.
const slicedTie = 1e-10

// newSlicer returns the slices of the pooled points. The caller must close it.
func (p *pair) newSlicer() (*sum.Slicer, error) {
	return sum.NewSlicer(sum.SliceSpec{
		Kernel: p.kernel, Dim: p.mu.Dim(), Sets: [2][]float64{p.mu.Coords(), p.nu.Coords()}, Diameter: p.diameter,
		Slices: p.Slices, Seed: p.Seed, Options: p.options,
	})
}

// slicedMMD returns the sliced estimate of the pair's discrepancy.
func (p *pair) slicedMMD(ctx context.Context) (*Result, error) {
	slicer, err := p.newSlicer()
	if err != nil {
		return nil, err
	}
	defer slicer.Close()
	return p.observeSliced(ctx, slicer)
}

// observeSliced returns the statistic of the two measures as they are given, along a slicer's directions.
func (p *pair) observeSliced(ctx context.Context, slicer *sum.Slicer) (*Result, error) {
	w := make([]float64, p.points())
	if !p.identical() {
		floats.ScaleTo(w[:p.mu.Len()], 1/p.scale, p.mu.Weights())
		floats.ScaleTo(w[p.mu.Len():], -1/p.scale, p.nu.Weights())
	}
	statistic := p.statistic(w, func(i int) int32 { return int32(i) })
	// The slicer leaves out k(0) itself, which is what the statistic's constant does.
	estimate, err := slicer.Evaluate(ctx, statistic.Vectors, statistic.Factors)
	if err != nil {
		return nil, err
	}
	estimate.Tol = p.Tol
	res, err := p.newResult(p.mu.Dim(), estimate, p.scale)
	if err != nil {
		return nil, err
	}
	res.Slices = slicer.Slices
	return res, nil
}

// slicedTest is the permutation test of the sliced statistic.
func (p *pair) slicedTest(ctx context.Context, permutations int, seed uint64) (*TestResult, error) {
	slicer, err := p.newSlicer()
	if err != nil {
		return nil, err
	}
	defer slicer.Close()
	observed, err := p.observeSliced(ctx, slicer)
	if err != nil {
		return nil, err
	}
	slicer.Close() // sorted slices may need other plans, which it makes as they come

	weights := p.labelWeights()
	slots := make([]int32, p.points())
	w := make([]float64, p.points())
	for i := range slots {
		slots[i] = int32(i)
		w[i] = weights[0]
		if i < p.mu.Len() {
			w[i] = weights[1]
		}
	}
	net := floats.SumCompensated(w)
	rounding := slicer.Rounding(w)
	shuffler := newShuffler(slots, p.mu.Len(), seed)
	unpermuted := shuffler.current()

	// The observed labelling goes with each batch, so that it is summed as the others are.
	test := permutationRun{total: permutations, batch: max(1, p.batchSize(slicedBits)-1), shuffler: shuffler}
	test.countAtLeast = func(batch []sum.Labelling) (int, error) {
		forms, err := slicer.LabelledForms(ctx, append([]sum.Labelling{unpermuted}, batch...), weights, net)
		if err != nil {
			return 0, err
		}
		return countAtLeast(forms[1:], forms[0]-slicedTie*math.Abs(forms[0])-rounding), nil
	}
	pValue, err := p.pValue(ctx, test)
	if err != nil {
		return nil, err
	}
	return &TestResult{*observed, pValue}, nil
}

// Duration estimates, to within a factor of a few, how long [MMD] takes where it
// must sum all pairs, or with permutations [PermutationTest]. That tells when
// Settings.Slices is worth its error. It is 0 where time is about linear anyway:
// in up to three dimensions and with slices. It is also 0 for input that those would refuse.
func Duration(mu, nu *measure.Measure, k kernel.Kernel, permutations int, settings *Settings) time.Duration {
	p, err := newProblem(context.Background(), k, settings)
	if err != nil || mu == nil || nu == nil || p.Slices > 0 {
		return 0
	}
	return sum.AllPairsDuration(mu.Dim(), mu.Len()+nu.Len(), max(0, permutations), p.options.Threads)
}
