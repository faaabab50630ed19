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
	// Allowed returns the error allowed in the value. It is nil for a stage that only gives the next one its start.
	Allowed func(dual.Value) float64
	// GiveUp, unless nil, is asked after each sweep whether to end the stage with errGaveUp.
	GiveUp func(*Stage) bool
}

const (
	// WorstRounding is the most that rounding may excuse. Past it the plan is noise.
	WorstRounding = 1e-3
	// stalledAtFloor is how many sweeps without progress, near the estimate of rounding, show that it has been reached.
	stalledAtFloor = 8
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
	if st.goal.Allowed == nil {
		st.Settled = !st.astray() && st.residualIsMet() && st.SumTol <= st.finalTol && st.linksHold()
		return nil
	}
	v := st.Value()
	allowed := inNats(st.goal.Allowed(v), v)
	ready := func() bool { return st.residualIsMet() && st.SumTol <= st.ValueTol }
	if ready() || st.valueIsKnown(v) {
		st.tightenSums(allowed)
	}
	if !ready() {
		return nil
	}
	if allowed < 2*st.Sums.Floor && st.passFloor(allowed) {
		return nil
	}
	// Where the sums and rounding use up the tolerance, the gap need only fall to their level.
	noise := inNats(v.Noise, v)
	enough := allowed - noise
	if !(enough > 0) {
		enough = noise
	}
	if err := st.prove(ctx, enough); err != nil {
		return err
	}
	st.Settled = st.ShortNats() <= enough
	if !st.Settled && st.exhausted() {
		if st.Sums.Floor > 0 && st.isCheap() {
			st.Use(job.Exact)
			st.stalled = 0
			return nil
		}
		st.Settled = true
	}
	return nil
}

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
	// Rounding ends the progress somewhere below its estimate. A result's residual gets every chance to meet its goal.
	floor := min(st.Rounding/4, WorstRounding)
	if st.goal.Allowed != nil {
		floor = min(floor, wanted)
	}
	return st.Residual+2*st.Rounding <= wanted || st.Residual <= floor || st.stalledAtFloor()
}

// stalledAtFloor reports whether progress has ended where rounding, or the finest sums, explain that.
func (st *Stage) stalledAtFloor() bool {
	floor := 8 * st.Rounding
	if st.SumTol <= st.finalTol {
		floor += sumNoise * st.SumTol
	}
	floor += st.Sums.Floor
	return st.stalled >= stalledAtFloor && st.Residual <= min(floor, WorstRounding)
}

// astray reports whether the last sweep was a trial step that went far uphill. A light point
// that it has thrown a long way shows in the objective, and hardly in the residual.
func (st *Stage) astray() bool { return st.J > st.lowest+1+st.Noise }

// exhausted reports whether neither more sweeps nor finer sums can lower the residual.
func (st *Stage) exhausted() bool { return st.stalledAtFloor() && st.SumTol <= st.finalTol }

// valueIsKnown reports whether the value has about its final size.
func (st *Stage) valueIsKnown(v dual.Value) bool {
	short := min(st.ShortNats(), st.Residual*st.proof.price)
	return st.Residual+st.SumTol < valueKnown && (short+st.SumTol)*v.Unit < v.Whole
}

// isCheap reports whether summing all pairs would hardly be noticed.
func (st *Stage) isCheap() bool { return st.Method == job.Auto && st.X.N*st.Y.N < cheapPairs }

// passFloor turns to sums that go past the floor of the present ones, for a value that may be off by so many nats.
// It reports whether any are worth their time.
func (st *Stage) passFloor(allowed float64) bool {
	const hidden = 1e-9 // the share of a typical cost that the floor may hide, at any tolerance
	hidesCosts := st.Lambda*st.solver.TypicalCost()*max(st.solver.Tol, hidden) < 2*st.Sums.Floor
	switch {
	case st.isCheap() || hidesCosts: // these take quadratic time
		st.Use(job.Exact)
	case st.Method == job.Auto && st.R == 2 && allowed > sum.MinSplitTol:
		st.Use(job.Split)
		st.leastTol = sum.MinSplitTol
		st.ValueTol = max(st.ValueTol, st.leastTol)
		st.finalTol = max(st.finalTol, st.leastTol)
	default:
		return false
	}
	return true
}
