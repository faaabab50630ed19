// Package sum is the operator behind every kernel sum. It is bound to two
// prepared clouds, lives as long as its caller wants, and gives each sum to the
// method that is cheapest for it.
package sum

import (
	"context"
	"slices"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/setting"
	"github.com/massdist/massdist/internal/sum/fourier"
	"github.com/massdist/massdist/internal/sum/method"
	"github.com/massdist/massdist/notice"
)

// Spec is what to sum.
type Spec = method.Spec

// MinTol is the tolerance of the linear form at which rounding takes over.
const MinTol = fourier.MinTol

// Operator sums in the sorted order of its clouds, for one goroutine at a time.
type Operator struct {
	Spec
	offers []offer
	lead   *offer // the method that a call goes to first
	history
}

// New plans an operator of the linear form. It raises the tolerance to MinTol.
func New(ctx context.Context, spec Spec) (op *Operator, err error) {
	op = &Operator{Spec: spec}
	box := op.Box()
	op.Diameter = max(op.Diameter, box.Diagonal())
	op.Tol = max(op.Tol, MinTol)
	op.offers = offers(&op.Spec)
	if op.lead, err = op.choose(ctx, &method.Call{}, nil); err != nil {
		op.Close()
		return nil, err
	}
	for _, o := range op.offers {
		if o.Method != op.lead.Method {
			o.Close()
		}
	}
	op.offers = []offer{*op.lead}
	return op, nil
}

// Max returns max|K| over all pairs, or for a singular kernel over those that are at least the spacing apart.
func (op *Operator) Max() float64 { return op.Kernel.Max(op.Spacing(), op.Diameter) }

// Price estimates the nanoseconds that one vector takes on one thread.
func (op *Operator) Price() float64 { return op.lead.price }

// Info tells how the sums are made, or in the log form how most of the last was.
func (op *Operator) Info() job.Info {
	info := op.info
	if !op.Log() {
		info = op.lead.Info()
	}
	info.Notices = slices.Concat(info.Notices, op.ignoredSettings())
	return info
}

// ignoredSettings tells a caller who has asked for NFFT3 that it cannot serve this sum.
func (op *Operator) ignoredSettings() []*notice.Notice {
	switch {
	case op.Bandwidth > 0 && !fourier.FixesBandwidth(&op.Spec):
		return []*notice.Notice{notice.New("ignored",
			"%v and %v are ignored: they serve one to three dimensions, and in transport only r = 1 and r = 2",
			setting.Bandwidth, setting.Cutoff)}
	case op.Method == job.NFFT && !op.Targets.HasBoxes():
		return []*notice.Notice{notice.New("ignored", "%v is ignored: NFFT3 serves one to three dimensions", setting.Method)}
	}
	return nil
}

// Close frees NFFT3's plans.
func (op *Operator) Close() {
	for _, o := range op.offers {
		o.Close()
	}
}

// Apply takes the linear sums of one or more weight vectors, which follow each
// other in w. Their results follow each other in dst, as in [method.Results].
func (op *Operator) Apply(ctx context.Context, dst, w []float64) error {
	calls := len(w) / op.Sources.N // one for each vector
	if _, batches := op.lead.Method.(method.Batcher); batches {
		calls = 1
	}
	in, out := len(w)/calls, len(dst)/calls
	for k := range calls {
		call := method.Call{Weights: w[k*in : (k+1)*in], Results: method.Results{Sums: dst[k*out : (k+1)*out]}}
		if _, err := op.lead.Apply(ctx, &call); err != nil {
			return err
		}
	}
	if op.Kernel.Singular || op.Kernel.Formula(op.Slope) == nil { // no other kernel can fail
		return op.CheckFinite(ctx, dst)
	}
	return nil
}

// Quadratic returns wᵀKw for a Form.
func (op *Operator) Quadratic(ctx context.Context, w []float64) (float64, error) {
	var form [1]float64
	err := op.Apply(ctx, form[:], w)
	return form[0], err
}
