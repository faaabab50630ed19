// Package barycenter finds the measure α that minimises
//
//	Σ shareₖ · divergence(α, μₖ)
//
// for the Sinkhorn divergence of package sinkhorn with the cost ‖x − y‖². The
// divergence is debiased, so α is not blurrier than the μₖ: that of one measure is
// the measure itself. [Images] finds weights on a grid, and [Clouds] free points.
package barycenter

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/fastsum"
	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/setting"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/notice"
)

// ErrNotConverged comes with a partial result. It is also sinkhorn.ErrNotConverged.
var ErrNotConverged = job.ErrNotConverged

// Problem is what to average.
type Problem struct {
	Measures []*measure.Measure
	// Shares has a number of at least 0 for each measure, and is scaled to sum to 1. Nil means equal shares.
	Shares []float64
	// Lambda and Eta are as in sinkhorn.Problem, and [NewProblem] finds defaults for them.
	// An infinite Eta needs equal masses.
	Lambda, Eta float64
}

// Settings adjust the search. Nil means the defaults.
type Settings struct {
	// Tol bounds Result.Error, relative to the value; 0 means 1e-3. A value
	// below Tol·mass/λ, as between nearly equal measures, counts as that much.
	Tol float64
	// MaxIter limits the sweeps over the grid, or the steps of the points; 0 means 10,000.
	MaxIter int
	// Progress, if set, is called after each of them.
	Progress func(Progress)

	// These are as in fastsum.Settings.
	Method    fastsum.Method
	Threads   int
	MaxMemory int64
}

// Progress is the state after an iteration.
type Progress struct {
	Iteration int     // 0 while a start is found at smaller λ or on coarser grids
	Lambda    float64 // below the problem's while λ is being raised
	// Residual falls to the tolerance or below. For images it is the share of the mass that
	// is still misplaced, and for clouds the share of the value that the last steps gained.
	Residual float64
}

// Result is a barycenter.
type Result struct {
	Measure     *measure.Measure
	Value       float64   // Σ shareₖ·Divergences[k]
	Divergences []float64 // from Measure to each of the problem's, by package sinkhorn
	Shares      []float64 // scaled to sum to 1
	// Error is how far Value may be from the minimum. For images that is a duality gap.
	// For clouds it is an estimate from the last steps, and the minimum is a local one.
	Error      float64
	Iterations int
	Converged  bool
}

const (
	defaultTol     = job.BarycenterTol
	defaultMaxIter = 10_000
)

// task is a problem and its settings, checked and with the defaults filled in.
type task struct {
	Problem
	tol      float64
	maxIter  int
	progress func(Progress)
	o        job.Options
}

func newTask(ctx context.Context, p Problem, settings *Settings) (t *task, err error) {
	if err := job.Context(ctx); err != nil {
		return nil, err
	}
	if settings == nil {
		settings = &Settings{}
	}
	if settings.MaxIter < 0 {
		return nil, job.BadSetting("%v must not be negative", setting.MaxIter)
	}
	t = &task{Problem: p, maxIter: cmp.Or(settings.MaxIter, defaultMaxIter), progress: settings.Progress}
	if t.progress == nil {
		t.progress = func(Progress) {}
	}
	if t.tol, err = job.Tol(settings.Tol, defaultTol); err != nil {
		return nil, err
	}
	o := job.Options{Method: string(settings.Method), Threads: settings.Threads, MaxMemory: settings.MaxMemory}
	if t.o, err = o.Check(); err != nil {
		return nil, err
	}
	if err := p.check(); err != nil {
		return nil, err
	}
	t.Shares, err = p.scaledShares()
	return t, err
}

func (p Problem) balanced() bool { return math.IsInf(p.Eta, 1) }

func (p Problem) check() error {
	switch {
	case len(p.Measures) == 0:
		return errors.New("a barycenter needs at least one measure")
	case !(p.Eta > 0):
		return job.BadSetting("eta = %g is not positive", p.Eta)
	}
	for k, m := range p.Measures {
		_, diagonal, err := job.Pair(p.Measures[0], m)
		if err != nil {
			return fmt.Errorf("measure %d: %w", k+1, err)
		}
		if err := job.Gibbs(2, p.Lambda, diagonal); err != nil {
			return err
		}
		first := p.Measures[0].Mass()
		if p.balanced() && !job.EqualMass(first, m.Mass()) {
			return notice.New("unequal-mass",
				"an infinite eta needs equal masses, but measure 1 has %.12g and measure %d has %.12g",
				first, k+1, m.Mass())
		}
	}
	return nil
}

// scaledShares checks the shares, and returns a copy that sums to 1.
func (p Problem) scaledShares() ([]float64, error) {
	shares := slices.Clone(p.Shares)
	if shares == nil {
		shares = slices.Repeat([]float64{1}, len(p.Measures))
	}
	if len(shares) != len(p.Measures) {
		return nil, job.BadSetting("%v has %d numbers for %d measures", setting.Shares, len(shares), len(p.Measures))
	}
	for _, share := range shares {
		if !(share >= 0) || math.IsInf(share, 1) {
			return nil, job.BadSetting("%v has %g, which is not a finite number of at least 0", setting.Shares, share)
		}
	}
	largest := slices.Max(shares)
	if largest == 0 {
		return nil, job.BadSetting("%v has only zeros", setting.Shares)
	}
	for k := range shares {
		shares[k] /= largest // so that their sum cannot overflow
	}
	floats.Scale(1/floats.Sum(shares), shares)
	return shares, nil
}

// allowed returns the error that the tolerance leaves to a value, for a barycenter of some mass.
func (t *task) allowed(value, mass float64) float64 { return t.tol * max(value, t.tol*mass/t.Lambda) }

// result reports a candidate, and why it is not the answer if it is not.
func (t *task) result(c *candidate, gap float64, iterations int, settled bool) (*Result, error) {
	res := &Result{
		Measure:     c.Measure,
		Value:       c.value,
		Divergences: c.divergences,
		Shares:      t.Shares,
		Error:       gap,
		Iterations:  iterations,
		Converged:   settled && c.failure == nil,
	}
	if c.failure != nil {
		return res, c.failure
	}
	if !settled {
		return res, notice.New("not-converged",
			"%w after %d iterations: the value is %.6g and its error %.3g, at a tolerance of %g",
			ErrNotConverged, iterations, c.value, gap, t.tol)
	}
	return res, nil
}
