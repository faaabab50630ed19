package pairwise

import (
	"context"
	"errors"
	"fmt"
	"math"
	"reflect"

	"github.com/massdist/massdist"
	"github.com/massdist/massdist/discrepancy"
	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/need"
	"github.com/massdist/massdist/internal/radial"
	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/notice"
)

// Metric is a [Divergence], an [MMD] or a [Wasserstein].
type Metric interface {
	// check refuses the metric's own fields, and admit a measure that it cannot compare with the first.
	check(ctx context.Context, t task) error
	admit(ctx context.Context, t task, first, m *measure.Measure) error
	// size returns what the memory of work on a measure depends on, and needs the least budget for one pair.
	size(m *measure.Measure) need.Cloud
	needs(t task, x, y need.Cloud) float64
}

// transport is a metric that takes one pair at a time. The MMD takes many together.
type transport interface {
	// problem returns the one whose divergence the metric is.
	problem() massdist.Problem
}

// prepared is a measure and what a transport metric keeps of it.
type prepared struct {
	*measure.Measure
	own *massdist.Prepared
}

// byValue lets a pointer to a metric stand for it.
func byValue(metric Metric) (Metric, error) {
	v := reflect.Indirect(reflect.ValueOf(metric))
	if !v.IsValid() {
		return nil, errors.New("the metric is nil")
	}
	return v.Interface().(Metric), nil
}

// Divergence is the Sinkhorn divergence of massdist.Transport, with one Eta for both sides. Lambda may be infinite.
// No field has a default: massdist.Problem.WithDefaults finds values that suit all the measures.
type Divergence struct{ R, Lambda, Eta float64 }

func (d Divergence) exact() bool { return math.IsInf(d.Lambda, 1) }

func (d Divergence) check(context.Context, task) error {
	if !(d.Eta > 0) {
		return fmt.Errorf("eta = %g is not positive", d.Eta)
	}
	if d.exact() {
		return job.Gibbs(d.R, 1, 0)
	}
	return job.Gibbs(d.R, d.Lambda, 0)
}

func (d Divergence) admit(_ context.Context, _ task, first, m *measure.Measure) error {
	if math.IsInf(d.Eta, 1) {
		return equalMasses("an infinite eta", first, m)
	}
	return nil
}

func (d Divergence) size(m *measure.Measure) need.Cloud {
	if d.exact() {
		return need.Of(m, math.Inf(1))
	}
	return need.Of(m, need.Blur(d.R, d.Lambda))
}

func (d Divergence) needs(_ task, x, y need.Cloud) float64 {
	if d.exact() {
		return need.Exact(math.IsInf(d.Eta, 1), x, y)
	}
	either := need.Largest(x, y) // each is also solved against itself
	return need.Divergence(d.R, either, either).Total()
}

func equalMasses(what string, first, m *measure.Measure) error {
	if job.EqualMass(first.Mass(), m.Mass()) {
		return nil
	}
	return notice.New("unequal-mass", "%s needs equal masses, but this one is %.12g and the first %.12g",
		what, m.Mass(), first.Mass())
}

func (d Divergence) problem() massdist.Problem {
	return massdist.Problem{R: d.R, Lambda: d.Lambda, Eta: d.Eta, Debias: true}
}

func (t task) transportSettings() *massdist.Settings {
	return &massdist.Settings{
		Tol: t.Tol, MaxIter: t.MaxIter, Method: t.Method, Threads: t.o.Threads, MaxMemory: t.o.MaxMemory,
	}
}

// prepare does the part of a transport metric that concerns one measure alone.
func (t task) prepare(ctx context.Context, m *measure.Measure) (prepared, error) {
	own, err := massdist.Prepare(ctx, m, t.metric.(transport).problem(), t.transportSettings())
	return prepared{m, own}, err
}

// transport returns a transport metric between two measures. An entry that has not converged comes without an error.
func (t task) transport(ctx context.Context, a, b prepared) (Entry, error) {
	res, err := a.own.Transport(ctx, b.own, t.transportSettings())
	if res == nil {
		return Entry{}, err
	}
	defer res.Close()
	if _, exactCost := t.metric.(Wasserstein); exactCost { // its plan is proved optimal, so only rounding is left
		return Entry{Value: res.Divergence, Converged: true}, nil
	}
	return Entry{res.Divergence, res.DivergenceError, res.Converged}, nil
}

// Wasserstein is the cost of exact, balanced transport, which is the distance to the power R. It needs equal masses.
// R has no default.
type Wasserstein struct{ R float64 }

func (w Wasserstein) check(context.Context, task) error { return job.Gibbs(w.R, 1, 0) }

func (Wasserstein) admit(_ context.Context, _ task, first, m *measure.Measure) error {
	return equalMasses("the exact cost", first, m)
}

func (Wasserstein) size(m *measure.Measure) need.Cloud { return need.Of(m, math.Inf(1)) }

func (Wasserstein) needs(_ task, x, y need.Cloud) float64 { return need.Exact(true, x, y) }

func (w Wasserstein) problem() massdist.Problem {
	return massdist.Problem{R: w.R, Exact: true, Balanced: true, Debias: true}
}

// MMD is the Squared of massdist.MMD.
type MMD struct {
	// Kernel has no default, and nor has its scale: massdist.Test.WithDefaults finds them.
	Kernel kernel.Kernel
	// These are as in discrepancy.Settings.
	Unbiased bool
	Slices   int
	Seed     uint64
}

func (m MMD) settings(t task) *discrepancy.Settings {
	return &discrepancy.Settings{
		Tol: t.Tol, Unbiased: m.Unbiased, Slices: m.Slices, Seed: m.Seed,
		Method: t.Method, Threads: t.o.Threads, MaxMemory: t.o.MaxMemory,
	}
}

func (m MMD) size(of *measure.Measure) need.Cloud { return need.Of(of, need.Scale(m.checkedKernel())) }

func (m MMD) needs(t task, x, y need.Cloud) float64 {
	return need.Discrepancy(m.checkedKernel(), t.Tol, m.Slices, x, y)
}

func (m MMD) checkedKernel() radial.Kernel {
	k, _ := radial.From(m.Kernel) // check has passed it
	return k
}

// check and admit rely on Pairs, which checks all that it is given even if that makes no pair.
func (m MMD) check(ctx context.Context, t task) error {
	return discrepancy.Pairs(ctx, nil, m.Kernel, m.settings(t), func(int, int, discrepancy.Result) {})
}

func (m MMD) admit(ctx context.Context, t task, first, next *measure.Measure) error {
	k := m.checkedKernel()
	if k.Distance == radial.EqualMasses {
		if err := equalMasses("the "+k.Name+" kernel", first, next); err != nil {
			return err
		}
	}
	if !m.Unbiased {
		return nil
	}
	err := discrepancy.Pairs(ctx, List{next}, m.Kernel, m.settings(t), func(int, int, discrepancy.Result) {})
	if e, ok := errors.AsType[*MeasureError](err); ok {
		return e.Err
	}
	return err
}

// fromMMD returns an entry that has not converged without an error.
func fromMMD(res *discrepancy.Result, err error) (Entry, error) {
	if res == nil {
		return Entry{}, err
	}
	return Entry{res.Squared, res.Error, res.Converged}, nil
}
