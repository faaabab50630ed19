package sum

import (
	"context"
	"errors"
	"math"
	"slices"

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

// Traits tell how a log-sum differs from a loop over all pairs.
type Traits = method.Traits

const (
	// MinLogTol is the least error that a row of a Fourier sum is held to. Other rows get any tolerance.
	MinLogTol = fourier.MinLogTol
	// MinSplitTol is the finest tolerance at which a wide Gaussian can still be summed in linear time, by the split.
	MinSplitTol = split.MinTol
	// lastBit is the tolerance below which doubles have no more to give.
	lastBit = 1e-16
	// reviewGrowth is the factor by which the number of calls grows before a method is chosen afresh.
	// Early weights may be unlike later ones.
	reviewGrowth = 4
)

// NewLog prepares an operator of the log form. It plans when it sees the weights.
func NewLog(spec Spec) *Operator {
	op := &Operator{Spec: spec}
	box := op.Box()
	op.Diameter = max(op.Diameter, box.Diagonal())
	if op.Shared == nil {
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
	serial   int           // counts the calls
	reviewAt int           // the call at which to choose the lead again
	leadTol  float64       // the tolerance that the lead was chosen for
	survey   method.Survey // of the weights that it was chosen for; nil until a method asks

	// Of the last call.
	info   job.Info
	traits Traits
}

// Traits returns the joint traits of the methods that served any rows of the last call.
func (op *Operator) Traits() Traits { return op.traits }

// LogSum takes the log-sums of the log-weights f, each to within tol.
func (op *Operator) LogSum(ctx context.Context, out Results, f []float64, tol float64) error {
	return op.LogSumRows(ctx, out, f, tol, method.All(op.Targets))
}

// LogSumRows is LogSum for some of the rows. The others' results may be overwritten.
func (op *Operator) LogSumRows(ctx context.Context, out Results, f []float64, tol float64, rows Rows) error {
	op.serial++
	call := &method.Call{Weights: f, Results: out, Tol: max(tol, lastBit), Rows: rows, Serial: op.serial}
	call.Top = simd.Max(par.Map(op.Threads, len(f), func(_, lo, hi int) float64 { return simd.Max(f[lo:hi]) }))
	call.Survey = func() method.Survey { return op.surveyFor(call) }
	op.info = job.Info{Method: job.Direct}
	op.traits = Traits{}
	if math.IsInf(call.Top, -1) {
		setEmpty(out)
		return ctx.Err()
	}
	if err := op.reviewLead(ctx, call); err != nil {
		return err
	}
	return op.cascade(ctx, call)
}

// setEmpty gives the results of sources that have no weight.
func setEmpty(out Results) {
	for i := range out.Sums {
		out.Sums[i] = math.Inf(-1)
	}
	clear(out.Cost)
	clear(out.Gradient)
}

// reviewLead chooses the method that a call goes to first, unless the last choice still stands.
func (op *Operator) reviewLead(ctx context.Context, call *method.Call) (err error) {
	// A call for means, or for only some rows, has prices of its own. So it neither follows the choice nor leaves one.
	exceptional := call.Cost != nil || call.Rows.Len() < op.Targets.N
	stands := op.lead != nil && op.serial < op.reviewAt && call.Tol == op.leadTol
	if stands && !exceptional {
		return nil
	}
	op.survey = nil
	op.leadTol = call.Tol
	op.reviewAt = reviewGrowth * op.serial
	if exceptional {
		op.reviewAt = 0
	}
	op.lead, err = op.choose(ctx, call, nil)
	return err
}

// cascade gives the rows to the lead, and those that a method leaves to the cheapest of the others.
func (op *Operator) cascade(ctx context.Context, call *method.Call) error {
	var tried []*offer
	mostServed := 0
	next := op.lead
	for {
		left, err := next.Apply(ctx, call)
		if err != nil {
			return err
		}
		served := call.Rows.Len() - left.Len()
		// The call is reported under the method that served most rows.
		// But one with a floor keeps the name, since the tolerance depends on it.
		if served > mostServed && op.traits.Floor == 0 {
			op.info = next.Info()
			mostServed = served
		}
		if served > 0 {
			op.traits = op.traits.Join(method.TraitsOf(next.Method))
		}
		if len(left) == 0 {
			return nil
		}
		call.Rows = left
		call.Known = false // the method has overwritten them
		tried = append(tried, next)
		if next, err = op.choose(ctx, call, tried); err != nil {
			return err
		}
		if len(tried) == 1 && next.price > op.lead.price {
			op.repriceLead(next.price)
		}
	}
}

// repriceLead charges the lead, for a while, with the price of the rows that it left. The next call chooses afresh.
func (op *Operator) repriceLead(leftover float64) {
	op.lead.provenPrice = op.lead.price + leftover
	op.lead.provenUntil = reviewGrowth * op.serial
	op.reviewAt = 0
}

// surveyFor samples the rows of a call by the first method that can, once for each choice of the lead.
func (op *Operator) surveyFor(call *method.Call) method.Survey {
	for _, o := range op.offers {
		if op.survey != nil {
			break
		}
		if surveyor, ok := o.Method.(method.Surveyor); ok {
			op.survey = surveyor.Survey(call)
		}
	}
	return op.survey
}

// List returns the pairs whose exponents exceed their rows' floors, as [method.Lister] says.
func (op *Operator) List(ctx context.Context, f, floors []float64, most int) (*Entries, error) {
	for _, o := range slices.Backward(op.offers) { // the last is the most specialised
		if lister, ok := o.Method.(method.Lister); ok {
			return lister.List(ctx, f, floors, most)
		}
	}
	return nil, errors.New("no method lists this sum's pairs")
}
