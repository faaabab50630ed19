package discrepancy

import (
	"context"
	"errors"
	"math"

	"github.com/massdist/massdist/fastsum"
	"github.com/massdist/massdist/internal/linear"
	"github.com/massdist/massdist/internal/memory"
)

// finer is the least factor between the tolerances of two sums that are compared.
const finer = 16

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
	worst    float64 // Σ|wᵢwⱼ|: every pair errs the same way
	diagonal float64 // Σwᵢ²: the errors of distinct pairs cancel
	rounding float64
}

func (p *pool) sizes(s statistic) (z sizes) {
	for _, f := range s.forms {
		one, two := p.norms(f.w)
		z.worst, z.diagonal, z.rounding = z.worst+f.factor*one*one, z.diagonal+f.factor*two*two, z.rounding+f.factor*one*two
	}
	z.rounding *= 0x1p-49
	return z
}

// refine tightens the sum until the statistic meets the tolerance, and leaves that sum planned.
//
// The sum's bound is far too pessimistic here, since errors cancel as the signed
// weights do. Where it does not settle the matter, two sums of different
// resolution do: their difference is about the error of the coarser one.
func (p *pool) refine(ctx context.Context) (*Result, error) {
	s := p.statistic(p.w, p.tree.Index[:p.mu.Len()])
	z := p.sizes(s)
	// Two samples of one distribution, the hard and common case, have MMD² near the diagonal.
	tol, finest := p.Tol, linear.MinTol
	if p.kernel.Smooth() {
		tol /= 100 // but only the part of it that the kernel can resolve; and digits are cheap here
	}
	if tol < finest*finer {
		tol = finest * finer // leave room for a second sum
	}
	for before := math.Inf(1); ; {
		p.close()
		var err error
		spec := linear.Spec{Kernel: p.kernel, Sources: p.tree, Targets: p.tree, Tol: tol, Diameter: p.diameter, Form: true}
		if p.sum, err = linear.New(ctx, spec, p.o); err != nil {
			return nil, err
		}
		value, err := p.evaluate(ctx, s)
		if err != nil {
			return nil, err
		}
		peak, allowed := p.sum.Max(), p.Tol*math.Abs(value)
		rounding := z.rounding*peak + 2e-14*(math.Abs(value)+math.Abs(s.constant))
		if p.sum.Exact {
			return p.result(value, rounding)
		}
		// Two sums can agree by chance, so the diagonal's bound is added.
		diagonal := tol * (peak*z.diagonal + math.Abs(value))
		estimate := min(tol*peak*z.worst, math.Abs(value-before)+diagonal)
		if estimate+rounding <= allowed || estimate <= rounding || tol <= finest {
			return p.result(value, estimate+rounding)
		}
		next := tol * min(1.0/finer, allowed/diagonal/2)
		if next < finest*finer {
			next = finest
		}
		if before, tol = value, next; tol == finest && p.sum.Tol > 1e3*finest {
			tol = finest * finer // the last comparison should be a close one
		}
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
