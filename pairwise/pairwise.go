// Package pairwise compares many measures: all with all in a [Matrix], or each
// [Against] a reference. The metric is the Sinkhorn divergence, the squared MMD
// or the exact transport cost.
//
// What concerns one measure alone is done once for it, small problems run side by
// side, and measures that do not fit in memory together are read in turns.
package pairwise

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/massdist/massdist/fastsum"
	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/setting"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/notice"
)

// ErrNotConverged comes with a result in which some values are only partial. It is also sinkhorn.ErrNotConverged.
var ErrNotConverged = job.ErrNotConverged

// Source gives measures when they are needed, so that they need not all be in memory.
type Source interface {
	Len() int
	// Measure returns the same numbers for an i every time. Goroutines call it at once.
	Measure(ctx context.Context, i int) (*measure.Measure, error)
}

// List is a Source in memory.
type List []*measure.Measure

// Len returns the number of measures.
func (l List) Len() int { return len(l) }

// Measure returns measure i, counted from 0.
func (l List) Measure(_ context.Context, i int) (*measure.Measure, error) {
	if i < 0 || i >= len(l) {
		return nil, fmt.Errorf("there is no measure %d among %d, counted from 0", i, len(l))
	}
	return l[i], nil
}

// Settings adjust a comparison. Nil means the defaults.
type Settings struct {
	Tol     float64 // the relative error of each value; 0 means 1e-6
	MaxIter int     // for each divergence, as in sinkhorn.Settings
	// Progress, if set, is called after each pair, one call at a time.
	Progress func(Progress)

	// These are as in fastsum.Settings.
	Method    fastsum.Method
	Threads   int
	MaxMemory int64
}

// Progress is the state after a pair.
type Progress struct {
	Done, Total int
	Left        time.Duration // at the pace so far
}

// Entry is the metric between two measures.
type Entry struct {
	Value     float64
	Error     float64 // as the metric's own package estimates it; 0 for an exact cost
	Converged bool
}

// MeasureError tells which of a Source's measures a failure concerns. Its field
// Indices lists one measure or a pair, counted from 0, and Err is the cause.
type MeasureError = job.MeasureError

// task is a metric and its settings, checked.
type task struct {
	Settings
	metric Metric
	o      job.Options
}

func newTask(ctx context.Context, source Source, metric Metric, settings *Settings) (t task, err error) {
	if err := job.Context(ctx); err != nil {
		return t, err
	}
	if source == nil || source.Len() < 1 {
		return t, errors.New("there are no measures to compare")
	}
	if settings != nil {
		t.Settings = *settings
	}
	if t.metric, err = byValue(metric); err != nil {
		return t, err
	}
	if t.Tol, err = job.Tol(t.Tol, 1e-6); err != nil {
		return t, err
	}
	if t.MaxIter < 0 {
		return t, notice.New("bad-setting", "%v must not be negative", setting.MaxIter)
	}
	t.o, err = job.Options{Method: string(t.Method), Threads: t.Threads, MaxMemory: t.MaxMemory}.Check()
	if err != nil {
		return t, err
	}
	return t, t.metric.check(ctx, t)
}

// with returns the task with other resources.
func (t task) with(o job.Options) task {
	t.o = o
	return t
}
