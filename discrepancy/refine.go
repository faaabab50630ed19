package discrepancy

import (
	"context"
	"math"
	"slices"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/sum"
	"github.com/massdist/massdist/internal/sum/dense"
)

// statistic is MMD², or the unbiased statistic, as Σ factor·wᵀKw + constant.
type statistic struct {
	vectors  []float64 // one after the other
	factors  []float64
	constant float64
	rounding float64 // of the constant, where that is a sum itself
}

// ownStatistic returns that of the pool's two measures.
func (p *pool) ownStatistic() statistic {
	return p.statistic(p.w, func(i int) int32 { return p.tree.Index[i] })
}

// statistic returns that of the signed weights w, among which first gives the places of μ's points.
func (p *pair) statistic(w []float64, first func(i int) int32) statistic {
	if !p.Unbiased {
		return statistic{vectors: w, factors: []float64{1}}
	}
	// A sample's own form becomes (n·form − A²k(0))/(n − 1) without its diagonal.
	a, b := p.mu.Mass()/p.scale, p.nu.Mass()/p.scale
	n, m := float64(p.mu.Len()), float64(p.nu.Len())
	vectors := make([]float64, 3*len(w))
	own, other := vectors[len(w):2*len(w)], vectors[2*len(w):]
	for i := range p.mu.Len() {
		own[first(i)] += a / n
	}
	for k := range copy(vectors, w) {
		other[k] = own[k] - w[k]
	}
	return statistic{
		vectors:  vectors,
		factors:  []float64{1, 1 / (n - 1), 1 / (m - 1)},
		constant: -p.k.At(0) * (a*a/(n-1) + b*b/(m-1)),
	}
}

// evaluate returns a statistic, and the forms of any further vectors that follow its own.
func (p *pool) evaluate(ctx context.Context, s statistic) (value float64, further []float64, err error) {
	value, forms := s.constant, make([]float64, len(s.vectors)/p.tree.N)
	err = p.sum.Apply(ctx, forms, s.vectors)
	for k, factor := range s.factors {
		value += factor * forms[k]
	}
	return value, forms[len(s.factors):], err
}

// The rounding of an exact form is within formRounding·max|K|·‖w‖₁‖w‖₂, and valueRounding of its value.
const formRounding, valueRounding = 0x1p-49, 2e-14

// sizes are what a statistic's errors are proportional to, in units of max|K|.
type sizes struct {
	worst     float64 // Σ|wᵢwⱼ|, if every pair erred the same way
	imbalance float64 // what is left of that where errors cancel
	rounding  float64
}

func (p *pool) sizes(s statistic) (z sizes) {
	for k, factor := range s.factors {
		one, two, imbalance := p.norms(s.vectors[k*p.tree.N:][:p.tree.N])
		z.worst += factor * one * one
		z.imbalance += factor * (imbalance + 2*two*two)
		z.rounding += factor * one * two * formRounding
	}
	return z
}

// refine tightens the sum until the statistic meets the tolerance, and leaves that sum planned.
// It also returns the forms of the riders, which are vectors that share the sum.
//
// The sum's bound is far too pessimistic here. A pair's error varies smoothly
// over some scale and is small beyond it, so it meets only the net weight of
// regions of that size: the imbalance. On waves and offset lattices, the worst
// cases known, errors reach a third of that estimate. Each refinement also
// shows the error of the sum before, and raises the estimate if that was close.
func (p *pool) refine(ctx context.Context, s statistic, riders []float64) (_ *Result, _ []float64, err error) {
	z := p.sizes(s)
	s.vectors = append(slices.Clip(s.vectors), riders...)
	// Digits are dear under a kink, so there a rough sum first tells how many are needed.
	tol := 0.02
	if p.kernel.Smooth() || p.o.Bandwidth > 0 {
		tol = p.Tol / 2000
	}
	size, before, tolBefore := min(z.imbalance, z.worst), 0.0, math.Inf(1)
	for o := p.o; ; {
		p.close()
		spec := sum.Spec{Kernel: p.kernel, Sources: p.tree, Targets: p.tree, Tol: tol, Diameter: p.diameter, Form: true, Options: o}
		if p.sum, err = sum.New(ctx, spec); err != nil {
			return nil, nil, err
		}
		value, forms, err := p.evaluate(ctx, s)
		if err != nil {
			return nil, nil, err
		}
		peak := p.sum.Max()
		rounding := z.rounding*peak + s.rounding + valueRounding*(math.Abs(value)+math.Abs(s.constant))
		if tol = p.sum.Tol; p.sum.Info().Error == 0 {
			return p.result(value, rounding, forms)
		}
		size = min(max(size, 4*math.Abs(value-before)/(tolBefore*peak)), z.worst)
		estimate, allowed := tol*peak*size, p.Tol*math.Abs(value)
		// A finer sum aims for the tolerance, or where rounding alone exceeds that, for the rounding.
		target, reachable := allowed-rounding, allowed > rounding
		if !reachable {
			target = rounding
		}
		if estimate <= target {
			return p.result(value, estimate+rounding, forms)
		}
		if tol <= sum.MinTol { // a Fourier sum can do no better, but exact sums round less
			decisive := !p.converged(value, estimate+rounding) && p.converged(value, rounding)
			affordable := p.tree.N <= fewPoints || decisive && p.tree.N <= mostExactPoints
			if !affordable || o.Bandwidth > 0 {
				return p.result(value, estimate+rounding, forms)
			}
			o.Method = job.Direct
		}
		before, tolBefore = value, tol
		tol *= min(0.25, 0.7*target/estimate)
	}
}

// One core sums all pairs of fewPoints in a fraction of a second, and of mostExactPoints in
// some five seconds. That much is spent only where it makes a result converge.
const fewPoints, mostExactPoints = 20_000, 100_000

func (p *pool) result(value, estimate float64, forms []float64) (*Result, []float64, error) {
	res, err := p.newResult(p.tree.Dim, value, estimate, p.scale, p.sum.Info(), p.sum.Tol)
	if err != nil {
		return nil, nil, err
	}
	res.Converged = p.converged(value, estimate)
	return res, forms, nil
}

const (
	// singleTol is the tightest tolerance that single precision is tried for.
	singleTol = 2e-7
	// singleWork is the least N²·(d + 16) that repays packing the points twice, and an audit.
	singleWork = 4e8
)

// inSinglePrecision returns the discrepancy in many dimensions, or nil if single precision does not meet the tolerance.
func (p *pool) inSinglePrecision(ctx context.Context) (*Result, error) {
	n, dim := p.tree.N, p.tree.Dim
	if dim <= 3 || p.Unbiased || p.o.Method == job.Direct || p.Tol < singleTol ||
		float64(n)*float64(n)*float64(dim+16) < singleWork || dense.SingleBytes(dim, n) > float64(p.o.MaxMemory) {
		return nil, nil
	}
	single, err := dense.NewSingle(ctx, p.o.Threads, &p.tree.Points, p.kernel, p.diameter)
	if single == nil || err != nil {
		return nil, err
	}
	value, estimate, err := single.Form(ctx, p.w, p.Tol)
	if err != nil || !(estimate <= p.Tol*value) {
		return nil, err
	}
	return p.newResult(dim, value, estimate, p.scale, job.Info{Method: job.Direct}, singleTol)
}
