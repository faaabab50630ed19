package stage

import (
	"context"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/sum"
	"github.com/massdist/massdist/sinkhorn/internal/dual"
)

// Goal is when a stage is done.
type Goal struct {
	Residual float64
	Sweeps   int
	// Allowed returns the error allowed in the value.
	// It is nil for a stage that only gives the next one its start.
	Allowed func(dual.Value) float64
	// GiveUp, unless nil, is asked after each sweep whether to end the stage with errGaveUp.
	GiveUp func(*Stage) bool
}

// hasValue reports whether the stage's value is wanted, and not only its potentials.
func (g *Goal) hasValue() bool { return g.Allowed != nil }

const (
	// WorstRounding is the most that rounding may excuse. Past it the plan is noise.
	WorstRounding = 1e-3
	// stallSweeps is how many sweeps without progress, near the estimate of rounding, show that it has been reached.
	stallSweeps = 8
	// lastBit is the tolerance below which a sum has no more to give.
	lastBit = 1e-16
	// valueKnown is the residual from which the value is known well enough to tell what it needs of the sums.
	valueKnown = 1e-3
	// cheapPairs take a few hundredths of a second to sum.
	cheapPairs = 50_000_000
)

// checkGoal sets Settled from the last sweep. If the sums are what falls short, it makes the next ones finer.
func (st *Stage) checkGoal(ctx context.Context) error {
	st.Settled = false
	if st.goal.hasValue() {
		return st.checkValue(ctx)
	}
	converged := !st.wentUphill() && st.residualIsMet() && st.SumTol <= st.finalTol
	st.Settled = converged && st.linksHold()
	return nil
}

// checkValue is checkGoal for a stage whose value is wanted. The value's error has two parts:
// the noise of sums and rounding, and the gap to the optimum, which must be proved.
func (st *Stage) checkValue(ctx context.Context) error {
	v := st.Value()
	allowed := inNats(st.goal.Allowed(v), v)
	if st.readyForProof() || st.valueIsKnown(v) {
		st.tightenSums(allowed)
	}
	if !st.readyForProof() { // the last sums may no longer be fine enough
		return nil
	}
	if allowed < 2*st.Sums.Floor && st.passFloor(allowed) {
		return nil
	}
	noise := inNats(v.Noise, v)
	allowedGap := allowed - noise
	if !(allowedGap > 0) { // the noise uses up the tolerance, so the gap need only fall to its level
		allowedGap = noise
	}
	if err := st.prove(ctx, allowedGap); err != nil {
		return err
	}
	switch {
	case st.ShortNats() <= allowedGap:
		st.Settled = true
	case !st.exhausted(): // more sweeps will help
	case st.Sums.Floor > 0 && st.isCheap(): // so will sums without a floor
		st.Use(job.Exact)
		st.stalled = 0
	default: // nothing will, and the result's error says so
		st.Settled = true
	}
	return nil
}

// readyForProof reports whether the residual is met, by sums that are fine enough for the value.
func (st *Stage) readyForProof() bool { return st.residualIsMet() && st.SumTol <= st.ValueTol }

// inNats returns an error of the value in units of mass/λ. The relative error of the sums counts in that unit.
func inNats(err float64, v dual.Value) float64 {
	if nats := err / v.Unit; nats > lastBit {
		return nats
	}
	return lastBit
}

// residualIsMet reports whether the residual is at its goal, or as low as rounding lets it go.
func (st *Stage) residualIsMet() bool {
	// The other half of the residual's tolerance is for the error of the two sums.
	wanted := st.goal.Residual / 2
	// Rounding ends the progress somewhere below its estimate.
	// A result's residual gets every chance to meet its goal.
	floor := min(st.Rounding/4, WorstRounding)
	if st.goal.hasValue() {
		floor = min(floor, wanted)
	}
	surelyMet := st.Residual+2*st.Rounding <= wanted
	return surelyMet || st.Residual <= floor || st.stalledAtFloor()
}

// stalledAtFloor reports whether progress has ended where rounding, or the finest sums, explain that.
func (st *Stage) stalledAtFloor() bool {
	floor := 8 * st.Rounding
	if st.SumTol <= st.finalTol {
		floor += sumNoise * st.SumTol
	}
	floor += st.Sums.Floor
	return st.stalled >= stallSweeps && st.Residual <= min(floor, WorstRounding)
}

// wentUphill reports whether the last sweep was a trial step that went far uphill. A light point
// that it has thrown a long way shows in the objective, and hardly in the residual.
func (st *Stage) wentUphill() bool { return st.J > st.lowest+1+st.Noise }

// exhausted reports whether neither more sweeps nor finer sums can lower the residual.
func (st *Stage) exhausted() bool { return st.stalledAtFloor() && st.SumTol <= st.finalTol }

// valueIsKnown reports whether the value has about its final size.
func (st *Stage) valueIsKnown(v dual.Value) bool {
	short := min(st.ShortNats(), st.Residual*st.proof.price)
	exceedsItsError := v.Whole > (short+st.SumTol)*v.Unit
	return exceedsItsError && st.Residual+st.SumTol < valueKnown
}

// isCheap reports whether summing all pairs would hardly be noticed.
func (st *Stage) isCheap() bool { return st.Method == job.Auto && st.pairs() < cheapPairs }

// passFloor turns to sums that go past the floor of the present ones, for a value that may be off by so many nats.
// It reports whether any are worth their time.
func (st *Stage) passFloor(allowed float64) bool {
	const hidden = 1e-9 // the share of a typical cost that the floor may hide, at any tolerance
	hidesCosts := st.Lambda*st.solver.TypicalCost()*max(st.solver.Tol, hidden) < 2*st.Sums.Floor
	splitServes := st.Method == job.Auto && st.R == 2 && allowed > sum.MinSplitTol
	switch {
	case st.isCheap() || hidesCosts: // exact sums take quadratic time
		st.Use(job.Exact)
	case splitServes:
		st.Use(job.Split)
		st.leastTol = sum.MinSplitTol
		st.ValueTol = max(st.ValueTol, st.leastTol)
		st.finalTol = max(st.finalTol, st.leastTol)
	default:
		return false
	}
	return true
}
