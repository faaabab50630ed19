package wasserstein

import (
	"math"

	"github.com/massdist/massdist/internal/ground"
	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/setting"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/notice"
)

var errOverflow = notice.New("out-of-range",
	"the cost overflows: scale the coordinates, the weights or eta down, or lower %v", setting.R)

// checkProblem refuses a problem that has no solution, or whose costs float64 cannot hold.
// Unlike the kernel sums, the exact solvers take points that lie very close together.
func checkProblem(mu, nu *measure.Measure, r float64, eta [2]float64) error {
	if err := job.SameSpace(mu, nu); err != nil {
		return err
	}
	if err := job.Order(r); err != nil {
		return err
	}
	if err := checkEta(eta); err != nil {
		return err
	}
	balanced := math.IsInf(min(eta[0], eta[1]), 1)
	if balanced && !job.EqualMass(mu.Mass(), nu.Mass()) {
		return notice.New("unequal-mass",
			"balanced transport needs equal masses, and they are %g and %g: normalize the weights (%v)",
			mu.Mass(), nu.Mass(), setting.Normalize)
	}
	if costBound(mu, nu, r) > job.Huge {
		return errOverflow
	}
	return nil
}

func checkEta(eta [2]float64) error {
	if !(eta[0] > 0 && eta[1] > 0) {
		return job.BadSetting("eta must be positive, and is %g and %g", eta[0], eta[1])
	}
	const least = 1 / job.Huge
	for _, e := range eta {
		inRange := e >= least && e <= job.Huge
		if !inRange && !math.IsInf(e, 1) {
			return job.BadSetting("eta = %g is neither infinite nor between %g and %g", e, least, job.Huge)
		}
	}
	return nil
}

// costBound returns the cost along the diagonal of the box around both measures, which no pair exceeds.
func costBound(mu, nu *measure.Measure, r float64) float64 {
	lo, hi := mu.Bounds()
	nuLo, nuHi := nu.Bounds()
	for a := range lo {
		lo[a] = min(lo[a], nuLo[a])
		hi[a] = max(hi[a], nuHi[a])
	}
	return ground.Power(r).Cost(lo, hi)
}
