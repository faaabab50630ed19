package sum

import (
	"context"
	"math"
	"slices"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/radial"
	"github.com/massdist/massdist/internal/sum/dense"
	"github.com/massdist/massdist/internal/tree"
)

// Forms takes quadratic forms wᵀKw over one cloud, to a tolerance that is relative to their value.
//
// An [Operator] holds each pair to an absolute error. With signed weights the value can be far smaller than its
// terms, so Forms plans tighter operators until one is good enough. It is for one goroutine at a time.
type Forms struct {
	Cloud    *tree.Tree
	Kernel   radial.Kernel
	Diameter float64 // bounds every distance
	Options  job.Options

	op *Operator // the last one planned
}

// Combination is Σₖ Factors[k]·wₖᵀKwₖ + Constant, with positive factors.
type Combination struct {
	Vectors  []float64 // the weights wₖ in the cloud's sorted order, one vector after the other
	Factors  []float64
	Constant float64
	Rounding float64 // of the constant, where that is a sum itself
}

// Vector returns the weights of the k-th form.
func (c *Combination) Vector(k int) []float64 {
	n := len(c.Vectors) / len(c.Factors)
	return c.Vectors[k*n:][:n]
}

// Goal says when an estimate is good enough.
type Goal struct {
	RelTol float64 // the error that is allowed, relative to the value
	// Negligible returns the size up to which a value and its error count as 0.
	// It is called only for estimates that miss RelTol.
	Negligible func() float64
}

// Met reports whether an estimate is within the tolerance, or is 0 up to rounding.
func (g Goal) Met(e Estimate) bool {
	return e.Within(g.RelTol) || max(math.Abs(e.Value), e.Margin()) <= g.Negligible()
}

// Close frees the operator. The forms can still be used.
func (f *Forms) Close() {
	if f.op != nil {
		f.op.Close()
		f.op = nil
	}
}

// Evaluate returns a combination's value by the quickest way. Where rounding keeps it from the goal, it returns the
// best estimate that it can afford.
func (f *Forms) Evaluate(ctx context.Context, c Combination, goal Goal) (Estimate, error) {
	if f.singleMayPay(c, goal) {
		e, ok, err := f.inSinglePrecision(ctx, c.Vectors, goal.RelTol)
		if ok || err != nil {
			return e, err
		}
	}
	e, _, err := f.refine(ctx, c, goal, nil)
	return e, err
}

const (
	// roughTol is the first tolerance under a kernel with a kink. Digits are dear there, so a rough sum first tells
	// how many are needed.
	roughTol = 0.1
	// aim is the share of the allowed error that the next sum aims at. A rough value is mostly a little too low, so
	// little margin is needed.
	aim = 0.85
	// smoothTolRatio is the goal's tolerance over the first one under a smooth kernel, where digits are cheap.
	smoothTolRatio = 2000
	// One core sums all pairs of fewPoints in a fraction of a second, and of mostExactPoints in some five seconds.
	// That much is spent only where it meets the goal.
	fewPoints, mostExactPoints = 20_000, 100_000
)

// refine tightens the operator until the combination meets the goal, and leaves that operator planned.
// It also returns the forms of the extra vectors, which share the passes over the pairs.
func (f *Forms) refine(ctx context.Context, c Combination, goal Goal, extra []float64) (Estimate, []float64, error) {
	var model errorModel
	for k, factor := range c.Factors {
		model.add(factor, NormsOf(f.Options.Threads, c.Vector(k)))
	}
	vectors := append(slices.Clip(c.Vectors), extra...)
	forms := make([]float64, len(vectors)/f.Cloud.N)
	extraForms := forms[len(c.Factors):]

	options, tol := f.Options, roughTol
	if f.Kernel.Smooth || options.Bandwidth > 0 {
		tol = goal.RelTol / smoothTolRatio
	}
	previous := Estimate{Tol: math.Inf(1)}
	for {
		if err := f.plan(ctx, tol, options); err != nil {
			return Estimate{}, nil, err
		}
		if err := f.op.Apply(ctx, forms, vectors); err != nil {
			return Estimate{}, nil, err
		}
		value := c.Constant
		for k, factor := range c.Factors {
			value += factor * forms[k]
		}
		// A tighter sum shows the error of the one before.
		model.observe(math.Abs(value-previous.Value), previous.Tol*f.op.Max())
		e := model.estimate(value, c.Constant, f.op.Tol, f.op.Max())
		e.Rounding += c.Rounding
		e.Info = f.op.Info()
		if e.Info.Error == 0 { // the method is exact
			e.Approximation = 0
			return e, extraForms, nil
		}

		// The aim is the tolerance, or where rounding alone exceeds that, the rounding.
		target := goal.RelTol*math.Abs(value) - e.Rounding
		if target <= 0 {
			target = e.Rounding
		}
		if e.Approximation <= target {
			return e, extraForms, nil
		}
		if e.Tol <= MinTol { // a Fourier sum can do no better, but exact sums round less
			if !f.allPairsPay(e, goal) {
				return e, extraForms, nil
			}
			options.Method = job.Direct
		}
		previous = e
		tol = e.Tol * min(0.25, aim*target/e.Approximation)
	}
}

// plan replaces the operator.
func (f *Forms) plan(ctx context.Context, tol float64, options job.Options) (err error) {
	f.Close()
	f.op, err = New(ctx, Spec{
		Kernel: f.Kernel, Sources: f.Cloud, Targets: f.Cloud, Diameter: f.Diameter,
		Tol: tol, Form: true, Options: options,
	})
	return err
}

// allPairsPay reports whether a sum over all pairs is worth its time, after the tightest Fourier sum has given e.
func (f *Forms) allPairsPay(e Estimate, goal Goal) bool {
	switch {
	case f.Options.Bandwidth > 0: // the caller has fixed the method
		return false
	case f.Cloud.N <= fewPoints:
		return true
	}
	exact := e
	exact.Approximation = 0
	return f.Cloud.N <= mostExactPoints && !goal.Met(e) && goal.Met(exact)
}

const (
	// singleTol is the tightest tolerance that single precision is tried for.
	singleTol = 2e-7
	// singleWork is the least N²·(d + 16) that repays packing the points twice, and an audit.
	singleWork = 4e8
)

// singleMayPay reports whether single precision is worth a try.
func (f *Forms) singleMayPay(c Combination, goal Goal) bool {
	n, dim := f.Cloud.N, f.Cloud.Dim
	oneForm := len(c.Factors) == 1 && c.Factors[0] == 1 && c.Constant == 0 && c.Rounding == 0
	allowed := f.Options.Method != job.Direct && goal.RelTol >= singleTol
	large := float64(n)*float64(n)*float64(dim+16) >= singleWork
	fits := dense.SingleBytes(dim, n) <= float64(f.Options.MaxMemory)
	return dense.Serves(dim) && oneForm && allowed && large && fits
}

// inSinglePrecision returns wᵀKw over all pairs, and whether single precision has met the tolerance.
func (f *Forms) inSinglePrecision(ctx context.Context, w []float64, relTol float64) (Estimate, bool, error) {
	single, err := dense.NewSingle(ctx, f.Options.Threads, &f.Cloud.Points, f.Kernel, f.Diameter)
	if single == nil || err != nil {
		return Estimate{}, false, err
	}
	value, margin, err := single.Form(ctx, w, relTol)
	if err != nil {
		return Estimate{}, false, err
	}
	e := Estimate{Value: value, Rounding: margin, Tol: singleTol, Info: job.Info{Method: job.Direct}}
	return e, margin <= relTol*value, nil
}
