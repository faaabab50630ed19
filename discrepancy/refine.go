package discrepancy

import (
	"context"
	"errors"
	"math"

	"github.com/massdist/massdist/fastsum"
	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/sum"
)

// statistic is MMD², or the unbiased statistic, of one labelling of the pool.
type statistic struct {
	forms    []form
	constant float64
}

// form is factor·wᵀKw.
type form struct {
	factor float64
	w      []float64
}

// statistic returns that of the signed weights w. For the unbiased one, first
// lists the sorted positions of the first sample's points.
func (p *pool) statistic(w []float64, first []int32) statistic {
	s := statistic{forms: []form{{1, w}}}
	if !p.Unbiased {
		return s
	}
	// A sample's own form becomes (n·form − A²k(0))/(n − 1) without its diagonal.
	a, b := p.mu.Mass()/p.scale, p.nu.Mass()/p.scale
	n, m := float64(p.mu.Len()), float64(p.nu.Len())
	own, other := memory.Floats(len(w)), memory.Floats(len(w))
	for _, at := range first {
		own[at] += a / n
	}
	for k := range other {
		other[k] = own[k] - w[k]
	}
	s.forms = append(s.forms, form{1 / (n - 1), own}, form{1 / (m - 1), other})
	s.constant = -p.peak * (a*a/(n-1) + b*b/(m-1))
	return s
}

func (p *pool) evaluate(ctx context.Context, s statistic) (float64, error) {
	value := s.constant
	for _, f := range s.forms {
		q, err := p.sum.Quadratic(ctx, f.w)
		if err != nil {
			return 0, err
		}
		value += f.factor * q
	}
	return value, nil
}

// sizes are what a statistic's errors are proportional to, in units of max|K|.
type sizes struct {
	worst     float64 // Σ|wᵢwⱼ|, if every pair erred the same way
	imbalance float64 // what is left of that where errors cancel
	rounding  float64
}

func (p *pool) sizes(s statistic) (z sizes) {
	for _, f := range s.forms {
		one, two, imbalance := p.norms(f.w)
		z.worst += f.factor * one * one
		z.imbalance += f.factor * (imbalance + 2*two*two)
		z.rounding += f.factor * one * two * 0x1p-49
	}
	return z
}

// refine tightens the sum until the statistic meets the tolerance, and leaves that sum planned.
//
// The sum's bound is far too pessimistic here. A pair's error varies smoothly
// over some scale and is small beyond it, so it meets only the net weight of
// regions of that size: the imbalance. On waves and offset lattices, the worst
// cases known, errors reach a third of that estimate. Each refinement also
// shows the error of the sum before, and raises the estimate if that was close.
func (p *pool) refine(ctx context.Context) (*Result, error) {
	s := p.statistic(p.w, p.tree.Index[:p.mu.Len()])
	z := p.sizes(s)
	// Digits are dear under a kink, so there a rough sum first tells how many are needed.
	tol := 0.02
	if p.kernel.Smooth() || p.o.Bandwidth > 0 {
		tol = p.Tol / 2000
	}
	size, before, tolBefore := min(z.imbalance, z.worst), 0.0, math.Inf(1)
	for {
		p.close()
		var err error
		spec := sum.Spec{Kernel: p.kernel, Sources: p.tree, Targets: p.tree, Tol: tol, Diameter: p.diameter, Form: true, Options: p.o}
		if p.sum, err = sum.New(ctx, spec); err != nil {
			return nil, err
		}
		value, err := p.evaluate(ctx, s)
		if err != nil {
			return nil, err
		}
		peak := p.sum.Max()
		rounding := z.rounding*peak + 2e-14*(math.Abs(value)+math.Abs(s.constant))
		if tol = p.sum.Tol; p.sum.Info().Error == 0 {
			return p.result(value, rounding)
		}
		size = min(max(size, 4*math.Abs(value-before)/(tolBefore*peak)), z.worst)
		estimate, allowed := tol*peak*size, p.Tol*math.Abs(value)
		if estimate+rounding <= allowed || estimate <= rounding || tol <= sum.MinTol {
			return p.result(value, estimate+rounding)
		}
		before, tolBefore = value, tol
		tol *= min(0.25, 0.7*max(allowed-rounding, rounding)/estimate)
	}
}

func (p *pool) result(value, estimate float64) (*Result, error) {
	info := p.sum.Info()
	res := &Result{
		Squared: value * p.scale * p.scale, Error: estimate * p.scale * p.scale,
		Params: fastsum.Params{
			Method: fastsum.Method(info.Method), Tol: p.sum.Tol,
			Patches: info.Patches, Bandwidth: info.Bandwidth, Cutoff: info.Cutoff, Order: info.Order,
		},
	}
	if math.IsInf(res.Squared, 0) || math.IsInf(res.Error, 0) {
		return nil, errors.New("the squared discrepancy overflows: scale the weights down")
	}
	if math.Abs(value) > estimate && math.Abs(res.Squared) < 1e-300 {
		return nil, errors.New("the squared discrepancy underflows: scale the weights up")
	}
	return res, nil
}
