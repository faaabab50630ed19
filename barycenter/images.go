package barycenter

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/barycenter/internal/grid"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/notice"
)

// Images returns the barycenter of images or volumes, as one on their grid. The shape
// is the height and width that measure.FromPixels was given for each of the problem's
// measures, or the depth, height and width for FromVoxels. The minimum is the global one.
//
// If it does not converge, it returns the partial result and an error that wraps ErrNotConverged.
func Images(ctx context.Context, p Problem, shape []int, settings *Settings) (*Result, error) {
	t, err := newTask(ctx, p, settings)
	if err != nil {
		return nil, err
	}
	if err := t.checkGrid(shape); err != nil {
		return nil, err
	}
	cells := t.Measures[0].Len()
	s := &gridSearch{}
	if s.scorer, err = newScorer(ctx, t, cells, true); err != nil {
		return nil, err
	}
	problem := grid.Problem{Shape: shape, Lambda: t.Lambda, Eta: t.Eta, Tol: t.tol, Options: t.o}
	problem.MaxMemory = max(1, t.o.MaxMemory/2) // its sums stay alive while a candidate is scored
	s.o.MaxMemory, s.each.MaxMemory = problem.MaxMemory, max(1, s.each.MaxMemory/2)
	for k, share := range t.Shares {
		if share > 0 {
			problem.Images, problem.Shares = append(problem.Images, t.Measures[k].Weights()), append(problem.Shares, share)
		}
	}
	s.solver, err = grid.Start(ctx, problem, func(lambda, residual float64) { t.progress(Progress{Lambda: lambda, Residual: residual}) })
	if err != nil {
		return nil, err
	}
	defer s.solver.Close()
	return s.run(ctx)
}

// checkGrid refuses measures whose points are not the cells of the shape.
func (t *task) checkGrid(shape []int) (err error) {
	var model *measure.Measure
	switch weights := t.Measures[0].Weights(); len(shape) {
	case 2:
		model, err = measure.FromPixels(shape[0], shape[1], weights)
	case 3:
		model, err = measure.FromVoxels(shape[0], shape[1], shape[2], weights)
	default:
		err = errors.New("a shape has two or three axes")
	}
	if err != nil {
		return fmt.Errorf("measure 1 is not an image of shape %v: %w", shape, err)
	}
	for k, m := range t.Measures {
		if !slices.Equal(m.Coords(), model.Coords()) {
			return fmt.Errorf("measure %d is not an image of shape %v, as measure.FromPixels or FromVoxels makes it", k+1, shape)
		}
	}
	return nil
}

// gridSearch sweeps until a lower bound proves a candidate good enough.
type gridSearch struct {
	*scorer
	solver *grid.Solver
}

// constant returns what the solver's objective lacks to be the value, and its error.
func (s *gridSearch) constant() (constant, doubt float64) {
	for k, share := range s.Shares {
		value, err := s.prepared[k].Self()
		constant, doubt = constant-share*value/2, doubt+share*err/2
	}
	return constant, doubt
}

// sharpen solves the measures against themselves more finely, until the constant's error is allowed.
// It can be too large where the value is far smaller than its terms.
func (s *gridSearch) sharpen(ctx context.Context, allowed float64) error {
	const factor, finest = 100, 1e-10
	for _, doubt := s.constant(); doubt > allowed && s.ownTol > finest; _, doubt = s.constant() {
		s.ownTol = max(s.ownTol/factor, finest)
		if err := s.prepareAll(ctx); err != nil {
			return err
		}
	}
	return nil
}

// A bound costs about half a sweep and a score some ten, so after one that fails the sweeps grow by these shares before the next.
const boundPause, scorePause = 0.1, 0.25

func (s *gridSearch) run(ctx context.Context) (*Result, error) {
	lower := 0.0 // no divergence is negative
	for sweeps, due := 1, 1.0; ; sweeps++ {
		if err := s.solver.Sweep(ctx); err != nil {
			return nil, err
		}
		s.progress(Progress{Iteration: sweeps, Lambda: s.Lambda, Residual: s.solver.Residual})
		last := sweeps == s.maxIter
		if !last && (s.solver.Residual > s.tol || float64(sweeps) < due) {
			continue
		}
		constant, _ := s.constant()
		allowed := s.allowed(s.solver.Estimate()+constant, s.solver.Mass())
		if err := s.sharpen(ctx, allowed/4); err != nil {
			return nil, err
		}
		constant, doubt := s.constant()
		estimate := s.solver.Estimate() + constant
		bound, err := s.solver.Bound(ctx, allowed/4)
		if err != nil {
			return nil, err
		}
		if bound += constant - doubt; bound > lower {
			lower = bound
		}
		if due = float64(sweeps)*(1+boundPause) + 2; !last && estimate-lower > (1-scoreShare)*allowed {
			continue
		}
		c, err := s.candidate(ctx)
		if err != nil {
			return nil, err
		}
		gap := max(c.value-lower, 0) + c.error
		if settled := gap <= s.allowed(c.value, s.solver.Mass()); settled || last || c.failure != nil {
			return s.result(c, gap, sweeps, settled)
		}
		due = float64(sweeps)*(1+scorePause) + 5
	}
}

// candidate scores the solver's barycenter.
func (s *gridSearch) candidate(ctx context.Context) (*candidate, error) {
	weights, like := s.solver.Weights(), s.Measures[0]
	if s.balanced() {
		floats.Scale(like.Mass()/floats.SumCompensated(weights), weights)
	}
	m, err := like.WithWeights(weights)
	if err != nil || math.IsNaN(s.solver.Estimate()) {
		return nil, notice.New("out-of-range",
			"the barycenter's weights leave the range of doubles: scale the weights nearer to 1, or raise eta")
	}
	potentials, active := make([][]float64, len(s.Shares)), 0
	for k, share := range s.Shares {
		if share > 0 {
			potentials[k] = s.solver.Potential(active)
			active++
		}
	}
	return s.score(ctx, m, potentials, false)
}
