package sum

import (
	"context"
	"errors"
	"math"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/sum/fourier"
	"github.com/massdist/massdist/internal/sum/method"
	"github.com/massdist/massdist/internal/sum/split"
)

// Results is where the sums and means of the log form go.
type Results = method.Results

// NextWeights foretells the weights of the transpose's next call.
type NextWeights = method.NextWeights

// Rows is a set of targets.
type Rows = method.Rows

// Entries are some pairs of a log-sum, row by row.
type Entries = method.Entries

const (
	// MinLogTol is the least error that a row of a Fourier sum is held to. Other rows get any tolerance.
	MinLogTol = fourier.MinLogTol
	// MinSplitTol is the finest tolerance at which a wide Gaussian can still be summed in linear time, by the split.
	MinSplitTol = split.MinTol
	// lastBit is the tolerance below which doubles have no more to give.
	lastBit = 1e-16
	// patience is by how many times the calls grow before a choice is made afresh. Early weights may be unlike later ones.
	patience = 4
)

// NewLog prepares an operator of the log form. It plans when it sees the weights.
func NewLog(spec Spec) *Operator {
	op := &Operator{Spec: spec}
	box := op.Box()
	if op.Diameter = max(op.Diameter, box.Diagonal()); op.Shared == nil {
		op.Shared = &method.Shared{}
	}
	op.offers = offers(&op.Spec)
	return op
}

// Transpose returns the log-form operator from the targets to the sources. The two must not run at once.
func (op *Operator) Transpose() *Operator {
	spec := op.Spec
	spec.Sources, spec.Targets = spec.Targets, spec.Sources
	return NewLog(spec)
}

// history is what an operator of the log form remembers of its calls.
type history struct {
	serial   int
	review   int     // the call at which to choose again
	tol      float64 // that the lead was chosen for
	survey   method.Survey
	info     job.Info
	absolute bool
}

// AbsoluteMeans reports whether some means of the last call have an error that
// goes with 1/λ, which may be far more than the cost.
func (op *Operator) AbsoluteMeans() bool { return op.absolute }

// LogSum takes the log-sums of the log-weights f, each to within tol.
func (op *Operator) LogSum(ctx context.Context, out Results, f []float64, tol float64) error {
	return op.LogSumRows(ctx, out, f, tol, method.All(op.Targets))
}

// LogSumRows is LogSum for some of the rows. The others' results may be overwritten.
func (op *Operator) LogSumRows(ctx context.Context, out Results, f []float64, tol float64, rows Rows) error {
	op.serial++
	call := &method.Call{Weights: f, Results: out, Tol: max(tol, lastBit), Rows: rows, Serial: op.serial}
	call.Top = simd.Max(par.Map(op.Threads, len(f), func(_, lo, hi int) float64 { return simd.Max(f[lo:hi]) }))
	if op.info, op.absolute = (job.Info{Method: job.Direct}), false; call.Top == math.Inf(-1) {
		for i := range out.Sums {
			out.Sums[i] = call.Top
		}
		clear(out.Cost)
		clear(out.Gradient)
		return ctx.Err()
	}
	call.Survey = func() method.Survey { return op.surveyFor(call) }
	// Means have prices of their own, so a call for them neither follows the choice nor leaves one.
	if op.lead == nil || op.serial >= op.review || call.Tol != op.tol || out.Cost != nil {
		var err error
		op.survey, op.review, op.tol = nil, patience*op.serial, call.Tol
		if op.lead, err = op.choose(ctx, call, nil); err != nil {
			return err
		}
		if out.Cost != nil {
			op.review = 0
		}
	}
	return op.cascade(ctx, call)
}

// cascade gives the rows to the lead, and those that a method leaves to the cheapest of the others.
func (op *Operator) cascade(ctx context.Context, call *method.Call) error {
	var tried []*offer
	for o, most := op.lead, 0; ; {
		left, err := o.Apply(ctx, call)
		if err != nil {
			return err
		}
		served := call.Rows.Len() - left.Len()
		op.absolute = op.absolute || served > 0 && (o.name == job.NFFT || o.name == job.Split)
		// NFFT3 is named if it took any part, since the tolerance depends on that.
		if served > most && op.info.Method != job.NFFT {
			op.info, most = o.Info(), served
		}
		if call.Rows, tried = left, append(tried, o); len(left) == 0 {
			return nil
		}
		if o, err = op.choose(ctx, call, tried); err != nil {
			return err
		}
		if lead := op.lead; len(tried) == 1 && o.price > lead.price {
			lead.proven, lead.until, op.review = lead.price+o.price, patience*op.serial, 0
		}
	}
}

func (op *Operator) surveyFor(call *method.Call) method.Survey {
	for _, o := range op.offers {
		if surveyor, ok := o.Method.(method.Surveyor); ok && op.survey == nil {
			op.survey = surveyor.Survey(call)
		}
	}
	return op.survey
}

// List returns the pairs whose exponents exceed their rows' floors, as [method.Lister] says.
func (op *Operator) List(ctx context.Context, f, floors []float64, most int) (*Entries, error) {
	for k := len(op.offers) - 1; k >= 0; k-- { // the last is the most specialised
		if lister, ok := op.offers[k].Method.(method.Lister); ok {
			return lister.List(ctx, f, floors, most)
		}
	}
	return nil, errors.New("no method lists this sum's pairs")
}
