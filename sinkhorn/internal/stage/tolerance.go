package stage

import (
	"github.com/massdist/massdist/internal/sum"
	"github.com/massdist/massdist/sinkhorn/internal/dual"
)

const (
	// roughestTol is the tolerance of a sharp stage's first sums. Rougher ones are hardly cheaper.
	roughestTol = 3e-3
	// tolMargin is how many times finer than the residual the sums are kept: about what one good Newton step gains.
	tolMargin = 30.0
	// costlyMargin takes its place where sweeps are costly. Sums err by a tenth of their tolerance or less, and a
	// step of Newton's between cells gains a factor of 10 to 20. At 3 the sweeps of a scan began to gain less.
	costlyMargin = 5.0
	// slowestRate bounds the share of its residual that the next sweep is expected to leave, so that a stall cannot
	// keep the sums rough.
	slowestRate = 0.5
	// plannedTol is the one rough tolerance of planned sums, which plan again for each.
	plannedTol = 2e-5
	// worthAPlan is how many times rougher than the last tolerance that one must be, to pay for its own plan.
	worthAPlan = 8
	// fewPairs are summed to the last tolerance at once: rough sums would save less than a sweep more costs.
	fewPairs = 100_000
	// nearbyGain is about how many times cheaper a residual is to repair than the same error in the sums.
	// Most of a residual cancels between neighbours.
	nearbyGain = 10
	// sumNoise is the most residual that sums leave at the optimum, in units of their tolerance.
	// Their errors are far below their bounds.
	sumNoise = 0.1
)

// tightenSumsFor is tightenSums for an early estimate of the value, if the goal has a value and that is of any use.
func (st *Stage) tightenSumsFor(estimate dual.Value) {
	if st.goal.hasValue() && estimate.Whole > 0 {
		st.tightenSums(inNats(st.goal.Allowed(estimate), estimate))
	}
}

// tightenSums lowers the last sums' tolerance to what a value needs that may be off by so many nats.
func (st *Stage) tightenSums(allowed float64) {
	// An error δ in the sums moves the value by δ nats.
	forValue := max(allowed/2, st.leastTol)
	if forValue < st.ValueTol {
		st.ValueTol = max(forValue/2, st.leastTol)
	}
	// It also leaves the marginals in doubt, so the bound on the gap cannot count on a residual below δ.
	st.lastResidual = min(st.goal.Residual, nearbyGain*st.provableResidual(allowed))
	forGap := max(st.provableResidual(allowed)/8, st.finestTol())
	if forGap < st.finalTol {
		st.finalTol = max(forGap/2, st.leastTol)
	}
	st.finalTol = min(st.finalTol, st.ValueTol)
}

// finestTol returns the tolerance past which sums tell no more of the marginals, or take quadratic time.
func (st *Stage) finestTol() float64 {
	if st.pairs() < cheapPairs {
		return max(st.Rounding/4, lastBit)
	}
	return max(st.Rounding/4, 2*sum.MinLogTol)
}

// firstTol returns the tolerance for the sums of the first sweeps.
func (st *Stage) firstTol() float64 {
	switch {
	case st.solver.Plain || st.pairs() < fewPairs:
		return st.finalTol
	case st.sharp:
		return max(roughestTol, st.finalTol)
	case st.finalTol > plannedTol/worthAPlan:
		return st.finalTol
	}
	return plannedTol
}

// nextTol returns the tolerance of the next sweep's sums, from the residual before the last sweep and after it.
// With the same method it never rises, so that a later value is never noisier than one that it is compared with.
func (st *Stage) nextTol(before float64) float64 {
	if st.tol < st.finalTol { // a new method has raised finalTol, since it can go no lower
		return st.finalTol
	}
	if st.nearsEnd(before) {
		return st.finalTol
	}
	needed := st.Residual / tolMargin
	if st.sweepsAreCostly() && !st.solver.weakLinks {
		needed = st.Residual / costlyMargin
	}
	if !st.sharp && before > 0 { // rough sums serve for as long as the next residual stays above their tolerance
		needed = max(needed, st.Residual*min(st.Residual/before, slowestRate))
	}
	if st.Residual > st.Sums.CheapTol { // such sums still show the way
		needed = max(needed, st.Sums.CheapTol)
	}
	if needed >= st.tol {
		return st.tol
	}
	if !st.sharp { // it ends in so few sweeps that no tolerance in between pays
		return st.finalTol
	}
	if !st.Sums.Planned && needed > 4*st.finalTol {
		return needed
	}
	plannedTolServes := needed > plannedTol && plannedTol > worthAPlan*st.finalTol
	if plannedTolServes {
		return plannedTol
	}
	return st.finalTol
}

// nearsEnd reports whether the next sweep may be the stage's last, and so needs the finest sums.
// It takes the residual before the last sweep, or 0 if there was none.
func (st *Stage) nearsEnd(before float64) bool {
	if st.goal.Sweeps == 1 || st.stalledAtFloor() {
		return true
	}
	if !st.sharp {
		return st.residualIsMet()
	}
	rate := 1 / tolMargin
	if before > 0 {
		rate = min(st.Residual/before, 1)
	}
	if st.Residual*rate < st.lastResidual {
		return true
	}
	oneGoodStepAway := st.Residual < tolMargin*st.lastResidual
	return oneGoodStepAway && st.residualIsMet()
}
