package stage

import "github.com/massdist/massdist/internal/sum"

const (
	// roughestTol is the tolerance of a sharp stage's first sums. Rougher ones are hardly cheaper.
	roughestTol = 3e-3
	// ahead is how many times finer than the residual the sums are kept: about what one good Newton step gains.
	ahead = 30.0
	// plannedTol is the one rough tolerance of planned sums, which plan again for each.
	plannedTol = 2e-5
	// fewPairs are summed to the last tolerance at once: rough sums would save less than a sweep more costs.
	fewPairs = 100_000
	// nearbyGain is about how many times less a residual costs to repair than as much doubt, since most of it cancels nearby.
	nearbyGain = 10
	// sumNoise is the most residual that sums leave at the optimum, in units of their tolerance.
	// Their errors are far below their bounds.
	sumNoise = 0.1
)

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
	if st.X.N*st.Y.N < cheapPairs {
		return max(st.Rounding/4, lastBit)
	}
	return max(st.Rounding/4, 2*sum.MinLogTol)
}

// firstTol returns the tolerance for the sums of the first sweeps.
func (st *Stage) firstTol() float64 {
	switch {
	case st.solver.Plain || st.X.N*st.Y.N < fewPairs:
		return st.finalTol
	case st.sharp:
		return max(roughestTol, st.finalTol)
	case st.finalTol > plannedTol/8:
		return st.finalTol
	}
	return plannedTol
}

// nextTol returns the tolerance of the next sweep's sums, from the residual before the last sweep and after it.
// With the same method it never rises, so that a later value is never noisier than one that it is compared with.
func (st *Stage) nextTol(before float64) float64 {
	tol := st.Residual / ahead
	rate := 1 / ahead
	if before > 0 {
		rate = min(st.Residual/before, 1)
	}
	mayBeLast := st.goal.Sweeps == 1 || st.sharp && st.Residual*rate < st.lastResidual
	switch {
	case st.tol < st.finalTol: // which the method in use cannot go below
		return st.finalTol
	case mayBeLast || st.stalledAtFloor() || st.residualIsMet() && (!st.sharp || st.Residual < ahead*st.lastResidual):
		return st.finalTol
	case tol >= st.tol:
		return st.tol
	case st.sharp && !st.Sums.Planned && tol > 4*st.finalTol:
		return tol
	case st.sharp && st.tol > plannedTol && plannedTol > 8*st.finalTol && tol > plannedTol:
		return plannedTol
	}
	return st.finalTol
}
