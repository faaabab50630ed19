package stage

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/sum"
	"github.com/massdist/massdist/sinkhorn/internal/cloud"
	"github.com/massdist/massdist/sinkhorn/internal/dual"
)

const (
	// fineCells is λ times the cost across a cell, below which a coarse solution is so good that rough sums would waste it.
	fineCells = 0.03
	// halfStepTol is the roughest sum that hands a solution on to a finer cloud.
	halfStepTol = 1e-4
)

// inherit sets v from the stage before, or else from the guess, and the tolerances of the sums.
func (st *Stage) inherit(ctx context.Context, from *Stage, guess func(context.Context, *dual.Problem, float64) error, g Goal) error {
	st.finalTol = g.Residual / 4
	if from == nil {
		if st.tol = st.firstTol(); guess == nil {
			return nil
		}
		if st.warm = true; !st.sharp {
			st.tol = st.finalTol
		}
		return guess(ctx, st.Problem, st.finalTol/4)
	}
	v := from.Value()
	if share := st.Lambda * v.Whole / math.Exp(v.LogMass); g.Allowed != nil && share > 0 && share < 1 {
		st.finalTol *= share
	}
	blur := from.Lambda * math.Pow(max(from.X.Cell, from.Y.Cell), st.R)
	if st.tol = st.firstTol(); from.Lambda == st.Lambda && blur < fineCells {
		st.tol = st.finalTol
	} else if from.Lambda == st.Lambda {
		st.tol = max(st.finalTol, min(st.tol, blurred*blur))
	}
	tol := max(st.tol, min(blurred*blur, halfStepTol))
	if err := from.potentialAt(ctx, st.V, st.Y, tol); err != nil {
		return err
	}
	st.Constant = from.Constant * st.Lambda / from.Lambda
	easier := from.easier
	if from.easier = nil; from.Lambda == st.Lambda {
		return nil
	}
	if st.easier = from; easier == nil || !st.sharp {
		floats.Scale(st.Lambda/from.Lambda, st.V)
		return nil
	}
	// v is about λ times the sharp potential, plus a part that the densities set. Two stages tell them apart.
	older := st.Misfit // free until the first sweep
	if err := easier.potentialAt(ctx, older, st.Y, tol); err != nil {
		return err
	}
	onward := (st.Lambda - from.Lambda) / (from.Lambda - easier.Lambda)
	floats.Scale(st.Lambda/from.Lambda+onward*easier.Lambda/from.Lambda, st.V)
	floats.AddScaled(st.V, -onward, older)
	return nil
}

// potentialAt sets dst to a finished stage's v on a cloud, by a half step if that is not its own.
func (st *Stage) potentialAt(ctx context.Context, dst []float64, y *cloud.Cloud, tol float64) error {
	if y == st.Y {
		copy(dst, st.V)
		return nil
	}
	spec := st.Spec(st.X, y)
	spec.Bandwidth, spec.Cutoff = 0, 0
	op := sum.NewLog(spec)
	defer op.Close()
	err := op.LogSum(ctx, sum.Results{Sums: dst}, st.RowWeights(), tol)
	floats.Scale(-dual.Damping(st.RhoY()), dst)
	return err
}

// A guess is given up when its best residual exceeds staleResidual, which shrinks by staleRate with each
// sweep, down to freshResidual. The easier problems reach about those residuals in the same time.
const staleResidual, staleRate, freshResidual = 0.8, 0.6, 0.02

// staleFactor is how far from the tolerance a blurry problem's first sweep may be: the coarse stages end nearer.
const staleFactor = 300

// tryGuess solves from the caller's guess, and reports whether that was worth going on with.
func (c *climb) tryGuess(ctx context.Context, g Goal) (fresh bool, err error) {
	fresh = true
	g.GiveUp = func() bool {
		st := c.stage
		fresh = st.Converged || c.Sweeps >= c.MaxSweeps || !st.stale()
		return !fresh
	}
	if err := c.advance(ctx, c.X, c.Y, c.Lambda, g); err != nil || fresh {
		return fresh, err
	}
	c.stage.Close()
	c.stage, c.guess = nil, nil
	return false, nil
}

// stale reports whether the easier problems would now bring a stage that started from a guess to its goal sooner.
func (st *Stage) stale() bool {
	s := st.solver
	if !st.sharp {
		return s.Sweeps == 1 && st.Residual > staleFactor*s.Tol && s.lastSide() > 0
	}
	return st.best > max(staleResidual*math.Pow(staleRate, float64(s.Sweeps-1)), freshResidual)
}
