package stage

import (
	"context"

	"github.com/massdist/massdist/sinkhorn/internal/minimise"
	"github.com/massdist/massdist/sinkhorn/internal/newton"
)

// These were tuned on the paper's problems, images, scans, colours and clustered clouds.
const (
	// costlyPairs is the size from which a sweep costs more than Newton's matrix.
	costlyPairs = 2e8
	// plainGain is about what a few plain steps gain, which cost less than Newton's first matrix.
	plainGain, plainSteps = 10, 2
	// andersonSteps is how long Anderson's method gets where it should have been enough.
	// The paper's problems take it under 15.
	andersonSteps = 20
	// newtonDepth is how many steps correct Newton's matrix. Older ones describe a plan that has since changed.
	newtonDepth = 3
	// After so many sweeps without progress, Newton's descent hands over to the plain one, and that hands back.
	newtonPatience, plainPatience = 15, 40
)

// minimise runs the minimisers that suit the stage, one after the other, until no sweep is left to take.
func (st *Stage) minimise(ctx context.Context) error {
	at, err := st.firstSweep(ctx)
	if err != nil {
		return err
	}
	if st.warm {
		st.solver.GuessResidual = st.Residual
	}
	if st.solver.Plain {
		if at, err = st.iteratePlainly(ctx, at); err != nil {
			return err
		}
	}
	nearlyMet := st.Residual < plainGain*st.goal.Residual
	if st.sweepsAreCostly() && !st.Symmetric() && !nearlyMet {
		st.sharp = true
	}
	if !st.sharp {
		if at, err = st.mixByAnderson(ctx, at); err != nil {
			return err
		}
	}
	// Where Newton's steps do not help, plain L-BFGS goes on. It may bring the point to where they do.
	for patience := plainPatience; at.Left > 0; patience *= 2 {
		if at, err = st.descendByNewton(ctx, at); err != nil {
			return err
		}
		plain := minimise.Descent{Depth: st.solver.Depth, Patience: patience}
		if at, err = plain.Run(ctx, st, st.vectors(), at); err != nil {
			return err
		}
	}
	return nil
}

// firstSweep evaluates the start. If the caller's guess proves better than the rough sums can tell,
// it evaluates it again with the finest, since a step on the error of rough sums would spoil it.
func (st *Stage) firstSweep(ctx context.Context) (minimise.Point, error) {
	at, err := st.Evaluate(ctx)
	if err != nil || at.Left == 0 {
		return at, err
	}
	lostInRoughSums := st.SumTol > st.finalTol && st.Residual < sumNoise*st.SumTol
	if !st.warm || !lostInRoughSums {
		return at, nil
	}
	st.tightenSumsFor(st.Value())
	st.tol = st.finalTol
	return st.Evaluate(ctx)
}

// iteratePlainly runs the paper's iteration.
func (st *Stage) iteratePlainly(ctx context.Context, at minimise.Point) (_ minimise.Point, err error) {
	for at.Left > 0 && err == nil {
		st.StepPlainly()
		at, err = st.Evaluate(ctx)
	}
	return at, err
}

// sweepsAreCostly reports whether a sweep is so costly that Newton's steps pay at any stiffness.
// Their matrix is cheap only where the points can be gathered into cells.
func (st *Stage) sweepsAreCostly() bool {
	return st.X.Searchable() && st.pairs() > costlyPairs
}

func (st *Stage) mixByAnderson(ctx context.Context, at minimise.Point) (minimise.Point, error) {
	steps := andersonSteps
	if !st.X.Searchable() { // without cells, Newton's matrix costs some ten sweeps
		steps *= 2
	}
	if st.sweepsAreCostly() && !st.Symmetric() {
		steps = plainSteps
	}
	return minimise.Anderson(ctx, st, st.vectors(), at, st.solver.Depth, steps)
}

// descendByNewton takes Newton's steps for as long as they help.
func (st *Stage) descendByNewton(ctx context.Context, at minimise.Point) (minimise.Point, error) {
	defer func() {
		st.newton = nil
		st.triedNewton = true
	}()
	// A large matrix means few points to a cell, where the sums keep next to nothing.
	// So it may take the share of one sum too, as package need counts on.
	st.newton = newton.New(st.Problem, 2*st.MaxMemory, st.warm)
	if st.newton == nil || st.Symmetric() {
		return at, nil
	}
	defer st.newton.Close()
	if (st.solver.weakLinks || st.triedNewton) && !st.Capped() {
		st.newton.WatchWeakLinks(st.negligibleMass())
	}
	descent := minimise.Descent{
		Curvature: st.newton,
		Depth:     min(newtonDepth, st.solver.Depth),
		Patience:  newtonPatience,
	}
	return descent.Run(ctx, st, st.vectors(), at)
}

// vectors returns what the stage shares with a minimiser.
func (st *Stage) vectors() *minimise.Vectors {
	return &minimise.Vectors{
		V:               st.V,
		Misfit:          st.Misfit,
		Weight:          st.Weight,
		Plain:           st.PlainStep(),
		Threads:         st.Threads,
		IgnoresConstant: !st.Capped(),
		Capped:          st.Capped(),
	}
}
