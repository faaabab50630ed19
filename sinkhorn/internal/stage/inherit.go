package stage

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/sum"
	"github.com/massdist/massdist/sinkhorn/internal/cloud"
)

const (
	// fineCells is λ times the cost across a cell, below which a coarse solution is too good for rough sums.
	fineCells = 0.03
	// sharpCellResidual is cellResidual for a sharp stage, at its least: on scans and clusters it was 0.02 to 0.07.
	sharpCellResidual = 0.01
	// halfStepTol is the roughest sum that hands a solution on to a finer cloud.
	halfStepTol = 1e-4
	// fewPairsTol is the roughest sum over few pairs. It costs no more, and shows the smallest imbalances early.
	fewPairsTol = 1e-9
	// mostOffset bounds how many nats a point's density is taken to add to its potential, where links are weak.
	mostOffset = 20
)

// inherit gives a new stage its goal, the tolerances of its sums, and its first v.
// That comes from the stage before, or from the guess if there is none.
func (st *Stage) inherit(ctx context.Context, from *Stage, guess Guess, g Goal) error {
	st.setGoal(g, g.Residual/4)
	// NFFT3 could hold few rows to that tolerance, so a caller who asks for it would not get it.
	if st.pairs() < fewPairs && st.Method != job.NFFT {
		st.finalTol = min(st.finalTol, fewPairsTol)
	}
	if from == nil {
		return st.startFromGuess(ctx, guess)
	}
	st.refined = st.X.N > from.X.N || st.Y.N > from.Y.N
	estimate := from.Value()
	estimate.Unit *= from.Lambda / st.Lambda
	st.tightenSumsFor(estimate)

	cellNats := from.Lambda * math.Pow(max(from.X.Cell, from.Y.Cell), st.R)
	st.tol = st.firstTol()
	if from.Lambda == st.Lambda {
		st.tol = st.tolAfterCells(cellNats)
	}
	transferTol := max(st.tol, min(cellResidual*cellNats, halfStepTol))
	return st.inheritPotential(ctx, from, transferTol)
}

// tolAfterCells returns the first sums' tolerance for a stage that follows a coarser one at the same λ.
// Its start is off only by what the cells have blurred, which goes with λ times the cost across one.
func (st *Stage) tolAfterCells(cellNats float64) float64 {
	if cellNats < fineCells {
		return st.finalTol
	}
	residual := cellResidual * cellNats
	if st.sharp {
		residual = sharpCellResidual * cellNats
	}
	return max(st.finalTol, min(st.firstTol(), residual))
}

// inheritPotential carries v over from the stage before to this one's cloud and λ, by sums that are good to tol.
func (st *Stage) inheritPotential(ctx context.Context, from *Stage, tol float64) error {
	if err := from.potentialAt(ctx, st.V, st.Y, tol); err != nil {
		return err
	}
	st.Constant = from.Constant * st.Lambda / from.Lambda
	older := from.easier
	from.easier = nil // no later stage looks back that far
	if from.Lambda == st.Lambda {
		return nil
	}
	st.easier = from
	if older == nil || !st.sharp {
		floats.Scale(st.Lambda/from.Lambda, st.V)
		return nil
	}
	return st.extrapolate(ctx, from, older, tol)
}

// startFromGuess starts the first stage, from v = 0 if the guess is nil.
func (st *Stage) startFromGuess(ctx context.Context, guess Guess) error {
	st.tol = st.firstTol()
	if guess == nil {
		return nil
	}
	st.warm = true
	if !st.sharp {
		st.tol = st.finalTol
	}
	if expected := st.solver.Expected; expected > 0 {
		st.tol = max(st.finalTol, min(st.firstTol(), expected/costlyMargin))
	}
	return guess(ctx, st.Problem, st.finalTol/4)
}

// extrapolate carries v, which is the last stage's, on to this stage's λ. It is about λ times
// the sharp potential, plus an offset that the densities set. Two stages tell those apart.
func (st *Stage) extrapolate(ctx context.Context, last, older *Stage, tol float64) error {
	offsets := st.Misfit // free until the first sweep
	if err := older.potentialAt(ctx, offsets, st.Y, tol); err != nil {
		return err
	}
	ratio := older.Lambda / last.Lambda
	floats.AddScaled(offsets, -ratio, st.V) // which leaves 1 − ratio times the offset
	if st.solver.weakLinks {
		// A group that hangs free may have been put anywhere in either stage. That is no trend to follow.
		median := slices.Sorted(slices.Values(offsets))[len(offsets)/2]
		for j, offset := range offsets {
			offsets[j] = min(max(offset-median, -mostOffset), mostOffset)
		}
	}
	growth := st.Lambda / last.Lambda
	floats.Scale(growth, st.V)
	floats.AddScaled(st.V, -(growth-1)/(1-ratio), offsets)
	return nil
}

// potentialAt sets dst to a finished stage's v on a cloud, by a half step if that is not its own.
func (st *Stage) potentialAt(ctx context.Context, dst []float64, y *cloud.Cloud, tol float64) error {
	if y == st.Y {
		copy(dst, st.V)
		return nil
	}
	op := st.InnerSum(st.X.Tree, y.Tree, st.Method)
	defer op.Close()
	err := op.LogSum(ctx, sum.Results{Sums: dst}, st.RowWeights(), tol)
	st.HalfStep(dst)
	return err
}
