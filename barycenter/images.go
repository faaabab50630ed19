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
	// The grid's sums stay alive while a candidate is scored, so each of the two gets half the budget.
	s.o.MaxMemory = max(1, s.o.MaxMemory/2)
	s.each.MaxMemory = max(1, s.each.MaxMemory/2)
	s.solver, err = grid.Start(ctx, t.gridProblem(shape), func(lambda, residual float64) {
		t.progress(Progress{Lambda: lambda, Residual: residual})
	})
	if err != nil {
		return nil, err
	}
	defer s.solver.Close()
	return s.run(ctx)
}

// gridProblem returns the problem between the images of positive share.
func (t *task) gridProblem(shape []int) grid.Problem {
	p := grid.Problem{Shape: shape, Lambda: t.Lambda, Eta: t.Eta, Tol: t.tol, Options: t.o}
	for k, share := range t.Shares {
		if share > 0 {
			p.Images = append(p.Images, t.Measures[k].Weights())
			p.Shares = append(p.Shares, share)
		}
	}
	return p
}

// checkGrid refuses measures whose points are not the cells of the shape.
func (t *task) checkGrid(shape []int) (err error) {
	var model *measure.Measure
	weights := t.Measures[0].Weights()
	switch len(shape) {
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
			return fmt.Errorf("measure %d is not an image of shape %v, as measure.FromPixels or FromVoxels makes it",
				k+1, shape)
		}
	}
	return nil
}

// gridSearch sweeps until a lower bound proves a candidate good enough.
type gridSearch struct {
	*scorer
	solver *grid.Solver
	lower  float64 // the best lower bound on the value so far. It starts at 0, since no divergence is negative.
}

// constant returns what must be added to the solver's objective to give the value, and the error of that.
func (s *gridSearch) constant() (constant, errorBound float64) {
	for k, share := range s.Shares {
		value, err := s.prepared[k].Self()
		constant -= share * value / 2
		errorBound += share * err / 2
	}
	return constant, errorBound
}

// estimate returns the value at the last sweep.
func (s *gridSearch) estimate() float64 {
	constant, _ := s.constant()
	return s.solver.Estimate() + constant
}

// refineConstant solves the measures against themselves more finely, until the constant's error is allowed.
// It can be too large where the value is far smaller than its terms.
func (s *gridSearch) refineConstant(ctx context.Context, allowed float64) error {
	const factor, finest = 100, 1e-10
	for s.ownTol > finest {
		if _, errorBound := s.constant(); !(errorBound > allowed) {
			break
		}
		s.ownTol = max(s.ownTol/factor, finest)
		if err := s.prepareAll(ctx); err != nil {
			return err
		}
	}
	return nil
}

// raiseLower takes a lower bound from the last sweep.
// It reports whether that is so near the estimate that a candidate is worth scoring.
func (s *gridSearch) raiseLower(ctx context.Context) (near bool, err error) {
	allowed := s.allowed(s.estimate(), s.solver.Mass())
	if err := s.refineConstant(ctx, allowed/4); err != nil {
		return false, err
	}
	bound, err := s.solver.Bound(ctx, allowed/4)
	if err != nil {
		return false, err
	}
	constant, errorBound := s.constant()
	bound += constant - errorBound
	if bound > s.lower {
		s.lower = bound
	}
	far := s.estimate()-s.lower > (1-scoreShare)*allowed
	return !far, nil
}

// A bound costs about half a sweep, and a score some ten.
// So after one that fails, the sweeps grow by these shares before the next.
const boundPause, scorePause = 0.1, 0.25

// run sweeps until a candidate's value is within the tolerance of the lower bound, or the sweeps are spent.
func (s *gridSearch) run(ctx context.Context) (*Result, error) {
	nextCheck := 1.0 // the sweep before which no bound is taken
	for sweeps := 1; ; sweeps++ {
		if err := s.solver.Sweep(ctx); err != nil {
			return nil, err
		}
		s.progress(Progress{Iteration: sweeps, Lambda: s.Lambda, Residual: s.solver.Residual})
		last := sweeps == s.maxIter
		due := s.solver.Residual <= s.tol && float64(sweeps) >= nextCheck
		if !due && !last {
			continue
		}
		near, err := s.raiseLower(ctx)
		if err != nil {
			return nil, err
		}
		if !near && !last {
			nextCheck = float64(sweeps)*(1+boundPause) + 2
			continue
		}
		c, err := s.candidate(ctx)
		if err != nil {
			return nil, err
		}
		gap := max(c.value-s.lower, 0) + c.error
		settled := gap <= s.allowed(c.value, s.solver.Mass())
		if settled || last || c.failure != nil {
			return s.result(c, gap, sweeps, settled)
		}
		nextCheck = float64(sweeps)*(1+scorePause) + 5
	}
}

// candidate scores the solver's barycenter.
func (s *gridSearch) candidate(ctx context.Context) (*candidate, error) {
	like := s.Measures[0]
	weights := s.solver.Weights()
	if s.balanced() {
		floats.Scale(like.Mass()/floats.SumCompensated(weights), weights)
	}
	m, err := like.WithWeights(weights)
	if err != nil || math.IsNaN(s.solver.Estimate()) {
		return nil, notice.New("out-of-range",
			"the barycenter's weights leave the range of doubles: scale the weights nearer to 1, or raise eta")
	}
	potentials := make([][]float64, len(s.Shares))
	active := 0 // the solver has only the images of positive share
	for k, share := range s.Shares {
		if share > 0 {
			potentials[k] = s.solver.Potential(active)
			active++
		}
	}
	return s.score(ctx, m, potentials, false)
}
