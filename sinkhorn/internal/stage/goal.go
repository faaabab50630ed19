package stage

import (
	"math"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/sum"
	"github.com/massdist/massdist/sinkhorn/internal/dual"
)

// Goal is when a stage is done.
type Goal struct {
	Residual float64
	Sweeps   int
	// Allowed returns the error allowed in the value; nil means any.
	Allowed func(dual.Value) float64
	// GiveUp, unless nil, may end the stage after any sweep.
	GiveUp func() bool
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

// verdict is whether a point meets a goal, and if the sums are what falls short, how they must change.
type verdict struct {
	met       bool
	finerTol  float64
	exactSums bool
}

func (st *Stage) judge(g Goal, stalled bool) verdict {
	// Rounding ends the progress somewhere below its estimate, so go on while there is any.
	floor := st.Rounding / 4
	if stalled {
		floor = 8 * st.Rounding
		if st.Fourier {
			floor += sum.MinLogTol
		}
	}
	atFloor := st.Residual <= min(floor, WorstRounding)
	// The other half of the residual's tolerance is for the error of the two sums.
	near := atFloor || st.Residual+2*st.Rounding <= g.Residual/2
	fine := st.SumTol <= st.finalTol
	if g.Allowed == nil {
		return verdict{met: near && fine}
	}
	v := st.Value()
	allowed := g.Allowed(v) / 2
	// An error δ in the sums moves the value by δ·mass/λ.
	share := max(allowed/v.Unit, lastBit)
	// The gap is about ρ·residual² of that unit, and the residual cannot be trusted below δ.
	need := share
	if !math.IsInf(st.RhoY(), 1) {
		need = max(min(share, math.Sqrt(share/st.RhoY())), lastBit)
	}
	switch {
	case need < st.finalTol && (near && fine || st.Residual+st.SumTol < valueKnown && v.Short+st.SumTol*v.Unit < v.Whole):
		return verdict{finerTol: max(need/2, lastBit)}
	case !fine:
		return verdict{}
	case near && st.Fourier && share < sum.MinLogTol && st.wantsExactSums():
		return verdict{exactSums: true}
	}
	return verdict{met: atFloor || near && v.Short <= max(allowed, st.Rounding*v.Unit)}
}

// wantsExactSums reports whether to go past the floor of Fourier sums, in quadratic time. That
// is cheap for few points, and needed where the kernel is so flat that the floor hides the costs.
func (st *Stage) wantsExactSums() bool {
	const hidden = 1e-9 // the share of a typical cost that the floor may hide, at any tolerance
	cheap := st.Method == job.Auto && st.X.N*st.Y.N < cheapPairs
	return cheap || st.Lambda*st.solver.typicalCost()*max(st.solver.Tol, hidden) < 2*sum.MinLogTol
}

const (
	// roughestTol is the tolerance of a sharp stage's first sums. Rougher ones are hardly cheaper.
	roughestTol = 3e-3
	// ahead is how many times finer than the residual the sums are kept: about what one good Newton step gains.
	ahead = 30.0
	// fourierTol is the one rough tolerance of Fourier sums, which plan again for each.
	fourierTol = 2e-5
	// fewPairs are summed to the last tolerance at once: rough sums would save less than a sweep more costs.
	fewPairs = 100_000
)

// firstTol returns the tolerance for the sums of the first sweeps.
func (st *Stage) firstTol() float64 {
	switch {
	case st.solver.Plain || st.X.N*st.Y.N < fewPairs:
		return st.finalTol
	case st.sharp:
		return max(roughestTol, st.finalTol)
	case st.finalTol > fourierTol/8:
		return st.finalTol
	}
	return fourierTol
}

// nextTol returns the tolerance of the next sweep's sums, from the residual before the last sweep and after it.
// It never rises, so that a later value is never noisier than one that it is compared with.
func (st *Stage) nextTol(before float64) float64 {
	tol, rate := st.Residual/ahead, 1/ahead
	if before > 0 {
		rate = min(st.Residual/before, 1)
	}
	switch {
	case st.goal.Sweeps == 1 || st.sharp && st.Residual*rate < st.goal.Residual: // the next sweep may be the last
		return st.finalTol
	case tol >= st.tol:
		return st.tol
	case st.sharp && !st.Fourier && tol > 4*st.finalTol:
		return tol
	case st.sharp && st.tol > fourierTol && fourierTol > 8*st.finalTol && tol > fourierTol:
		return fourierTol
	}
	return st.finalTol
}
