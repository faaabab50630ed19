package discrepancy

import (
	"context"
	"math"
	"runtime"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/discrepancy/internal/sliced"
	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/sum/cost"
	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/measure"
)

// slicedMethod is Params.Method of a sliced estimate.
const slicedMethod = "sliced"

// slice returns the sliced estimate, and its directions for further use. Their plans are freed, and made again as needed.
func (p *pair) slice(ctx context.Context) (*sliced.Slicer, *Result, error) {
	n := p.mu.Len() + p.nu.Len()
	sets := [2][]float64{p.mu.Coords(), p.nu.Coords()}
	slicer, err := sliced.New(p.kernel, p.mu.Dim(), sets, p.diameter, p.Slices, p.Seed, p.o)
	if err != nil {
		return nil, nil, err
	}
	defer slicer.Close()
	w := make([]float64, n)
	if !p.same() {
		floats.ScaleTo(w[:p.mu.Len()], 1/p.scale, p.mu.Weights())
		floats.ScaleTo(w[p.mu.Len():], -1/p.scale, p.nu.Weights())
	}
	s := p.statistic(w, func(i int) int32 { return int32(i) })
	value, estimate, err := slicer.Estimate(ctx, s.vectors, s.factors)
	if err != nil {
		return nil, nil, err
	}
	res, err := p.newResult(p.mu.Dim(), value, estimate+p.slicedRounding(w), p.scale, job.Info{Method: slicedMethod}, p.Tol)
	if err != nil {
		return nil, nil, err
	}
	res.Slices = slicer.Slices
	return slicer, res, nil
}

// slicedRounding returns that of a sliced form. A profile is steeper than its kernel by about √d.
func (p *pair) slicedRounding(w []float64) float64 {
	return 16 * math.Sqrt(float64(p.mu.Dim())) * formRounding * p.kernel.Max(p.diameter) * floats.Norm(w, 1) * floats.Norm(w, 2)
}

func (p *pair) slicedTest(ctx context.Context, permutations int, seed uint64) (*TestResult, error) {
	slicer, observed, err := p.slice(ctx)
	if err != nil {
		return nil, err
	}
	defer slicer.Close()
	weights := p.dealtWeights()
	slots, w := make([]int32, p.mu.Len()+p.nu.Len()), make([]float64, p.mu.Len()+p.nu.Len())
	for i := range slots {
		if slots[i], w[i] = int32(i), weights[0]; i < p.mu.Len() {
			w[i] = weights[1]
		}
	}
	d, net := newDealer(slots, p.mu.Len(), seed), floats.SumCompensated(w)
	undealt := d.current()
	// The observed deal goes with each batch, so that it is summed as the others are.
	pValue, err := p.pValue(ctx, d, permutations, max(1, p.batchSize(3)-1), func(deals []deal) (int, error) {
		forms, err := slicer.Deals(ctx, append([]deal{undealt}, deals...), weights, net)
		if err != nil {
			return 0, err
		}
		return countAtLeast(forms[1:], forms[0]-1e-10*math.Abs(forms[0])-p.slicedRounding(w)), nil
	})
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
	if err != nil || mu == nil || nu == nil || mu.Dim() <= 3 || p.Slices > 0 {
		return 0
	}
	n, each := float64(mu.Len()+nu.Len()), cost.DensePair(mu.Dim())
	if permutations > 0 { // the observed statistic with the trial deals, and a kernel in single precision for each batch
		each = each*(1+math.Ceil(float64(permutations)/mostDeals)/2) + float64(permutations)*cost.DealtPair
	}
	return time.Duration(min(n*n/2*each/float64(min(p.o.Threads, runtime.NumCPU())), 0x1p62))
}
